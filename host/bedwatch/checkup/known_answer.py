"""Does the core, as compiled for a board, give the host's integers there? Viper has miscompiled valid code before."""

import base64
import zlib
from typing import Any, Protocol

from bedwatch.checkup.equivalence import first_differing_stage
from bedwatch.errors import BedwatchError
from bedwatch.flashing.interpreter import onboard
from bedwatch.flashing.release import Release
from bedwatch.frames import Frames
from bedwatch.protocol import Block, Second
from bedwatch.runner import engine
from bedwatch.sim.scenes import Scene
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core.block import ECHO, MOTION, PHASE, PLETH

_SECONDS = 36  # by which every reading has a value
LOOP_S = 5  # whole breaths and whole beats, so that only these seconds have to be sent
_PIECE_BYTES = 1024  # a board's heap may have no larger hole
_RANGES = slice(4, 9)
SLEEPER = Scene(heart_bpm=132, breath_bpm=24, wander=0, sinus_arrhythmia=0, beat_jitter=0)  # soon has 64 beats


class Prompt(Protocol):
    def run(self, code: str, silence_s: float = ...) -> str: ...
    def value(self, expression: str, silence_s: float = ...) -> Any: ...


def blocks() -> list[Block]:
    """Two bands and two colours for long enough to fill every window, and then the other kinds of input."""
    chunk = Sleeper(SLEEPER).read(LOOP_S)
    loop, others = list(chunk.blocks()), list(chunk.blocks(MOTION | PLETH))[:2]
    others += [_few_ranges(each) for each in Sleeper(SLEEPER, radar="x4").read(3).blocks(ECHO)]
    others += Sleeper(SLEEPER, radar="ld6002").read(1).blocks(PHASE)
    return [loop[second % LOOP_S]._replace(second=second) for second in range(_SECONDS)] + others


def _few_ranges(samples: Block) -> Block:
    """Those around the sleeper are enough, and far quicker to send."""
    distances_mm, times_s, echo = Frames.unpack(samples.frames)
    return samples._replace(frames=Frames(distances_mm[_RANGES], times_s, echo[:, _RANGES]).pack())


class Exercise:
    """The core in `folder` on the board, and the host's, kept in step."""

    def __init__(self, prompt: Prompt, folder: str) -> None:
        self._prompt, self._host = prompt, engine.InProcess()
        self._sent: list[list[bytes]] = []  # the board keeps as many
        prompt.run(f"import sys; sys.path.insert(0, {folder!r})")
        prompt.run(onboard("exercise", "checkup"), 60)

    def step(self, block: Block) -> None:
        monitor, sections = self._host.monitor, block._replace(second=0).sections()
        self._host.step(Second(block))
        if sections not in self._sent:
            self._sent = [*self._sent, sections][-LOOP_S:]
            self._prompt.run(f"begin_block({LOOP_S})")
            for n, section in enumerate(sections):
                for at in range(0, len(section), _PIECE_BYTES):
                    self._prompt.run(f"keep({n}, {at}, {base64.b64encode(section[at : at + _PIECE_BYTES])!r})")
        theirs = self._prompt.value(f"step({self._sent.index(sections)}, {block.second})")
        stage = first_differing_stage(monitor, theirs)
        if stage or theirs[-1] != zlib.crc32(monitor.reading):
            raise _miscompiled(f"stage {stage or 'reading'} at {block.second + 1} s")


def _miscompiled(where: str) -> BedwatchError:
    return BedwatchError(
        f"the board's arithmetic differs from the host's, first in {where}:"
        " install another MicroPython release, and report this"
    )


def check(prompt: Prompt, release: Release) -> None:
    """Reaches every viper kernel that this board can run."""
    exercise = Exercise(prompt, release.folder)
    for block in blocks():
        exercise.step(block)
    prompt.run(onboard("kernels", "checkup"), 60)
    if wrong := prompt.value("wrong_kernels()"):
        raise _miscompiled(wrong[0])
