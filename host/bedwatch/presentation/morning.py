"""How was last night, and is anything unusual? From a night's digest, and those of the nights before it."""

import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bedwatch.presentation.amounts import Card, duration, minutes, share

Digest = dict[str, Any]  # see digest.py

LEAST_NIGHT_S = 3 * 3600  # in bed. Less is a nap or a trial
UP_S = 600  # out of bed, after which a night counts
USUAL_NIGHTS, LEAST_NIGHTS = 30, 5

_IRREGULAR_S, _BRIEFLY_IRREGULAR_S = 900, 60
_DISTURBED_PCT = 15  # healthy sleepers had 6 at most
_UNDER_90_S = 600
_POOR_COVERAGE_PCT = 50
_DEVIATIONS = 3.5 * 1.48  # median absolute ones: three and a half standard deviations


class Figure(NamedTuple):
    title: str
    unit: str
    shown: Callable[[float], str]
    least_change: float  # from the usual, that is worth a word
    more_and_less: tuple[str, str]  # empty where that way is no concern


FIGURES = {
    "asleep_h": Figure("Time asleep", "", lambda hours: minutes(3600 * hours), 2, ("longer", "shorter")),
    "hr_bpm": Figure("Heart rate", "bpm", "{:.0f}".format, 8, ("higher", "lower")),
    "rr_bpm": Figure("Breathing", "/min", "{:.1f}".format, 2.5, ("faster", "slower")),
    "disturbed_pct": Figure("Disturbed breathing", "%", "{:.0f}".format, 10, ("higher", "")),
    "spo2_pct": Figure("SpO2", "%", "{:.0f}".format, 2.5, ("", "lower")),
}


class Usual(NamedTuple):
    median: float
    low: float
    high: float
    deviation: float


class Hint(NamedTuple):
    mark: str  # for a list
    text: str


def usual(earlier: Sequence[Digest]) -> dict[str, Usual]:
    """`earlier` are the nights that count, oldest first."""
    found = {}
    for name in FIGURES:
        if len(values := [each[name] for each in earlier[-USUAL_NIGHTS:] if each[name] is not None]) >= LEAST_NIGHTS:
            median = statistics.median(values)
            found[name] = Usual(median, min(values), max(values), statistics.median(abs(v - median) for v in values))
    return found


def hints(night: Digest, usually: Mapping[str, Usual]) -> list[Hint]:
    """The weightiest first. An ordinary night has none."""
    return [*_of_the_sleeper(night), *_unusual(night, usually), *_of_the_sensor(night)]


def _of_the_sleeper(night: Digest) -> Iterator[Hint]:
    irregular_s = night["irregular_s"]
    if irregular_s >= _IRREGULAR_S or irregular_s >= max(_BRIEFLY_IRREGULAR_S, night["regular_s"]):
        text = f"The pulse looked irregular for {minutes(irregular_s)}. That is worth mentioning to a doctor."
        yield Hint("irregular pulse", text)
    if _is_much_disturbed(night):
        text = f"Breathing looked disturbed for {share(night['disturbed_pct'])} of the night."
        yield Hint("disturbed breathing", f"{text} If that happens often, tell a doctor.")
    if night["under_90_s"] >= _UNDER_90_S:
        doubt = "Check the probe's fit" if night["is_calibrated"] else "The probe is uncalibrated"
        text = f"SpO2 read under 90 % for {minutes(night['under_90_s'])}. {doubt}, and tell a doctor if it recurs."
        yield Hint("low oxygen", text)


def _is_much_disturbed(night: Digest) -> bool:
    return bool(night["is_night"] and (night["disturbed_pct"] or 0) >= _DISTURBED_PCT)


def _unusual(night: Digest, usually: Mapping[str, Usual]) -> Iterator[Hint]:
    for name, known in usually.items() if night["is_night"] else ():
        figure, value = FIGURES[name], night[name]
        if value is None or known.low <= value <= known.high or (name == "disturbed_pct" and _is_much_disturbed(night)):
            continue
        way = figure.more_and_less[value < known.median]
        if way and abs(value - known.median) >= max(figure.least_change, _DEVIATIONS * known.deviation):
            now, then = (f"{figure.shown(each)} {figure.unit}".strip() for each in (value, known.median))
            yield Hint(
                f"{figure.title} {way} than usual", f"{figure.title} was {way} than usual: {now}, against {then}."
            )


def _of_the_sensor(night: Digest) -> Iterator[Hint]:
    if night["stopped"]:
        yield Hint("sensor stopped", f"{night['stopped']}. Check its cable.")
    elif night["has_gaps"] and night["is_night"]:
        yield Hint("poor signal", "Much of the night is missing, so its figures may mislead.")
    elif (
        night["has_radar"]
        and night["coverage_pct"] < _POOR_COVERAGE_PCT
        and (night["is_night"] or night["unclear_s"] >= LEAST_NIGHT_S)
    ):
        yield Hint("poor signal", "The radar's signal was poor for most of the night. Check where it points.")


def sentence(night: Digest, found: Sequence[Hint]) -> str:
    if night["asleep_from_to"]:
        told = f"About {minutes(3600 * night['asleep_h'])} of sleep, from {night['asleep_from_to']}"
    elif night["in_bed_h"]:
        told = f"{duration(60 * round(60 * night['in_bed_h']) or 3600 * night['in_bed_h'])} in bed"
    elif night["has_radar"]:
        told = "Nobody was in bed" if night["in_bed_h"] == 0 and not found else "No sleeper was seen"
    else:
        told = "A night with no radar"
    if found:
        return f"{told}, with {'one thing' if len(found) == 1 else 'a few things'} to note."
    return f"{told}, and nothing stands out." if night["is_night"] else f"{told}."


def tiles(night: Digest, usually: Mapping[str, Usual]) -> list[Card]:
    """The figures that lead every page. One that no sensor of this night could give is left out."""
    cards = []
    for name, figure in FIGURES.items():
        value, source = night[name], night["sources"].get(name)
        if value is None and not (night["has_radar"] and night["in_bed_h"] and name != "spo2_pct"):
            continue
        notes = {
            "asleep_h": "estimated",
            "spo2_pct": f"from {source}" if source else "" if night["is_calibrated"] else "uncalibrated",
        }
        against = _against(figure, usually[name]) if name in usually and night["is_night"] else []
        details = [*against, notes.get(name, "")]
        if value is None:
            cards.append(Card(figure.title, None, "not known", []))
        else:
            cards.append(Card(figure.title, figure.shown(value), figure.unit, [each for each in details if each]))
    return cards


def _against(figure: Figure, known: Usual) -> list[str]:
    median, low, high = (
        figure.shown(each).removesuffix(" min" * (not figure.unit and each >= 1)) for each in known[:3]
    )
    return [f"usually {median}", f"range {low} to {high}" * (low != high)]
