"""The night on one page."""

from collections.abc import Iterator

import numpy as np

from bedwatch.analysis import night, truth
from bedwatch.analysis.agreement import TOLERANCES, Pairs, agreement
from bedwatch.analysis.summary import LOW_SPO2_PCT, Summary, hourly
from bedwatch.readings import Reading
from bedwatch.recordings import Recording
from bedwatch.views import page, plots, words
from bedwatch.views.page import NOTHING, Html, paragraph
from bedwatch.views.plots import Line
from bedwatch_core import __version__

_VITALS = {vital.column: vital for vital in words.VITALS}
_SHORT_FOR_HOURLY_S = 2 * 3600
_UNCLEAR = (
    "Unclear: something moved, or the signal was too poor to tell who was there. It counts neither as time in bed nor"
    " as getting up."
)


def duration(seconds: float) -> str:
    whole = round(seconds)
    if whole >= 3600:
        return f"{whole // 3600} h {whole // 60 % 60:02} min"
    return f"{whole // 60} min {whole % 60} s".removesuffix(" 0 s") if whole >= 60 else f"{whole} s"


def _share(pct: float) -> str:
    """Never rounds a little to none, or most to all."""
    return "under 1 %" if 0 < pct < 1 else "over 99 %" if 99 < pct < 100 else f"{pct:.0f} %"


def _hourly(count: int, seconds: int) -> str:
    if (rate := hourly(count, seconds)) is None:
        return "too short for an hourly rate"
    caution = f", from only {duration(seconds)}" if seconds < _SHORT_FOR_HOURLY_S else ""
    return f"{rate} an hour{caution}"


