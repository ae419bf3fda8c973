"""The parts of an HTML page. Every argument is text, and is escaped, unless its type is Html."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from typing import NewType

from matplotlib.figure import Figure

from bedwatch.presentation.amounts import Card
from bedwatch.report import plots

Html = NewType("Html", str)
NOTHING = Html("")

_MOST_ROWS = 200


def paragraph(text: str, style: str = "") -> Html:
    return Html(f'<p class="{style}">{escape(text)}</p>' if style else f"<p>{escape(text)}</p>") if text else NOTHING


def _card(title: str, value: str | None, unit: str, details: list[str]) -> str:
    figure = f'<p class="value">{escape(value)} <small>{escape(unit)}</small></p>' if value else paragraph(unit, "none")
    lines = "".join(paragraph(detail, "soft") for detail in details)
    return f'<div class="card"><h3>{escape(title)}</h3>{figure}{lines}</div>'


def cards(each: Iterable[Card]) -> Html:
    return Html(f'<div class="cards">{"".join(_card(*card) for card in each)}</div>')


def chart(figure: Figure, description: str) -> Html:
    return Html(f'<figure role="img" aria-label="{escape(description)}">{plots.svg(figure)}</figure>')


def folded(summary: str, *parts: Html) -> Html:
    inside = "".join(parts)
    return Html(f'<details class="more"><summary>{escape(summary)}</summary>{inside}</details>') if inside else NOTHING


def folded_table(summary: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> Html:
    if not rows:
        return NOTHING
    if len(rows) > _MOST_ROWS:
        summary += f" (the first {_MOST_ROWS} of {len(rows)})"
    lines = [
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, some in (("th", [header]), ("td", rows[:_MOST_ROWS]))
        for row in some
    ]
    return Html(f"<details><summary>{escape(summary)}</summary><table>{''.join(lines)}</table></details>")


def section(title: str, *parts: Html) -> Html:
    return Html(f"<section><h2>{escape(title)}</h2>\n{''.join(parts)}</section>")


def document(title: str, parts: Iterable[Html]) -> str:
    style = resources.files(__package__).joinpath("report.css").read_text("utf-8")
    body = "\n".join(parts)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
<style>
{style}</style>
</head>
<body><main>
<h1>{escape(title)}</h1>
{body}
</main></body>
</html>
"""
