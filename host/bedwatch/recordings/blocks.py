"""Signals at any rate and scale, as the one-second blocks that a board would have made of them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.protocol import RADAR_CHANNELS, Block, Event, Second, Start
from bedwatch.recordings import gain
from bedwatch.recordings.echo import Echo
from bedwatch.recordings.resample import resample
from bedwatch.recordings.source import CHUNK_SAMPLES, Samples, Signal, samples_before
from bedwatch_core import block

_OXIMETER_TOLERANCE = 0.03  # a rate this near the nominal one is a real chip's, and the core takes it as it is
_BATCH_S = 256


class _Input(NamedTuple):
    signal: Signal
    gain: gain.Gain
    slot: int  # in each pair of samples


class _Sensor(NamedTuple):
    inputs: list[_Input]
    rate_hz: float
    full_scale: int

    def batch(self, start_s: int, stop_s: int) -> Iterator[tuple[Samples, bool]]:
        """For each second, its pairs (NaN in a gap) and whether any of the file's samples are missing from it."""
        seconds = np.arange(start_s, stop_s + 1)
        edges = samples_before(seconds, self.rate_hz)
        pairs = np.zeros((edges[-1] - edges[0], 2))
        gaps = np.zeros(stop_s - start_s, bool)
        for signal, (factor, offset), slot in self.inputs:
            pairs[:, slot] = resample(signal, self.rate_hz, edges[0], edges[-1]) * factor + offset
            own_edges = samples_before(seconds, signal.rate_hz)
            gaps |= _any_between(np.isnan(signal.read(own_edges[0], own_edges[-1])), own_edges)
        gaps |= _any_between(np.isnan(pairs[:, 0] + pairs[:, 1]), edges)
        counts = np.clip(np.rint(pairs), 0, self.full_scale)
        return zip(np.split(counts, edges[1:-1] - edges[0]), gaps.tolist(), strict=True)


def _any_between(marks: NDArray[np.bool_], edges: NDArray[np.int64]) -> NDArray[np.bool_]:
    return np.array(np.diff(np.flatnonzero(marks).searchsorted(edges - edges[0])) > 0)


def _radar(signals: Mapping[str, Signal]) -> tuple[int, _Sensor]:
    fitted = [(signals[role], bit, slot) for role, (bit, slot) in RADAR_CHANNELS.items() if role in signals]
    top = block.RADAR_FULL_SCALE
    inputs = [_Input(signal, gain.spread(signal, top), slot) for signal, _, slot in fitted]
    return sum(bit for _, bit, _ in fitted), _Sensor(inputs, block.RADAR_HZ, top)


def _oximeter(signals: Mapping[str, Signal]) -> tuple[int, _Sensor]:
    colours = [signals[role] for role in ("red", "ir") if role in signals]
    if len(colours) == 2:
        bits, inputs = block.RED_IR, [_Input(colour, gain.light(colour), i) for i, colour in enumerate(colours)]
    elif colours:
        bits, inputs = block.PLETH, [_Input(colours[0], gain.light_as_pleth(colours[0]), 1)]
    elif pleth := signals.get("pleth"):
        bits, inputs = block.PLETH, [_Input(pleth, gain.spread(pleth, block.OXIMETER_FULL_SCALE), 1)]
    else:
        bits, inputs = 0, []
    rates = [each.signal.rate_hz for each in inputs]
    native = len(set(rates)) == 1 and abs(rates[0] / block.OXIMETER_HZ - 1) <= _OXIMETER_TOLERANCE
    return bits, _Sensor(inputs, rates[0] if native else block.OXIMETER_HZ, block.OXIMETER_FULL_SCALE)


def events(signals: Mapping[str, Signal], seconds: int, echo: Echo | None = None) -> Iterator[Event]:
    """`signals` is by role. With `echo`, it makes one kind of radar and one of oximeter at most."""
    (radar_bits, radar), (oximeter_bits, oximeter) = _radar(signals), _oximeter(signals)
    channels = radar_bits | oximeter_bits | (echo.channels if echo else 0)
    millihertz = round(1000 * oximeter.rate_hz)
    fastest_hz = max(signal.rate_hz for signal in (*signals.values(), *(echo.signals if echo else ())))
    batch_s = max(1, min(_BATCH_S, int(CHUNK_SAMPLES / fastest_hz)))
    yield Start()
    for start in range(0, seconds, batch_s):
        stop = min(start + batch_s, seconds)
        packed = echo.batch(start, stop) if echo else [b""] * (stop - start)
        batches = zip(radar.batch(start, stop), packed, oximeter.batch(start, stop), strict=True)
        for second, ((bands, radar_gap), frames, (light, oximeter_gap)) in enumerate(batches, start):
            if echo:
                radar_gap = not frames
            if oximeter_gap:
                light = light[~np.isnan(light).any(axis=1)]
            yield Second(
                Block(
                    second,
                    channels,
                    block.RADAR_GAP * radar_gap | block.OXIMETER_GAP * oximeter_gap,
                    bands.astype("<u2").tobytes() if radar_bits and not radar_gap else b"",
                    light.astype("<i4").tobytes() if oximeter_bits else b"",
                    millihertz,
                    frames,
                )
            )
