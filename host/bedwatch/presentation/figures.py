"""A night's figures in words, as the report and the viewer both show them."""

import functools
from collections.abc import Iterator

import numpy as np

from bedwatch.analysis import night
from bedwatch.analysis.agreement import TOLERANCES
from bedwatch.analysis.summary import LOW_SPO2_PCT, Summary, hourly
from bedwatch.presentation import words
from bedwatch.presentation.amounts import Card, duration, minutes, share
from bedwatch.readings import Reading
from bedwatch.recordings.wall_clock import WallClock

DISTURBED_CAUTION = (
    "Disturbed breathing is a hint to take to a doctor. It is not a sleep study's apnoea index, and a quiet night does"
    " not rule out sleep apnoea. A pacemaker or some drugs can hide the heart's sign."
)
SLEEP_CAUTION = "Time asleep is an estimate from movement and heart rate. Lying awake without moving looks like sleep."

_SHORT_FOR_HOURLY_S = 2 * 3600
_LISTED_NAPS = 3
_POOR_PCT = 60


def _card(title: str, value: str | None, unit: str = "", *details: str) -> Card:
    return Card(title, value, unit, [detail for detail in details if detail])


def _mostly(low: str, high: str) -> str:
    return "steady" if low == high else f"mostly {low} to {high}"


def _hourly(count: int, seconds: int) -> str:
    if (rate := hourly(count, seconds)) is None:
        return "too short for an hourly rate"
    caution = f", from only {duration(seconds)}" if seconds < _SHORT_FOR_HOURLY_S else ""
    return f"{rate} an hour{caution}"


