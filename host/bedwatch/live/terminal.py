"""The live view: every bed in full if the terminal has room, else a line or two each.

Lines are built from styled pieces and never from markup, so no text from a board or a user is interpreted.
"""

import textwrap
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.control import Control
from rich.segment import Segment, Segments
from rich.style import Style

from bedwatch.live import charts
from bedwatch.live.ward import Bed, Ward
from bedwatch.presentation import names, words
from bedwatch.presentation.waves import WAVES, of_second, with_plain_beats
from bedwatch.protocol import Block
from bedwatch.readings import Reading
from bedwatch.readings.waves import HAS_RESP_BAND
from bedwatch_core import block

Truth = Callable[[int], Mapping[str, float | None]]  # a simulation's true values at a time_s, by column
Line = list[tuple[str, str]]  # pieces of text, each with its style

_WARNING = "Not a medical device."
_LOOK_S = 0.2  # for news that cannot wait, and a change of size
_REDRAW_S = 1.0
_BREATHING_S, _PULSE_S = 30, 6
_SCALE_S = 120
_TREND_S = 300
_NUMBER_WIDTH, _TRUTH_WIDTH, _REMARK_WIDTH = 25, 8, 26
_LEAST_PANEL = 11  # lines of a bed in full, without its waveforms
_TALLEST_WAVE = 8
_ROOM_FOR_THREE_WAVES = 15
_COLOURS = {"hr_bpm": "red", "rr_bpm": "cyan", "spo2_pct": "blue", "pulse_bpm": "magenta", "pi_pct": "green"}
_WAVES = (
    (HAS_RESP_BAND, "breathing", "Breathing, by radar", _BREATHING_S, _COLOURS["rr_bpm"]),
    (block.ANY_OXIMETER, "pulse", "Pulse, at the finger", _PULSE_S, _COLOURS["pulse_bpm"]),
    (block.ANY_FRAMES, "heart", "Heart band, by radar", _PULSE_S, _COLOURS["hr_bpm"]),
)


def show(ward: Ward, truth: Truth | None = None) -> None:
    """Draws until the ward has ended: once for each second of the first bed, and at once if a link changes."""
    console = Console(force_terminal=True)
    drawn = None
    drawn_s = 0.0
    with console.screen():
        while ward.running:
            size = console.size
            news = size, ward.beds[0].recent.latest.time_s, [(b.recent.status.problem, b.notice) for b in ward.beds]
            if news != drawn or time.monotonic() - drawn_s > _REDRAW_S + _LOOK_S:
                if drawn and drawn[0] != size:
                    console.clear()
                drawn, drawn_s = news, time.monotonic()
                ascii_only = console.options.ascii_only or console.legacy_windows
                lines = Screen(size.width - 1, ascii_only, truth).lines(ward.beds, size.height)
                console.print(Segments(_segments(lines)), end="", crop=False)
            time.sleep(_LOOK_S)


def _segments(lines: list[Line]) -> Iterator[Segment]:
    for y, line in enumerate(lines):
        yield Control.move_to(0, y).segment
        yield from (Segment(text, Style.parse(style) if style else None) for text, style in line)


