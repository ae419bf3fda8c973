"""Which radars can play a recording."""

from collections.abc import Iterable

import numpy as np

from bedwatch.errors import BedwatchError
from bedwatch.frames import Frames
from bedwatch.protocol import Block
from bedwatch.sim.scenes import FRAME_RADARS
from bedwatch_core import block


def radar_to_play(blocks: Iterable[Block], wanted: str | None, name: str) -> str:
    """The one that is wanted, or else the one that suits best."""
    holds, suitable = _suitable(blocks)
    if wanted and wanted not in suitable:
        advice = "leave out --radar" if suitable == ["none"] else f"use --radar {' or '.join(suitable)}"
        raise BedwatchError(f"--radar {wanted} cannot play {name}, which holds {holds}: {advice}")
    return wanted or suitable[0]


def _suitable(blocks: Iterable[Block]) -> tuple[str, list[str]]:
    for each in blocks:
        if not each.channels & block.ANY_RADAR:
            break
        if each.channels & block.MOTION:
            return "one analogue output", ["single"]
        if each.channels & block.ANY_ANALOGUE:
            return "analogue bands", ["two_band"]
        if each.channels & block.PHASE:
            return "a phase", ["ld6002"]
        if each.frames:  # a gap does not say what its ranges are
            distances_mm = Frames.unpack(each.frames).distances_mm
            if distances_mm == (0,):
                return "I and Q with no ranges", ["iq"]
            ranged = sorted(("x4", "xm125"), key=lambda radar: _misfit_mm(distances_mm, radar))
            return f"I and Q at {len(distances_mm)} ranges", ranged
    return "no radar signal", ["none"]


def _misfit_mm(distances_mm: tuple[int, ...], radar: str) -> float:
    """How far the radar's ranges are from the nearest that was recorded."""
    return float(abs(np.subtract.outer(FRAME_RADARS[radar].distances_mm, distances_mm)).min(axis=1).mean())
