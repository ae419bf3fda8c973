"""What other radars and front ends do to a simulated sleeper's samples."""

from dataclasses import replace

import numpy as np
from scipy import signal

from bedwatch.fitting.draw import Draw
from bedwatch.frames import Frames
from bedwatch.sim.scenes import FRAME_RADARS
from bedwatch.sim.sleeper import ADC_FULL_SCALE, RADAR_HZ, Chunk
from bedwatch_core import block


def spoilt(draw: Draw, chunk: Chunk, is_empty: bool) -> Chunk:
    """Adds drift, noise in a narrow band, hum, jumps of phase, and a lower sample rate."""
    count = len(chunk.motion)
    spoils = np.zeros(count)
    if draw.chance(0.7):
        slope = draw.between(0, 3.4)
        size = draw.size(2, 300) if is_empty else draw.size(0.5, 5) * 3**slope
        spoils += size * draw.noise(count, RADAR_HZ, slope, (0.02, draw.size(0.8, 4) if draw.chance(0.5) else 60))
    if draw.chance(0.2):
        low_hz = draw.size(0.6, 2)
        size = draw.size(2, 200 if is_empty else 20)
        spoils += size * draw.noise(count, RADAR_HZ, 0, (low_hz, low_hz * draw.size(1.5, 5)))
    if draw.chance(0.1):
        mains_hz = draw.one_of({50: 1, 60: 1}) + draw.between(-0.15, 0.15)
        spoils += draw.size(3, 300) * np.sin(2 * np.pi * mains_hz * np.arange(count) / RADAR_HZ)
    if not is_empty and draw.chance(0.15):
        jumps = (draw.rng.random(count) < draw.size(0.02, 0.5) / RADAR_HZ) * draw.rng.choice([-1, 1], count)
        spoils += draw.size(20, 300) * signal.lfilter([1], [1, -0.9995], jumps)
    low_pass = signal.butter(4, draw.size(4, 15, 0.4) or 60, fs=RADAR_HZ, output="sos")
    heart_band = signal.butter(2, 0.6, "highpass", fs=RADAR_HZ, output="sos")
    added = {"resp": spoils, "motion": spoils, "heart": 3 * signal.sosfilt(heart_band, spoils)}
    middle = ADC_FULL_SCALE // 2
    for name, spoil in added.items():
        counts = signal.sosfilt(low_pass, getattr(chunk, name) + spoil - middle) + middle
        chunk = replace(chunk, **{name: counts.round().clip(0, ADC_FULL_SCALE).astype(np.uint16)})  # type: ignore[arg-type]
    return chunk


def false_target(draw: Draw, chunk: Chunk) -> Chunk:
    """A radar that finds its own target may find one in noise, and send its steps."""
    hz, size, tails = FRAME_RADARS["ld6002"].frame_hz, draw.size(0.03, 0.5), draw.size(1.5, 20)
    steps = np.angle(np.exp(1j * size * draw.rng.standard_t(tails, (len(chunk.frames), hz, 1))))
    return replace(
        chunk, frames=[Frames((0,), np.arange(hz) / hz, block.PHASE_PER_RADIAN * each + 0j) for each in steps]
    )
