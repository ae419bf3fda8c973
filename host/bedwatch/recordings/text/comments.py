"""The rate and the labels that the lines above a table may state."""

import re
from collections.abc import Sequence

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\b(?:fs|srate)|^\W*(?:rate|frequency))"
    r"(?:[ _]?[(\[]?(k?hz|sps)[)\]]?)?"
    r"[\s\"':=,;]+(\d+(?:[.,]\d+)?(?:e\+?\d+)?) ?(k?hz|sps|samples/s|[^\W\d]*)",
    re.IGNORECASE,
)
_LABELS = re.compile(
    r"(?:^[#%/\s]+(?:labels?|columns?|channels?|signals?|fields|names)\s*[:=]+(.*)|\"column\": *\[(.*?)\])",
    re.IGNORECASE,
)


def stated_rate_hz(lines: Sequence[str]) -> float | None:
    """None if it is in doubt: a chip that averages its samples delivers fewer than its stated rate."""
    if any(re.search(r"averag|decimat|downsampl", line, re.IGNORECASE) for line in lines):
        return None
    rates = set()
    for before, number, after in (each for line in lines for each in _RATE.findall(line)):
        unit = (after or before).lower()
        if unit not in ("", "hz", "khz", "sps", "samples/s") or re.fullmatch(r"\d+,\d{3}", number):
            return None
        rates.add(float(number.replace(",", ".")) * (1000 if unit == "khz" else 1))
    return rates.pop() if len(rates) == 1 else None


def stated_labels(lines: Sequence[str], width: int) -> list[str] | None:
    for text in (match[1] or match[2] or "" for line in lines if (match := _LABELS.search(line))):
        for separator in (r"[,;\t|]", r"\s+"):
            names = [name for each in re.split(separator, text) if (name := each.strip(" \"'\r\n"))]
            if len(names) == width and not any(name.isdigit() for name in names):
                return names
    return None