class Report(Summary):
    def __init__(self, recording: Recording) -> None:
        super().__init__(recording)
        self.axis = plots.TimeAxis(self.timeline.seconds, recording.start)

    def html(self) -> str:
        recording = self.recording
        when = f"{recording.start:%A %d %B %Y, from %H:%M %Z}".strip() + ". " if recording.start else ""
        calibration = (
            "SpO2 uses your own curve, which bedwatch cannot check."
            if self.calibrated
            else "SpO2 is uncalibrated: follow its changes, not its level."
        )
        parts = [
            paragraph(f"{when}{duration(self.timeline.seconds)} recorded in {recording.path.name}.", "soft"),
            paragraph(f"bedwatch is not a medical device. Nothing here is a diagnosis. {calibration}", "notice"),
            page.cards([*self._bed_cards(), *self._vital_cards(), *self._dip_cards(), *self._beat_cards()]),
            *self._sections(),
            self._provenance(),
        ]
        return page.document(f"bedwatch report: {recording.bed or recording.path.stem}", parts)

    def _why_none(self, by_radar: bool) -> str:
        """The reason that held for longest."""

        def commonest(column: str) -> str | None:
            seconds = self.timeline.seconds_by_word(column)
            return max(seconds, key=seconds.__getitem__, default=None)

        typical = Reading(time_s=0, state=commonest("state"), radar=commonest("radar"), probe=commonest("probe"))
        reason = words.radar_reason(typical) if by_radar else words.probe_reason(typical)
        return reason.replace("starting", "recording too short").removesuffix(" yet")

    def _bed_cards(self) -> Iterator[Html]:
        timeline = self.timeline
        empty_s = int(timeline.where("state", "empty").sum())
        unclear_s = int(timeline.where("state", "unclear").sum())
        unclear = f"unclear for {duration(unclear_s)}" if unclear_s else ""
        if not self.bed_span_s:
            why = "nobody in bed" if empty_s and not unclear_s else self._why_none(by_radar=True)
            yield page.card("Time in bed", None, why, unclear)
            return
        unknown_s = timeline.seconds - self.in_bed_s - empty_s - unclear_s
        first_s, last_s = self.bed_span_s
        exits = night.times_out_of_bed(timeline)
        yield page.card(
            "Time in bed",
            duration(self.in_bed_s),
            "",
            f"{self.axis.label(first_s)} to {self.axis.label(last_s)}",
            f"got up {exits} time{'s' * (exits != 1)} in between" if exits else "",
            unclear,
            f"not known for {duration(unknown_s)}" if unknown_s else "",
        )
        if distance := self.vitals["distance_m"]:
            spread = f"mostly {distance.low:.2f} to {distance.high:.2f}"
            yield page.card("Distance", f"{distance.median:.2f}", "m from the radar", spread)
        moving = f"{duration(timeline.where('state', 'moving').sum())} in all"
        yield page.card("Movements", str(len(night.movements(timeline))), "", moving)
        if not self.pauses_are_known:
            yield page.card("Breathing pauses", None, "not known: no breathing signal")
            return
        longest = f"longest {duration(max(pause.length_s for pause in self.pauses))}" if self.pauses else ""
        rate = _hourly(len(self.pauses), self.in_bed_s)
        yield page.card("Breathing pauses", str(len(self.pauses)), "of 10 s or more", rate, longest)

    def _vital_cards(self) -> Iterator[Html]:
        for column, vital in _VITALS.items():
            title = vital.title + (", uncalibrated" if column == "spo2_pct" and not self.calibrated else "")
            if found := self.vitals[column]:
                spread = f"{vital.class_of(found.median)}; mostly {vital.shown(found.low)} to {vital.shown(found.high)}"
                coverage = f"coverage {_share(found.coverage_pct)}"
                yield page.card(title, vital.shown(found.median), vital.unit, spread, coverage)
            elif vital.by_radar or column == "spo2_pct" or self.timeline.has_oximeter:
                only_pleth = not vital.by_radar and self.vitals["pulse_bpm"] and self.timeline.has_only_pleth
                yield page.card(title, None, "needs red and IR" if only_pleth else self._why_none(vital.by_radar))

    def _dip_cards(self) -> Iterator[Html]:
        if swapped_s := int(self.timeline.where("probe", "swapped").sum()):
            yield page.card(
                "SpO2 withheld", duration(swapped_s), "", words.probe_reason(Reading(time_s=0, probe="swapped"))
            )
        if not (spo2 := self.vitals["spo2_pct"]):
            return
        yield page.card(
            "Desaturations",
            str(len(self.dips)),
            "of 3 % or more",
            f"3 % index: {_hourly(len(self.dips), spo2.seconds)}",
            f"4 % index: {_hourly(self.deep_dips, spo2.seconds)}",
            f"{self.deep_dips} of 4 % or more",
        )
        values, low_s = self.timeline["spo2_pct"], self.low_spo2_s
        share = f"{_share(100 * low_s / spo2.seconds)} of the readings"
        yield page.card(f"Time under {LOW_SPO2_PCT} %", duration(low_s), "", share, f"lowest {np.nanmin(values):.0f} %")

    def _beat_cards(self) -> Iterator[Html]:
        timeline = self.timeline
        if not timeline.has_oximeter:
            return
        if notes := timeline.seconds_by_word("pulse_note"):
            each = (f"{words.PULSE_NOTES[note]} for {duration(seconds)}" for note, seconds in notes.items())
            yield page.card("Pulse unsure", duration(sum(notes.values())), "may not be the heart's rate", *each)
        rhythm = timeline.seconds_by_word("rhythm")
        why = "pulse too irregular" if "irregular" in rhythm else "too few clean beats"
        why = why if self.vitals["pulse_bpm"] else self._why_none(by_radar=False)
        if rmssd := self.vitals["rmssd_ms"]:
            others = (
                f"SDNN {np.nanmedian(timeline['sdnn_ms']):.0f} ms, pNN50 {np.nanmedian(timeline['pnn50_pct']):.0f} %"
            )
            yield page.card("HRV", f"{rmssd.median:.0f}", "ms RMSSD", others, f"coverage {_share(rmssd.coverage_pct)}")
        else:
            yield page.card("HRV", None, why)
        judged = f"of {duration(sum(rhythm.values()))} judged"
        if "irregular" in rhythm:
            yield page.card(
                "Rhythm", duration(rhythm["irregular"]), "looked irregular", judged, "a hint, not a diagnosis"
            )
        else:
            yield page.card(
                "Rhythm", "regular" if rhythm else None, "" if rhythm else why, f"in all {judged}" * bool(rhythm)
            )

    def _sections(self) -> Iterator[Html]:
        timeline, axis = self.timeline, self.axis
        if timeline.has_radar:
            rows = [(axis.label(start_s, with_seconds=True), duration(length_s)) for start_s, length_s in self.pauses]
            chart = page.chart(plots.states(axis, timeline), "The bed's state through the recording")
            unclear = paragraph(_UNCLEAR, "soft") if timeline.where("state", "unclear").any() else NOTHING
            yield page.section(
                "Bed, movement and pauses", unclear, chart, page.folded_table("Each pause", ("from", "for"), rows)
            )
        if distance := self.vitals["distance_m"]:
            spanning = max(0, distance.median - 0.3), distance.median + 0.3
            figure = plots.trend(axis, "m", [Line(timeline["distance_m"], plots.GREY)], spanning)
            yield page.section(
                "Distance from the radar",
                paragraph("Of the body whose rates are shown. After a large jump, it may be someone else's.", "soft"),
                page.chart(figure, "The sleeper's distance through the recording"),
            )
        yield self._trend("hr_bpm", plots.HEART)
        yield self._trend("rr_bpm", plots.BREATH, "Ticks mark pauses.", [pause.start_s for pause in self.pauses])
        dips = [
            (axis.label(dip.lowest_s, with_seconds=True), f"{dip.depth_pct:.1f} %", f"{dip.lowest_pct:.1f} %")
            for dip in self.dips
        ]
        table = page.folded_table("Each desaturation", ("at", "fell by", "to"), dips)
        yield self._trend("spo2_pct", plots.OXYGEN, "Ticks mark desaturations.", [d.lowest_s for d in self.dips], table)
        yield self._trend("pi_pct", plots.OXYGEN)
        yield self._trend("pulse_bpm", plots.PULSE)
        if self.vitals["rmssd_ms"]:
            lines = [Line(timeline["rmssd_ms"], plots.PULSE, "RMSSD"), Line(timeline["sdnn_ms"], plots.AMBER, "SDNN")]
            irregular_s = timeline.time_s[timeline.where("rhythm", "irregular")].tolist()
            yield page.section(
                "Heart-rate variability and rhythm",
                paragraph("From the finger pulse." + " Ticks mark an irregular pulse." * bool(irregular_s), "soft"),
                page.chart(plots.trend(axis, "ms", lines, (0, 50), irregular_s), "RMSSD and SDNN"),
            )
        if picture := timeline.spectrogram():
            lines = [Line(timeline["hr_bpm"], plots.HEART, "tracked heart rate")] * bool(self.vitals["hr_bpm"])
            yield page.section(
                "Heart spectrogram",
                paragraph("A heartbeat draws dark lines at its rate and at multiples of it.", "soft"),
                page.chart(plots.spectrogram(axis, picture, lines), "Spectrogram of the radar's heart band"),
            )
        if timeline.has_radar and self.vitals["pulse_bpm"]:
            yield page.section("Radar against oximeter", *self._agreement())

    def _trend(
        self, column: str, colour: str, marks: str = "", marks_s: list[int] | None = None, more: Html = NOTHING
    ) -> Html:
        vital, found, values = _VITALS[column], self.vitals[column], self.timeline[column]
        if not found:
            return NOTHING
        shares = ", ".join(
            f"{name} ({_share(pct)})" for name, pct in night.class_shares(values, vital.class_of).items()
        )
        low = max(0, found.median - vital.least_span)
        spanning = (LOW_SPO2_PCT, 100) if column == "spo2_pct" else (low, found.median + vital.least_span)
        figure = plots.trend(self.axis, vital.unit, [Line(values, colour)], spanning, marks_s or ())
        return page.section(
            f"{vital.title}, by {'radar' if vital.by_radar else 'finger probe'}",
            paragraph(f"Readings by class, for a resting adult: {shares}. {marks if marks_s else ''}", "soft"),
            page.chart(figure, f"{vital.title} through the recording"),
            more,
        )

    def _agreement(self) -> Iterator[Html]:
        pairs = Pairs.of(self.timeline["hr_bpm"], truth.from_oximeter(self.timeline).expected["hr_bpm"])
        figures = agreement(pairs, TOLERANCES["hr_bpm"])
        if figures.mae is None:
            yield paragraph("The two never had a reading together, so they cannot be compared.")
            return
        yield paragraph(
            f"The radar never sees the oximeter, so this is an independent check. They differ by {figures.mae:.1f} bpm"
            f" on average, and by {TOLERANCES['hr_bpm']} or less in {_share(figures.within_pct or 0)} of the seconds."
            f" The radar had a reading for {_share(figures.coverage_pct or 0)} of the oximeter's"
            f" {duration(figures.scored)}.",
            "soft",
        )
        yield page.chart(plots.bland_altman(pairs, figures, "bpm"), "Bland-Altman plot of radar against oximeter")

    def _provenance(self) -> Html:
        timeline, recording = self.timeline, self.recording
        blanks = [
            (sensor, reason(Reading(time_s=0, **{column: word})), duration(seconds))  # type: ignore[arg-type]
            for sensor, column, reason in (
                ("radar", "radar", words.radar_reason),
                ("probe", "probe", words.probe_reason),
            )
            for word, seconds in timeline.seconds_by_word(column).items()
            if word not in ("ok", "absent")
        ]
        missing_s = timeline.seconds - sum(timeline.seconds_by_word("radar").values())
        notes = [(self.axis.label(note.time_s, with_seconds=True), note.text) for note in recording.annotations]
        firmware = f" Firmware {recording.board['firmware']}." if "firmware" in recording.board else ""
        return page.section(
            "About this recording",
            *(paragraph(f"Warning: {warning}.") for warning in recording.warnings),
            paragraph(f"Nothing was recorded for {duration(missing_s)}." if missing_s else ""),
            paragraph(
                "A card gives the median; “mostly” is the 5th to the 95th percentile. Coverage is the share of the time"
                " with a reading, leaving out an empty bed. A chart's band shows the lowest and highest readings, and"
                " a break in its line is no reading. Hourly rates are for time in bed or with SpO2, not time asleep."
                f" Computed from the raw samples by bedwatch {__version__}.{firmware}",
                "soft",
            ),
            page.folded_table("Why a sensor gave nothing", ("sensor", "reason", "for"), blanks),
            page.folded_table("Events in the file", ("at", "event"), notes),
        )