class Figures(Summary):
    @functools.cached_property
    def wall_clock(self) -> WallClock | None:
        start = self.recording.start
        return WallClock.of(start, self.recording.annotations) if start else None

    def cards(self) -> list[Card]:
        """Of the main sleep."""
        return [
            *self._sleep_cards(),
            *self._bed_cards(),
            *self._disturbed_cards(),
            *self._vital_cards(),
            *self._agreement_cards(),
            *self._dip_cards(),
            *self._beat_cards(),
        ]

    def calibration(self) -> str:
        if source := self.timeline.sources.get("spo2_pct"):
            return f"SpO2 is from {source}, as that device gave it."
        if self.calibrated:
            return "SpO2 uses your own curve, which bedwatch cannot check."
        return "SpO2 is uncalibrated: follow its changes, not its level."

    def cautions(self) -> list[str]:
        """About the figures that there are."""
        return [
            *[SLEEP_CAUTION] * bool(self.scoring.sleep.main),
            *[DISTURBED_CAUTION] * (self.main.disturbed_pct is not None),
            *[self.calibration()] * bool(self.vitals["spo2_pct"]),
        ]

    def clock(self, time_s: float, with_seconds: bool = False) -> str:
        return words.clock(time_s, self.wall_clock, self.timeline.seconds, with_seconds)

    def _why_none(self, by_radar: bool) -> str:
        """The reason that held for longest."""

        def commonest(column: str) -> str | None:
            seconds = self.main.timeline.seconds_by_word(column)
            return max(seconds, key=seconds.__getitem__, default=None)

        typical = Reading(time_s=0, state=commonest("state"), radar=commonest("radar"), probe=commonest("probe"))
        reason = words.radar_reason(typical) if by_radar else words.probe_reason(typical)
        return reason.replace("starting", "recording too short").removesuffix(" yet")

    def between(self, from_s: int, to_s: int) -> str:
        return f"{self.clock(from_s)} to {self.clock(to_s)}"

    def _sleep_cards(self) -> Iterator[Card]:
        if not self.timeline.has_radar:
            return
        title, main, naps = "Time asleep, estimated", self.scoring.sleep.main, self.scoring.sleep.naps
        if not main:
            yield _card(
                title, None, "not known: too little time in bed" if self.in_bed_s else self._why_none(by_radar=True)
            )
        elif main.asleep_s is None:
            yield _card(title, None, "not known: too much of the night is missing")
        elif main.onset_s is None or main.woke_s is None:
            yield _card(title, "none", "", f"in bed {self.between(main.bed_s, main.up_s)}")
        else:
            awake = f"awake for {minutes(main.awake_s or 0)} in between"
            efficiency = f"{share(main.efficiency_pct or 0)} of the time from bedtime to rising"
            yield _card(title, minutes(main.asleep_s), "", self.between(main.onset_s, main.woke_s), awake, efficiency)
        if naps:
            each = [self.between(nap.bed_s, nap.up_s) for nap in naps[:_LISTED_NAPS]]
            more = f"and {len(naps) - len(each)} more" * (len(naps) > len(each))
            total = minutes(sum(nap.asleep_s or 0 for nap in naps))
            yield _card("Naps, estimated", total, "", *each, more, "not in the other figures")

    def _disturbed_cards(self) -> Iterator[Card]:
        title, main = "Disturbed breathing", self.main
        if main.disturbed_pct is not None:
            signs = [f"{name} {share(pct)}" for name, pct in main.signs_pct.items() if pct is not None]
            lacking = " or ".join(name for name, pct in main.signs_pct.items() if pct is None)
            oxygen = f"oxygen {self._whence('spo2_pct')}" * bool(
                self.timeline.sources and main.signs_pct["oxygen"] is not None
            )
            details = ", ".join(signs), oxygen, f"not known by {lacking}" * bool(lacking), "a hint, not a diagnosis"
            yield _card(title, share(main.disturbed_pct), "of the night", *details)
        elif main.in_bed_s or main.vitals["spo2_pct"]:
            yield _card(title, None, "not known: too little clear signal")

    def _bed_cards(self) -> Iterator[Card]:
        timeline = self.main.timeline
        empty_s = int(timeline.where("state", "empty").sum())
        unclear_s = int(timeline.where("state", "unclear").sum())
        unclear = f"unclear for {duration(unclear_s)}" if unclear_s else ""
        if timeline.sources and not timeline.has_radar:
            return
        if not self.main.bed_span_s:
            why = "nobody in bed" if empty_s and not unclear_s else self._why_none(by_radar=True)
            yield _card("Time in bed", None, why, unclear)
            return
        unknown_s = timeline.seconds - self.main.in_bed_s - empty_s - unclear_s
        exits = night.times_out_of_bed(timeline)
        yield _card(
            "Time in bed",
            duration(self.main.in_bed_s),
            "",
            self.between(*self.main.bed_span_s),
            f"got up {exits} time{'s' * (exits != 1)} in between" if exits else "",
            unclear,
            f"not known for {duration(unknown_s)}" if unknown_s else "",
        )
        if distance := self.main.vitals["distance_m"]:
            spread = _mostly(f"{distance.low:.2f}", f"{distance.high:.2f}")
            yield _card("Distance", f"{distance.median:.2f}", "m from the radar", spread)
        moving = f"{duration(timeline.where('state', 'moving').sum())} in all"
        yield _card("Movements", str(len(night.movements(timeline))), "", moving)
        if not self.main.pauses_are_known:
            yield _card("Breathing pauses", None, "not known: no breathing signal")
            return
        longest = f"longest {duration(max(pause.length_s for pause in self.main.pauses))}" if self.main.pauses else ""
        rate = _hourly(len(self.main.pauses), self.main.in_bed_s)
        yield _card("Breathing pauses", str(len(self.main.pauses)), "of 10 s or more", rate, longest)

    def _vital_cards(self) -> Iterator[Card]:
        for column, vital in words.VITAL_OF.items():
            title = vital.title + (", uncalibrated" if column == "spo2_pct" and not self.calibrated else "")
            if found := self.main.vitals[column]:
                spread = _mostly(vital.shown(found.low), vital.shown(found.high))
                coverage = f"coverage {share(found.coverage_pct)}"
                yield _card(title, vital.shown(found.median), vital.unit, spread, coverage, self._whence(column))
            elif self.timeline.sources and not (
                self.timeline.has_radar if vital.by_radar else self.timeline.has_oximeter
            ):
                continue
            elif vital.by_radar or column == "spo2_pct" or self.main.timeline.has_oximeter:
                only_pleth = not vital.by_radar and self.main.vitals["pulse_bpm"] and self.main.timeline.has_only_pleth
                yield _card(title, None, "needs red and IR" if only_pleth else self._why_none(vital.by_radar))

    def _agreement_cards(self) -> Iterator[Card]:
        if (source := self.timeline.sources.get("pulse_bpm")) and (found := self.main.agreement):
            close = f"within {TOLERANCES['hr_bpm']} for {share(found.within_pct or 0)} of the time"
            doubt = "that is poor: is its clock right, and was it this sleeper's?" * (
                (found.within_pct or 0) < _POOR_PCT
            )
            yield _card(
                "Radar against pulse", f"{found.mae:.1f}", "bpm apart on average", close, doubt, f"from {source}"
            )

    def _whence(self, column: str) -> str:
        """Only where there is another device, and so a question."""
        if not (sources := self.timeline.sources):
            return ""
        return f"from {sources.get(column) or ('the radar' if words.VITAL_OF[column].by_radar else 'the finger probe')}"

    def _dip_cards(self) -> Iterator[Card]:
        if swapped_s := int(self.main.timeline.where("probe", "swapped").sum()):
            yield _card(
                "SpO2 withheld", duration(swapped_s), "", words.probe_reason(Reading(time_s=0, probe="swapped"))
            )
        if not (spo2 := self.main.vitals["spo2_pct"]):
            return
        yield _card(
            "Desaturations",
            str(len(self.main.dips)),
            "of 3 % or more",
            f"3 % index: {_hourly(len(self.main.dips), spo2.seconds)}",
            f"4 % index: {_hourly(self.main.deep_dips, spo2.seconds)}",
            f"{self.main.deep_dips} of 4 % or more",
            self._whence("spo2_pct"),
        )
        values, low_s = self.main.timeline["spo2_pct"], self.main.low_spo2_s
        part = f"{share(100 * low_s / spo2.seconds)} of the readings"
        yield _card(
            f"Time under {LOW_SPO2_PCT} %",
            duration(low_s),
            "",
            part,
            f"lowest {np.nanmin(values):.0f} %",
            self._whence("spo2_pct"),
        )

    def _beat_cards(self) -> Iterator[Card]:
        timeline = self.main.timeline
        if not timeline.has_oximeter:
            return
        if notes := timeline.seconds_by_word("pulse_note"):
            each = (f"{words.PULSE_NOTES[note]} for {duration(seconds)}" for note, seconds in notes.items())
            yield _card("Pulse unsure", duration(sum(notes.values())), "may not be the heart's rate", *each)
        rhythm = timeline.seconds_by_word("rhythm")
        why = "pulse too irregular" if "irregular" in rhythm else "too few clean beats"
        why = why if self.main.vitals["pulse_bpm"] else self._why_none(by_radar=False)
        if rmssd := self.main.vitals["rmssd_ms"]:
            others = (
                f"SDNN {np.nanmedian(timeline['sdnn_ms']):.0f} ms, pNN50 {np.nanmedian(timeline['pnn50_pct']):.0f} %"
            )
            yield _card("HRV", f"{rmssd.median:.0f}", "ms RMSSD", others, f"coverage {share(rmssd.coverage_pct)}")
        else:
            yield _card("HRV", None, why)
        judged = f"of {duration(sum(rhythm.values()))} judged"
        if "irregular" in rhythm:
            yield _card("Rhythm", duration(rhythm["irregular"]), "looked irregular", judged, "a hint, not a diagnosis")
        else:
            yield _card(
                "Rhythm", "regular" if rhythm else None, "" if rhythm else why, f"in all {judged}" * bool(rhythm)
            )
