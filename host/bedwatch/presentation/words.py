"""A reading and the link's health in plain words. Every blank has a reason, and nothing is worded as a diagnosis."""

from collections.abc import Callable
from typing import NamedTuple

from bedwatch.device.stream import Status
from bedwatch.readings import Reading
from bedwatch.recordings.wall_clock import WallClock
from bedwatch.toolkit import classes

_STATES = {
    "starting": "Starting",
    "empty": "Bed empty",
    "moving": "In bed, moving",
    "still": "In bed, lying still",
    "pause": "In bed, pause in breathing",
    "unclear": "Unclear whether anyone is in bed",
}
_STATE_REASONS = {
    "starting": "starting",
    "empty": "nobody in bed",
    "moving": "moving",
    "pause": "pause in breathing",
    "unclear": "no clear sign of a sleeper",
}
_RADAR_REASONS = {
    "absent": "no radar",
    "gap": "samples were lost",
    "flat": "radar signal is flat",
    "railed": "radar signal is off scale",
    "offline": "radar does not answer",
}
_PROBE_REASONS = {
    "absent": "no oximeter",
    "starting": "starting",
    "no_finger": "no finger in the probe",
    "clipped": "probe signal is off scale",
    "stuck": "probe signal is stuck",
    "gap": "samples were lost",
    "motion": "finger is moving",
    "no_pulse": "no steady pulse signal",
    "swapped": "low oxygen, or red and IR swapped",
    "offline": "oximeter does not answer",
    "ambient_light": "too much outside light",
    "wrong_rate": "oximeter's rate is wrong",
    "not_a_pulse": "flicker or tremor, not a pulse",
    "noisy": "too noisy for SpO2",
    "inverted": "pulse wave is upside down",
}
PULSE_NOTES = {
    "uneven": "uneven beats",
    "weak_beats": "weak beats",
    "missed_beats": "missed beats",
}
_CLASSES = {
    "NORMAL": "normal",
    "NORMAL_SINUS": "normal",
    "BRADYCARDIA": "slow",
    "TACHYCARDIA": "fast",
    "SEVERE_TACHYCARDIA": "very fast",
    "BRADYPNEA": "slow",
    "TACHYPNEA": "fast",
    "SEVERE_TACHYPNEA": "very fast",
    "MILD_HYPOXEMIA": "a little low",
    "MODERATE_HYPOXEMIA": "low",
    "SEVERE_HYPOXEMIA": "very low",
    "BORDERLINE": "borderline",
    "LOW_PERFUSION": "weak",
}
NO_LINK = "no data from the board"


class Vital(NamedTuple):
    column: str
    title: str
    unit: str
    places: int
    classify: Callable[[float], str]
    least_span: float  # of its trend's scale, so that a steady value looks steady
    by_radar: bool = False

    def shown(self, value: float | None) -> str:
        return "--" if value is None else f"{value:.{self.places}f}"

    def class_of(self, value: float) -> str:
        """Of the number as it is shown, so that the two never seem to disagree."""
        return _CLASSES[self.classify(float(self.shown(value)))]

    def why_blank(self, reading: Reading) -> str:
        return radar_reason(reading) if self.by_radar else probe_reason(reading)

    def remark(self, reading: Reading, instead_of_class: str | None = None) -> tuple[str, bool]:
        """What stands beside the number, or in its place; and whether that deserves notice."""
        value = getattr(reading, self.column)
        if value is None:
            return self.why_blank(reading), False
        is_notable = instead_of_class is None and self.class_of(value) != "normal"
        parts = [self.class_of(value) if instead_of_class is None else instead_of_class]
        if self.column == "spo2_pct" and reading.spo2_note:
            parts.append(spo2_note(reading))
        if self.column == "pulse_bpm" and reading.pulse_note:
            return pulse_doubt(reading), True
        if self.column == "hr_bpm" and reading.hr_confidence is not None:
            parts.append(f"confidence {reading.hr_confidence:.0%}")
        return ", ".join(filter(None, parts)), is_notable


VITALS = (
    Vital("hr_bpm", "Heart rate", "bpm", 0, classes.heart_rate_class, 10, by_radar=True),
    Vital("rr_bpm", "Breathing", "/min", 1, classes.breathing_class, 4, by_radar=True),
    Vital("spo2_pct", "SpO2", "%", 0, classes.spo2_class, 6),
    Vital("pulse_bpm", "Pulse", "bpm", 0, classes.heart_rate_class, 10),
    Vital("pi_pct", "Perfusion", "%", 1, classes.perfusion_class, 1),
)
VITAL_OF = {vital.column: vital for vital in VITALS}


def state(reading: Reading) -> str:
    """A radar that is out of order leaves the state at `starting`, which would promise a reading."""
    known = None if reading.radar in _RADAR_REASONS else _STATES.get(reading.state or "")
    return known or radar_reason(reading).capitalize()


def distance(reading: Reading) -> str | None:
    return None if reading.distance_m is None else f"{reading.distance_m:.2f} m from the radar"


def radar_reason(reading: Reading) -> str:
    if reading.radar is None and reading.state is None:
        return NO_LINK
    return _RADAR_REASONS.get(reading.radar or "") or _STATE_REASONS.get(reading.state or "", "no clear signal")


def probe_reason(reading: Reading) -> str:
    if reading.probe == "ok" and reading.pulse_note and reading.pulse_bpm is None:
        return "too many missed beats"
    return NO_LINK if reading.probe is None else _PROBE_REASONS.get(reading.probe, "no clear signal")


def spo2_note(reading: Reading) -> str:
    return (reading.spo2_note or "").replace("clamped", "at its limit").replace("_", ", ")


def pulse_doubt(reading: Reading) -> str:
    return f"unsure: {PULSE_NOTES.get(reading.pulse_note, '')}" if reading.pulse_note else ""


def variability(reading: Reading, between: str = "   ") -> str | None:
    parts = [("RMSSD", reading.rmssd_ms, "ms"), ("SDNN", reading.sdnn_ms, "ms"), ("pNN50", reading.pnn50_pct, "%")]
    return between.join(f"{name} {value:.0f} {unit}" for name, value, unit in parts if value is not None) or None


def rhythm(reading: Reading) -> str | None:
    words = {"regular": "regular", "irregular": "looks irregular: a hint, not a diagnosis"}
    return words.get(reading.rhythm or "")


def why_no_beats(reading: Reading) -> str:
    return "collecting beats" if reading.pulse_bpm is not None else probe_reason(reading)


def duration(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def clock(time_s: float, wall: WallClock | None, length_s: int, with_seconds: bool = False) -> str:
    """The time of day if a recording knows it, and else the time since its start."""
    if wall is None:
        return duration(round(time_s))
    day = "%d %b " if length_s > 86400 else ""
    return wall.at(time_s).strftime(f"{day}%H:%M{':%S' if with_seconds else ''}")


def losses(status: Status) -> str:
    lost = _counted(
        (status.lost_s, "second"),
        (status.lost_frames, "frame"),
        (status.lost_radar_samples, "radar sample"),
        (status.lost_oximeter_samples, "oximeter sample"),
    )
    mishaps = _counted((status.outages, "outage"), (status.faults, "fault"), (status.noise_bytes, "stray byte"))
    return (f"lost {lost}" if lost else "nothing lost") + (f"; {mishaps}" if mishaps else "")


def _counted(*counts: tuple[int, str]) -> str:
    return ", ".join(f"{count} {thing}{'s' * (count != 1)}" for count, thing in counts if count)
