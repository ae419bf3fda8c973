"""From some seconds of a board's stream to what is wrong with its wiring, and what to change. No I/O."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bedwatch.analysis import range_profile
from bedwatch.device import usb_radars
from bedwatch.device.observation import Observation
from bedwatch.flashing import board_types
from bedwatch.frames import Frames
from bedwatch.presentation import aim
from bedwatch.presentation.finding import Finding, Level
from bedwatch.protocol import RADAR_CHANNELS, Core, Start, setting
from bedwatch.readings import from_fields
from bedwatch.runner import fingerprint
from bedwatch_core import block, health

SECONDS = 20  # a few breaths, and time for the oximeter to settle its LEDs and find the pulse

_FULL_SCALE = block.RADAR_FULL_SCALE + 1
_ADC_STEP = 1 / 4096  # this and the next three are fractions of full scale
_RAIL = 0.005
_MOST_OFFSET = 0.2
_LEAST_SWING = 8 * _ADC_STEP  # the converter's own noise spans about half this
_MOST_CLIPPED = 0.01  # of the samples
_MOST_HUM = 0.25  # of the power
_MOST_CLOCK_ERROR = 0.02  # beyond what USB's delays can explain over SECONDS
_MOST_BUSY = 0.5
_MOST_LOST = 0.01  # of a radar's frames
_LEAST_FRAME_HZ = 12  # any slower, and a heartbeat's harmonics alias
_SETTLING_S = 8  # the range profile's memory
_LOSING = "shorten its wires, and check its supply and ground"
_LOSING_ON_USB = "try another cable and no hub, and end whatever keeps this computer busy"
_HEARTBEAT_HZ = 1, 9  # which the heart band's filter passes, and the other's mostly stops

Floats = NDArray[np.float64]

_PROBE_ADVICE: dict[str | None, tuple[Level, str]] = {
    "no_finger": ("note", "the chip works, and sees no finger: put one in and run this again"),
    "starting": ("note", "it has not settled: keep the finger still and run this again"),
    "motion": ("note", "the finger is moving: keep it still and run this again"),
    "no_pulse": ("FIX", "there is light but no pulse: warm the hand, and hold the finger lightly over both LEDs"),
    "clipped": ("FIX", "too much light reaches the sensor: cover all of it with the finger"),
    "ambient_light": ("FIX", "room light is getting in: shade the probe"),
    "stuck": ("FIX", "a channel never changes: check the probe's cable, and its LEDs' supply"),
    "gap": ("FIX", "samples are being lost: shorten its wires"),
    "swapped": (
        "FIX",
        "either oxygen is low (85 % or less), or red and IR are exchanged, as on some clones. See to the person first."
        " Only if a healthy person's finger reads the same: `bedwatch flash --set swap_red_ir={other}`."
        " Set wrongly, that shows low oxygen as normal",
    ),
    "not_a_pulse": ("FIX", "the light varies, but not as a pulse does: shade the probe, and keep a still finger in it"),
    "noisy": ("FIX", "the pulse is too weak or noisy for SpO2: warm the hand, and cover both LEDs"),
    "inverted": ("FIX", "the light rises with each pulse, which gives no SpO2: refit the probe, more loosely"),
    "wrong_rate": ("FIX", "it does not give the 50 samples a second that it was set to: try another module"),
}


def diagnose(seen: Observation) -> list[Finding]:
    if _is_usb_radar(seen):  # whose firmware, link and clock are this computer's own
        return [*(Finding("FIX", "radar", problem) for problem in seen.problems), *_radar(seen)]
    return [*_firmware(seen), *_link(seen), *_radar(seen), *_oximeter(seen)]


def picture(seen: Observation) -> list[str]:
    """Echo and movement against range, if the radar has ranges."""
    profile = _profile(seen)
    return (
        list(aim.picture(profile, setting(seen.description, "range_m"))) if profile and profile.distances_m[-1] else []
    )


def _board_type(seen: Observation) -> board_types.BoardType | None:
    return board_types.load_all().get(seen.description.get("board", ""))


def _is_usb_radar(seen: Observation) -> bool:
    return seen.description.get("board") == usb_radars.BOARD_NAME


def _firmware(seen: Observation) -> Iterator[Finding]:
    hello = seen.description
    text = f"{hello.get('firmware')} for {hello.get('board')}, on MicroPython {hello.get('micropython')}"
    if fingerprint.is_this_core(core := Core.of(hello)):
        yield Finding("ok", "firmware", text)
    else:
        text = f"{text}; it runs {core}, but this is {fingerprint.this_core()}"
        yield Finding("FIX", "firmware", f"{text}: run `bedwatch flash`")
    for problem in seen.problems:
        yield Finding("FIX", "firmware", problem)
    if (busy := max(second.health[health.BUSY_US] for second in seen.seconds) / 1e6) > _MOST_BUSY:
        yield Finding("FIX", "firmware", f"it is busy {busy:.0%} of the time: does a boot.py slow the clock?")


def _link(seen: Observation) -> Iterator[Finding]:
    numbers = [second.block.second for second in seen.seconds]
    missing = numbers[-1] + 1 - len(numbers)
    if missing or seen.rejected_bytes:
        text = f"{missing} frames lost and {seen.rejected_bytes} bytes garbled: try a shorter cable, and no hub"
        yield Finding("FIX", "link", text)
    else:
        yield Finding("ok", "link", f"all {len(numbers)} frames came whole")
    if "://" not in seen.port:  # a simulated board keeps its own time
        rate_hz = block.RADAR_HZ / np.polyfit(numbers, seen.arrivals_s, 1)[0]
        text = f"{rate_hz:.1f} samples a second by this computer's clock"
        if abs(rate_hz / block.RADAR_HZ - 1) > _MOST_CLOCK_ERROR:
            yield Finding("FIX", "clock", f"{text}, so every rate is off: is this the board's own MicroPython image?")
        else:
            yield Finding("ok", "clock", text)


def _radar(seen: Observation) -> Iterator[Finding]:
    channels = seen.seconds[-1].block.channels
    if channels & block.ANY_FRAMES:
        yield from _frame_radar(seen)
    elif channels & block.ANY_ANALOGUE:
        yield from _analogue_radar(seen)
    else:
        yield Finding("note", "radar", "it is switched off: `bedwatch flash --set radar=NAME` switches it on")


def _frame_radar(seen: Observation) -> Iterator[Finding]:
    last = seen.seconds[-1]
    whole = [each.block for each in seen.seconds if each.block.frames and not each.block.flags & block.RADAR_GAP]
    frames = [Frames.unpack(each.frames) for each in whole]
    if last.block.flags & block.RADAR_OFFLINE or not any(len(each.times_s) for each in frames):
        if not _is_usb_radar(seen):
            yield Finding("FIX", "radar", "it sends no frames: check its power, its wires and the setting `radar`")
        elif not seen.problems:
            yield Finding("FIX", "radar", "it sends no frames: check its cable, and run this again")
        return
    yield _frame_rate(seen, np.concatenate([b.second + f.times_s for b, f in zip(whole, frames, strict=True)]))
    echo = np.concatenate([each.echo for each in frames if each.distances_mm == frames[-1].distances_mm])
    if last.block.channels & block.PHASE:
        if np.ptp(echo.real):
            yield Finding(
                "note", "aim", "this radar chooses its own target: keep other people and pets out of its view"
            )
        elif not echo.real.any():
            yield Finding("note", "aim", f"it sees nobody: if someone is in the bed, {aim.POINT}")
        else:
            yield Finding("FIX", "radar", "its phase never changes: if someone is in its view, switch it off and on")
        return
    yield from (
        _saturation(echo, frames[-1].distances_mm) if frames[-1].distances_mm[-1] else _iq_inputs(seen, echo[:, 0])
    )
    if any(from_fields(0, second.reading).state == "moving" for second in seen.seconds[-_SETTLING_S:]):
        yield Finding("note", "aim", "someone was moving, which hides the breathing: lie still and run this again")
    elif profile := _profile(seen):
        command = "log" if _is_usb_radar(seen) else "flash"
        yield from aim.advice(profile, setting(seen.description, "range_m"), command)


def _profile(seen: Observation) -> range_profile.RangeProfile | None:
    return range_profile.measure([Start.of(seen.description), *seen.seconds])


def _frame_rate(seen: Observation, times_s: Floats) -> Finding:
    """Counts from the first whole second, since a radar takes a few to start."""
    radar = [from_fields(0, second.reading).radar for second in seen.seconds]
    cure = _LOSING_ON_USB if _is_usb_radar(seen) else _LOSING
    if "ok" not in radar:
        return Finding("FIX", "radar", f"{len(times_s)} frames came, but no whole second of them: {cure}")
    gaps_s = sum(word != "ok" for word in radar[radar.index("ok") :])
    lost = sum(seen.seconds[-1].health[health.RADAR_FRAMES_LOST :][:1])
    rate_hz = (len(times_s) - 1) / np.ptp(times_s)
    text = f"{rate_hz:.1f} frames a second"
    if gaps_s or lost > _MOST_LOST * len(times_s):
        return Finding("FIX", "radar", f"{text}, with {lost} lost and {gaps_s} s of gaps: {cure}")
    text += f", {lost or 'none'} lost"
    if rate_hz < _LEAST_FRAME_HZ:
        return Finding("note", "radar", f"{text}; that is enough for breathing, but may give no heart rate")
    return Finding("ok", "radar", text)


def _saturation(echo: NDArray[np.complex128], distances_mm: tuple[int, ...]) -> Iterator[Finding]:
    clipped = np.mean(np.maximum(abs(echo.real), abs(echo.imag)) > (0.5 - _RAIL) * _FULL_SCALE, axis=0)
    if clipped.max() > _MOST_CLIPPED:
        text = f"the echo at {distances_mm[clipped.argmax()] / 1000:.2f} m saturates {clipped.max():.0%} of the frames"
        yield Finding("FIX", "radar", f"{text}: move the radar back, or turn it away from metal at that distance")


def _iq_inputs(seen: Observation, echo: NDArray[np.complex128]) -> Iterator[Finding]:
    signals = {"i": echo.real / _FULL_SCALE + 0.5, "q": echo.imag / _FULL_SCALE + 0.5}
    inputs = [_input(seen, role, signal, shows_hum=False) for role, signal in signals.items()]
    yield from inputs
    levels = [finding.level for finding in inputs]
    if levels == ["ok", "ok"] and _swing(signals["i"] - signals["q"]) < _LEAST_SWING:
        yield Finding("FIX", "radar", "I and Q carry one signal: check that each has a wire of its own")
    elif set(levels) == {"ok", "note"}:
        dead = "IQ"[levels.index("note")]
        yield Finding(
            "FIX", "radar", f"{dead} looks dead, since only the other moves: check its wire and its amplifier"
        )


def _analogue_radar(seen: Observation) -> Iterator[Finding]:
    last = seen.seconds[-1]
    lost, late = last.health[health.RADAR_LOST], last.health[health.RADAR_LATE]
    if lost or late:
        text = f"{lost} samples lost and {late} late: stop whatever else a boot.py starts on the board"
        yield Finding("FIX" if lost else "note", "radar", text)
    data = b"".join(second.block.radar for second in seen.seconds)
    if not data:
        return
    pairs = np.frombuffer(data, "<u2").reshape(-1, 2) / _FULL_SCALE
    inputs = [
        _input(seen, role, pairs[:, slot]) for role, (bit, slot) in RADAR_CHANNELS.items() if last.block.channels & bit
    ]
    yield from inputs
    if len(inputs) == 2 and all(finding.level == "ok" for finding in inputs):
        resp, heart = pairs.T
        if np.corrcoef(resp, heart)[0, 1] > 0.99:
            text = "both inputs carry one signal: if the radar has one output, `bedwatch flash --set radar=single`"
            yield Finding("FIX", "radar", text)
        elif _share(resp, *_HEARTBEAT_HZ) > 2 * _share(heart, *_HEARTBEAT_HZ):
            yield Finding("FIX", "radar", "the heart input has the slower signal: exchange the two wires")


def _input(seen: Observation, role: str, signal: Floats, shows_hum: bool = True) -> Finding:
    """Frames come too slowly to show hum at its own frequency."""
    board = _board_type(seen)
    full_scale_v, bias_v = (board.analogue.range_v[1], board.analogue.bias_v) if board else (3.3, 1.65)
    subject = f"radar {role} (GPIO {seen.description.get('pins', {}).get(role)})"
    mean, swing = signal.mean(), _swing(signal)
    clipped = np.mean((signal < _RAIL) | (signal > 1 - _RAIL))
    levels = f"bias {mean * full_scale_v:.2f} V, swing {swing * full_scale_v * 1000:.0f} mV"
    level: Level = "FIX"
    if clipped > 0.95 and swing < _MOST_OFFSET:
        advice = "it is stuck at a rail: check this wire, and the radar's power and ground"
    elif not np.ptp(signal):
        advice = "it never changes: check this wire, and the radar's power"
    elif shows_hum and _share(signal, 49, 51) + _share(signal, 59, 61) > _MOST_HUM and swing > _LEAST_SWING:
        advice = "much of that is mains hum: check this wire, join the radar's ground to the board's, and shield it"
    elif abs(mean - bias_v / full_scale_v) > _MOST_OFFSET:
        advice = f"bias it to {bias_v} V, and check that this wire is on"
    elif clipped > _MOST_CLIPPED:
        advice = f"{clipped:.0%} of it is clipped: unless the sleeper was moving, lower the radar's gain"
    elif swing < _LEAST_SWING:
        level, advice = "note", "that is only noise: if someone is in the bed, raise the radar's gain"
    else:
        return Finding("ok", subject, levels)
    return Finding(level, subject, f"{levels}; {advice}")


def _swing(signal: Floats) -> float:
    return float(np.subtract(*np.percentile(signal, [99, 1])))


def _share(signal: Floats, low_hz: float, high_hz: float) -> float:
    power = abs(np.fft.rfft((signal - signal.mean()) * np.hanning(len(signal)))) ** 2
    hz = np.fft.rfftfreq(len(signal), 1 / block.RADAR_HZ)
    return float(power[(low_hz <= hz) & (hz < high_hz)].sum() / power.sum())


def _oximeter(seen: Observation) -> Iterator[Finding]:
    last = seen.seconds[-1]
    reading = from_fields(0, last.reading)
    if (board := _board_type(seen)) and board.fitted.get("oximeter") == "none":
        return
    if not last.block.channels & block.ANY_OXIMETER:
        yield Finding("note", "oximeter", "it is switched off: `bedwatch flash --set oximeter=max30102` switches it on")
        return
    if last.block.flags & block.OXIMETER_OFFLINE:
        text = "it does not answer: check its power and wires, or `bedwatch flash --set oximeter=none` to do without"
        yield Finding("FIX", "oximeter", text)
        return
    lost, failures = last.health[health.OXIMETER_LOST], last.health[health.OXIMETER_FAILURES]
    if lost or failures:
        text = f"{failures} drop-outs and {lost} samples lost: check its supply, and shorten its wires"
        yield Finding("FIX", "oximeter", text)
    red_ma, ir_ma = last.health[health.RED_LED_UA] / 1000, last.health[health.IR_LED_UA] / 1000
    text = f"{last.block.oximeter_millihertz / 1000:.1f} samples a second, LEDs at {red_ma:.0f} and {ir_ma:.0f} mA"
    if reading.probe == "ok":
        yield Finding("ok", "oximeter", f"{text}; pulse {reading.pulse_bpm or 'unsure'}, PI {reading.pi_pct} %")
    else:
        level, advice = _PROBE_ADVICE.get(reading.probe, ("FIX", f"it reports {reading.probe}"))
        other = "false" if setting(seen.description, "swap_red_ir") else "true"
        yield Finding(level, "oximeter", f"{text}; {advice.format(other=other)}")
    if not setting(seen.description, "spo2_curve"):
        yield Finding("note", "oximeter", "SpO2 is uncalibrated until you set spo2_curve for this probe")
