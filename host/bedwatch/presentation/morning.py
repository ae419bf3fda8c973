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
_UNDER_90_S, _UNDER_80_S = 600, 60
_UNSEEN_S = 3600
_ADULT_ASLEEP = {"hr_bpm": (40, 100), "rr_bpm": (8, 24)}  # wide, and only for want of a usual
_POOR_COVERAGE_PCT = 50
_DEVIATIONS = 3.5 * 1.48  # median absolute ones: three and a half standard deviations


class Figure(NamedTuple):
    title: str
    unit: str
    shown: Callable[[float], str]
    least_change: float  # from the usual, that is worth a word
    more_and_less: tuple[str, str]  # empty where that way is no concern

    def with_unit(self, value: float) -> str:
        return f"{self.shown(value)} {self.unit}".strip()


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
    common: tuple[float, float]  # the range without its outer fifths, so that one odd night does not excuse the next


class Hint(NamedTuple):
    mark: str  # for a list
    text: str


def usual(earlier: Sequence[Digest]) -> dict[str, Usual]:
    """`earlier` are the nights that count, oldest first."""
    found = {}
    for name in FIGURES:
        if len(values := [each[name] for each in earlier[-USUAL_NIGHTS:] if each[name] is not None]) >= LEAST_NIGHTS:
            median = statistics.median(values)
            deviation, inner = statistics.median(abs(v - median) for v in values), sorted(values)[len(values) // 5 :]
            found[name] = Usual(median, min(values), max(values), deviation, (inner[0], inner[-1 - len(values) // 5]))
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
    if night["under_90_s"] >= _UNDER_90_S or night["under_80_s"] >= _UNDER_80_S:
        doubt = "Check the probe's fit" if night["is_calibrated"] else "The probe is uncalibrated"
        text = f"SpO2 read under 90 % for {minutes(night['under_90_s'])}. {doubt}, and tell a doctor if it recurs."
        yield Hint("low oxygen", text)


def _is_much_disturbed(night: Digest) -> bool:
    return bool(night["is_night"] and (night["disturbed_pct"] or 0) >= _DISTURBED_PCT)


def _unusual(night: Digest, usually: Mapping[str, Usual]) -> Iterator[Hint]:
    for name, figure in FIGURES.items() if night["is_night"] else ():
        value, known = night[name], usually.get(name)
        if value is None or (name == "disturbed_pct" and _is_much_disturbed(night)):
            continue
        tonight = figure.with_unit(value)
        if not known:
            low, high = _ADULT_ASLEEP.get(name, (value, value))
            if not low <= value <= high:
                way = f"{figure.more_and_less[value < low]} than in most adults"
                yield Hint(f"{figure.title} {way}", f"{figure.title} was {way} asleep: {tonight}.")
        elif (way := figure.more_and_less[value < known.median]) and _is_far(value, known, figure):
            then = figure.with_unit(known.median)
            yield Hint(
                f"{figure.title} {way} than usual", f"{figure.title} was {way} than usual: {tonight}, against {then}."
            )


def _is_far(value: float, known: Usual, figure: Figure) -> bool:
    is_common = known.common[0] <= value <= known.common[1]
    return not is_common and abs(value - known.median) >= max(figure.least_change, _DEVIATIONS * known.deviation)


def _of_the_sensor(night: Digest) -> Iterator[Hint]:
    least_s = _UNSEEN_S if night["in_bed_h"] else LEAST_NIGHT_S
    has_few_rates = night["coverage_pct"] < _POOR_COVERAGE_PCT or None in (night["hr_bpm"], night["rr_bpm"])
    if night["stopped"] and not night["has_got_up"]:
        yield Hint("sensor stopped", f"{night['stopped']}. Check its cable.")
    elif night["missing_s"] >= least_s or (night["has_gaps"] and night["is_night"]):
        yield Hint("poor signal", "Part of the night was not recorded, so its figures may mislead.")
    elif night["has_radar"] and (night["unclear_s"] >= least_s or (night["is_night"] and has_few_rates)):
        yield Hint("poor signal", "The radar's signal was poor for much of the night. Check where it points.")


def sentence(night: Digest, found: Sequence[Hint], usually: Mapping[str, Usual]) -> str:
    """Only a night that has been held against the usual is said to be ordinary."""
    if night["asleep_from_to"]:
        told = f"About {minutes(3600 * night['asleep_h'])} of sleep, from {night['asleep_from_to']}"
        if night["other_sleep_s"]:
            told += f", and {minutes(night['other_sleep_s'])} more at another time"
    elif night["in_bed_h"]:
        told = f"{duration(60 * round(60 * night['in_bed_h']) or 3600 * night['in_bed_h'])} in bed"
    elif night["has_radar"]:
        told = "Nobody was in bed" if night["in_bed_h"] == 0 and not found else "No sleeper was seen"
    else:
        told = "A night with no radar"
    if found:
        return f"{told}, with {'one thing' if len(found) == 1 else 'a few things'} to note."
    return f"{told}, and nothing stands out." if night["is_night"] and usually else f"{told}."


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