class Screen:
    def __init__(self, width: int, ascii_only: bool = False, truth: Truth | None = None) -> None:
        self._width, self._ascii_only, self._truth = width, ascii_only, truth

    def lines(self, beds: list[Bed], height: int) -> list[Line]:
        """Exactly `height` lines, each exactly as wide as the screen."""
        room = height - 1
        each = room // len(beds)
        if each >= _LEAST_PANEL and self._width >= _NUMBER_WIDTH + _REMARK_WIDTH:
            lines = [line for bed in beds for line in self._padded(self._panel(bed, each), each)]
        else:
            lines = self._table(beds, room)
        footer = self._ends([(f" {_WARNING}", "bold"), ("  Classes are for a resting adult.", "dim")], "Ctrl-C ends")
        return [self._fitted(line) for line in (*self._padded(lines, room), footer)]

    def _panel(self, bed: Bed, height: int) -> list[Line]:
        reading = bed.recent.latest
        place = f"  {bed.stream.port}" if not self._truth else "  simulated sleeper"
        title = [(f" {self._plain(bed.stream.bed or 'bedwatch')}", "bold reverse"), (self._plain(place), "reverse")]
        clock = f"{words.duration(reading.time_s)} elapsed   {datetime.now():%H:%M:%S}"
        top = [self._ends(title, clock, "reverse"), [(" ", ""), self._headline(bed), *self._distance(reading)]]
        numbers = list(self._numbers(bed, reading))
        bottom = list(self._link(bed))
        spare = height - len(top) - len(numbers) - len(bottom)
        if spare < 0:
            return [*top, *numbers[1:], *bottom][:height]
        middle = list(self._waves(bed, spare))
        if problem := bed.recent.status.problem:  # no waves, and the end of a long message says what to do
            text = textwrap.wrap(self._plain(problem), self._width - 2)
            middle = [[], *([(f" {each}", "red")] for each in text)] if cell_len(top[1][1][0]) >= self._width else []
        return [*top, *numbers, *self._padded(middle, spare), *bottom]

    def _headline(self, bed: Bed) -> tuple[str, str]:
        reading, problem = bed.recent.latest, bed.recent.status.problem
        if problem:
            return self._plain(f"No readings: {problem}"), "bold red"
        if not reading.time_s:
            return ("Waiting for the first second" if bed.stream.description else "Connecting"), "bold"
        doubtful = reading.state in ("pause", "unclear") or reading.radar == "offline"
        return words.state(reading), "bold yellow" if doubtful else "bold"

    def _distance(self, reading: Reading) -> Line:
        if not (text := words.distance(reading)):
            return []
        true_m = self._truth(reading.time_s).get("distance_m") if self._truth else None
        return [(f"   {text}", ""), (f" (truth {true_m:.2f})" if true_m else "", "dim")]

    def _numbers(self, bed: Bed, reading: Reading) -> Iterator[Line]:
        spare = self._width - _NUMBER_WIDTH - _REMARK_WIDTH
        truth = self._truth(reading.time_s) if self._truth and spare >= _TRUTH_WIDTH else None
        heading = f"{'truth':>6}  " if truth is not None else ""
        trend_width = min(spare - len(heading) - 1, 60)
        history = self._history(bed, trend_width) if trend_width >= 10 else []
        span = f"last {round(len(history) / 60)} min".rjust(trend_width) if history else ""
        yield [(f"{'':{_NUMBER_WIDTH}}{heading}{'':{_REMARK_WIDTH}}{span}", "dim")]
        for vital in words.VITALS:
            value = getattr(reading, vital.column)
            remark, is_notable = vital.remark(reading)
            style = "dim" if value is None else "yellow" if is_notable else ""
            line = [
                (f" {vital.title:<12}", ""),
                (f"{vital.shown(value):>6}", "dim" if value is None else "bold"),
                (f" {vital.unit:<5}", "dim"),
            ]
            if truth is not None:
                line.append((f"{vital.shown(truth.get(vital.column)):>6}  ", "dim"))
            line.append((f"{remark:<{_REMARK_WIDTH}}", style))
            if history and len(remark) <= _REMARK_WIDTH:
                values = np.array([each and getattr(each, vital.column) for each in history], np.float64)
                trend = charts.trend(values, trend_width, vital.least_span, self._ascii_only)
                line.append((trend, _COLOURS[vital.column]))
            yield line
        for title, text in (("HRV", words.variability(reading)), ("Rhythm", words.rhythm(reading))):
            style = "yellow" if title == "Rhythm" and reading.rhythm == "irregular" else ""
            blank = f"{'--':>6}{'':{6 + len(heading)}}{words.why_no_beats(reading)}"
            yield [(f" {title:<12}", ""), (f"    {text}", style) if text else (blank, "dim")]

    @staticmethod
    def _history(bed: Bed, width: int) -> list[Reading | None]:
        """A whole number of seconds to a character, and always the same seconds, so that a trend does not shimmer."""
        step = round(_TREND_S / width)
        past = [reading for reading, _ in bed.recent.seconds(step * width)]
        to_come = -past[-1].time_s % step if past else 0
        return [*[None] * step * width, *past, *[None] * to_come][-step * width :]

    def _waves(self, bed: Bed, room: int) -> Iterator[Line]:
        waves = [wave[1:] for wave in _WAVES if bed.recent.fitted & wave[0]][
            : 3 if room >= _ROOM_FOR_THREE_WAVES else 2
        ]
        height = min(room // len(waves) - 1, _TALLEST_WAVE) if waves else 0
        for name, title, seconds, colour in waves if height > 0 else ():
            rule = "-" if self._ascii_only else "─"
            yield [(f" {title}, last {seconds} s ".ljust(self._width - 1, rule), "dim")]
            samples, low, high = _trace(bed, name, seconds)
            for text in charts.waveform(samples, low, high, self._width - 2, height, self._ascii_only):
                yield [(f" {text}", colour)]

    def _link(self, bed: Bed) -> Iterator[Line]:
        status = bed.recent.status
        losses = words.losses(status)
        up = status.received_s and not status.problem
        yield [
            (" Link ", ""),
            ("up", "green") if up else ("down", "red"),
            (f", {losses}", "" if losses == "nothing lost" else "yellow"),
        ]
        line = [(self._plain(f" Log {bed.log}" if bed.log and bed.room_days != 0 else " Not logging"), "")]
        if bed.publisher:
            state = bed.publisher.state
            line = [(" MQTT ", ""), (state, "green" if state == "connected" else "yellow"), ("  ", ""), *line]
        yield line
        if bed.room_warning:
            yield [(self._plain(f" {bed.room_warning[0].upper()}{bed.room_warning[1:]}"), "bold yellow")]
        if bed.notice:
            yield [(self._plain(f" {bed.notice[0]:%H:%M:%S} {bed.notice[1]}"), "dim")]

    def _table(self, beds: list[Bed], room: int) -> list[Line]:
        name_width = min(max(4, *(cell_len(bed.label) for bed in beds)), max(self._width // 5, 4))
        titles = "".join(f"{title:>7}" for title in ("Heart", "Breath", "SpO2", "Pulse", "PI"))
        lines = [self._ends([(f" {'Bed':<{name_width}}{titles}", "reverse")], f"{datetime.now():%H:%M:%S}", "reverse")]
        uncalibrated = any("uncalibrated" in words.spo2_note(bed.recent.latest) for bed in beds)
        lines += [[(self._plain(f" {text}"), "bold yellow")] for text in {bed.room_warning for bed in beds} if text][:1]
        room -= len(lines) + uncalibrated
        shown = beds if len(beds) <= room else beds[: max(room - 1, 0)]
        for bed in shown:
            reading = bed.recent.latest
            line = [(" " + set_cell_size(self._plain(bed.label), name_width), "bold")]
            for vital in words.VITALS:
                value = getattr(reading, vital.column)
                star = "*" if vital.column == "spo2_pct" and "uncalibrated" in words.spo2_note(reading) else ""
                star = "?" if vital.column == "pulse_bpm" and value and reading.pulse_note else star
                style = "dim" if value is None else "bold" if vital.class_of(value) == "normal" else "bold yellow"
                line.append((f"{vital.shown(value) + star:>7}", style))
            if self._width < _NUMBER_WIDTH + _REMARK_WIDTH and 3 * len(beds) <= room:
                lines += [line, [(" " * (name_width + 3), ""), self._headline(bed)]]
            else:
                lines.append([*line, ("  ", ""), self._headline(bed)])
            if 2 * len(beds) <= room:
                lines.append([(" " * (name_width + 3) + self._aside(bed), "dim")])
        if len(shown) < len(beds):
            lines.append([(f" and {len(beds) - len(shown)} more: make the window taller", "yellow")])
        if uncalibrated:
            lines.append([(" * uncalibrated", "dim")])
        return lines

    def _aside(self, bed: Bed) -> str:
        """What a bed's line in the table has no room for."""
        reading = bed.recent.latest
        if bed.recent.status.problem:
            return self._plain(bed.recent.status.problem)
        parts = [vital.why_blank(reading) for vital in words.VITALS if getattr(reading, vital.column) is None]
        if distance := words.distance(reading):
            parts.append(distance)
        if reading.rhythm == "irregular":
            parts.append(f"pulse {words.rhythm(reading)}")
        parts.append(words.losses(bed.recent.status))
        if bed.publisher and bed.publisher.state != "connected":
            parts.append(f"MQTT {bed.publisher.state}")
        return "; ".join(dict.fromkeys(parts))

    def _plain(self, text: str) -> str:
        text = names.printable(text)
        return text.encode("ascii", "replace").decode() if self._ascii_only else text

    def _ends(self, left: Line, right: str, style: str = "dim") -> Line:
        """`right` is left out if there is no room for it."""
        gap = self._width - sum(cell_len(text) for text, _ in left) - 1
        return [*left, (f"{right if len(right) < gap else '':>{max(gap, 0)}} ", style)]

    def _fitted(self, line: Line) -> Line:
        """A number that does not fit is left out whole: half of one would be another number."""
        fitted, room = [], self._width
        for text, style in line:
            if (length := cell_len(text)) > room:
                text = set_cell_size(text, room).rstrip("0123456789.")
                fitted.append((set_cell_size(text, room), style))
                return fitted
            fitted.append((text, style))
            room -= length
        return [*fitted, (" " * room, "")]

    @staticmethod
    def _padded(lines: list[Line], height: int) -> list[Line]:
        return [*lines, *[[]] * height][:height]


def _trace(bed: Bed, name: str, seconds: int) -> tuple[charts.Floats, float, float]:
    """A wave's newest samples, and the range to draw. An empty bed's or probe's noise is not shown as a wave."""
    radar = name != "pulse"
    past = bed.recent.seconds(_SCALE_S if radar else seconds)
    bands = np.full((len(past), 2, 1), np.nan)
    if radar and bed.recent.fitted & block.ANY_FRAMES:
        bands = with_plain_beats(bed.bands.of(past, bed.stream.description))
    blocks = (second.block if second else Block(0, 0) for _, second in past)
    waves = [of_second(*each)[WAVES.index(name)] for each in zip(blocks, bands, strict=True)]
    blank = np.full(max(map(len, waves), default=1), np.nan)
    waves = [wave if len(wave) > 1 else blank for wave in waves]  # so that a gap keeps its width
    parts = [np.full_like(wave, np.nan) for wave in waves[-1:]] * seconds
    calm = []
    for (reading, _), wave in zip(past, waves, strict=True):
        vacant = reading.state in ("empty", "unclear") if radar else reading.probe == "no_finger"
        parts.append(wave * (np.nan if vacant else 1))
        if reading.state != "moving" and not np.isnan(parts[-1][0]):
            calm.append(parts[-1])
    shown = np.concatenate(parts[-seconds:])
    if np.isnan(shown).all():
        return np.full(2, np.nan), 0, 1
    low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
    if radar and calm:
        # The scale of the last minutes' breaths: a pause stays flat, and a movement does not flatten what follows.
        bottom, top = np.percentile(np.concatenate(calm)[:: len(calm[0]) // 8], (1, 99))
        middle = float(np.nanmean(shown.clip(bottom, top))) if high - low > top - bottom else (low + high) / 2
        return shown, middle - 0.55 * (top - bottom), middle + 0.55 * (top - bottom)
    return shown, low, high
