"""The night on one page."""

from collections.abc import Iterator

from bedwatch.analysis.agreement import TOLERANCES
from bedwatch.analysis.summary import LOW_SPO2_PCT, radar_and_pulse
from bedwatch.presentation import lanes, morning, words
from bedwatch.presentation.amounts import duration, share
from bedwatch.presentation.digest import digest
from bedwatch.presentation.figures import DISTURBED_CAUTION, SLEEP_CAUTION, Figures
from bedwatch.readings import Reading
from bedwatch.report import page, plots
from bedwatch.report.page import NOTHING, Html, paragraph
from bedwatch.report.plots import Line
from bedwatch_core import __version__

_UNCLEAR = (
    "Unclear: something moved, or the signal was too poor to tell who was there. It counts neither as time in bed nor"
    " as getting up."
)
_SIGNS = (
    "The signs are pauses or waxing and waning depth (chest), a rate that swings every 20 to 100 s (heart), and"
    " repeated falls of SpO2 (oxygen). A minute with any of them is shaded in the charts below. Hatching is not known."
)


class Report(Figures):
    @property
    def axis(self) -> plots.TimeAxis:
        return plots.TimeAxis(self.timeline.seconds, self.wall_clock, lanes.disturbed(self))

    def html(self) -> str:
        recording = self.recording
        when = f"{recording.start:%A %d %B %Y, from %H:%M %Z}".strip() + ". " if recording.start else ""
        numbers = digest(self)
        hints = morning.hints(numbers, {})
        parts = [
            paragraph(f"{when}{duration(self.timeline.seconds)} recorded.", "soft"),
            paragraph(morning.sentence(numbers, hints, {}), "sentence"),
            *(paragraph(hint.text, "notice") for hint in hints),
            page.cards(morning.tiles(numbers, {})),
            paragraph(f"bedwatch is not a medical device. Nothing here is a diagnosis. {self.calibration()}", "soft"),
            *self._sections(),
            page.folded("All figures", page.cards(self.cards())),
            page.folded("More charts: distance, perfusion and the heart's spectrum", *self._lesser_sections()),
            self._provenance(),
        ]
        return page.document(f"bedwatch report: {recording.bed or recording.path.stem}", parts)

    def _sections(self) -> Iterator[Html]:
        timeline, axis = self.timeline, self.axis
        if (sleep := lanes.sleep(self)).known:
            chart = page.chart(plots.lanes(axis, sleep), "Asleep or awake through the recording")
            yield page.section("Sleep, estimated", paragraph(SLEEP_CAUTION, "soft"), chart)
        if self.disturbed_pct is not None:
            chart = page.chart(
                plots.lanes(axis, lanes.signs(self)), "The minutes with each sign of disturbed breathing"
            )
            yield page.section(
                "Disturbed breathing", paragraph(_SIGNS, "soft"), chart, paragraph(DISTURBED_CAUTION, "soft")
            )
        if timeline.has_radar:
            rows = [(self.clock(start_s, with_seconds=True), duration(length_s)) for start_s, length_s in self.pauses]
            bed = lanes.bed(self)
            unclear = paragraph(_UNCLEAR, "soft") if bed.runs["unclear"] else NOTHING
            if not unclear:
                del bed.runs["unclear"]
            chart = page.chart(plots.lanes(axis, bed), "The bed's state through the recording")
            yield page.section(
                "Bed, movement and pauses", unclear, chart, page.folded_table("Each pause", ("from", "for"), rows)
            )
        yield self._trend("hr_bpm", plots.HEART)
        yield self._trend("rr_bpm", plots.BREATH, "Ticks mark pauses.", [pause.start_s for pause in self.pauses])
        dips = [
            (self.clock(dip.lowest_s, with_seconds=True), f"{dip.depth_pct:.1f} %", f"{dip.lowest_pct:.1f} %")
            for dip in self.dips
        ]
        table = page.folded_table("Each desaturation", ("at", "fell by", "to"), dips)
        yield self._trend("spo2_pct", plots.OXYGEN, "Ticks mark desaturations.", [d.lowest_s for d in self.dips], table)
        yield self._trend("pulse_bpm", plots.PULSE)
        if self.vitals["rmssd_ms"]:
            lines = [Line(timeline["rmssd_ms"], plots.PULSE, "RMSSD"), Line(timeline["sdnn_ms"], plots.AMBER, "SDNN")]
            irregular_s = timeline.time_s[timeline.where("rhythm", "irregular")].tolist()
            yield page.section(
                "Heart-rate variability and rhythm",
                paragraph("From the finger pulse." + " Ticks mark an irregular pulse." * bool(irregular_s), "soft"),
                page.chart(plots.trend(axis, "ms", lines, (0, 50), irregular_s), "RMSSD and SDNN"),
            )
        if timeline.has_radar and self.vitals["pulse_bpm"]:
            yield page.section(f"Radar against {timeline.sources.get('pulse_bpm', 'oximeter')}", *self._against_pulse())

    def _lesser_sections(self) -> Iterator[Html]:
        timeline, axis = self.timeline, self.axis
        if distance := self.vitals["distance_m"]:
            spanning = max(0, distance.median - 0.3), distance.median + 0.3
            figure = plots.trend(axis, "m", [Line(timeline["distance_m"], plots.GREY)], spanning)
            yield page.section(
                "Distance from the radar",
                paragraph("Of the body whose rates are shown. After a large jump, it may be someone else's.", "soft"),
                page.chart(figure, "The sleeper's distance through the recording"),
            )
        yield self._trend("pi_pct", plots.OXYGEN)
        if picture := timeline.spectrogram():
            lines = [Line(timeline["hr_bpm"], plots.HEART, "tracked heart rate")] * bool(self.vitals["hr_bpm"])
            yield page.section(
                "Heart spectrogram",
                paragraph("A heartbeat draws dark lines at its rate and at multiples of it.", "soft"),
                page.chart(
                    plots.spectrogram(axis._replace(shaded=()), picture, lines), "Spectrogram of the radar's heart band"
                ),
            )

    def _trend(
        self, column: str, colour: str, marks: str = "", marks_s: list[int] | None = None, more: Html = NOTHING
    ) -> Html:
        vital, found, values = words.VITAL_OF[column], self.vitals[column], self.timeline[column]
        if not found:
            return NOTHING
        low = max(0, found.median - vital.least_span)
        spanning = (LOW_SPO2_PCT, 100) if column == "spo2_pct" else (low, found.median + vital.least_span)
        sources, lines = self.timeline.sources, [Line(values, colour)]
        if column == "hr_bpm" and "pulse_bpm" in sources:
            lines = [Line(self.timeline["pulse_bpm"], plots.PULSE, "pulse"), Line(values, colour, "radar")]
        figure = plots.trend(self.axis, vital.unit, lines, spanning, marks_s or ())
        whence = f"from {sources[column]}" if column in sources else "by radar" if vital.by_radar else "by finger probe"
        return page.section(
            f"{vital.title}, {whence}",
            paragraph(marks if marks_s else "", "soft"),
            page.chart(figure, f"{vital.title} through the recording"),
            more,
        )

    def _against_pulse(self) -> Iterator[Html]:
        if not (figures := self.agreement):
            yield paragraph("The two never had a reading together, so they cannot be compared.")
            return
        pairs = radar_and_pulse(self.timeline)
        yield paragraph(
            f"The radar never sees the pulse, so this is an independent check. They differ by {figures.mae:.1f} bpm"
            f" on average, and by {TOLERANCES['hr_bpm']} or less in {share(figures.within_pct or 0)} of the seconds."
            f" The radar had a reading for {share(figures.coverage_pct or 0)} of the pulse's"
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
        notes = [(self.clock(note.time_s, with_seconds=True), note.text) for note in recording.annotations]
        firmware = f" Firmware {recording.board['firmware']}." if "firmware" in recording.board else ""
        thinned = " The log has been thinned, so its readings are those that were stored." * recording.is_thinned
        return page.section(
            "About this recording",
            paragraph(f"It is from {recording.path.name}."),
            *(paragraph(f"Warning: {warning}.") for warning in recording.warnings),
            paragraph(f"Nothing was recorded for {duration(missing_s)}." if missing_s and timeline.channels else ""),
            paragraph(
                "A card gives the median; “mostly” is the 5th to the 95th percentile. Coverage is the share of the time"
                " with a reading, leaving out an empty bed. A chart's band shows the lowest and highest readings, and"
                " a break in its line is no reading. Hourly rates are for time in bed or with SpO2, not time asleep."
                f" Made by bedwatch {__version__}.{firmware}{thinned}",
                "soft",
            ),
            page.folded_table("Why a sensor gave nothing", ("sensor", "reason", "for"), blanks),
            page.folded_table("Events in the file", ("at", "event"), notes),
        )
