"""The board's side of bedwatch.checkup.known_answer: the core, stepped by hand."""

import binascii
import gc
import io

from bedwatch_core.block import SECOND, Block

samples = Block()  # the largest buffer, before imports break up the heap

from bedwatch_core.monitor import Monitor  # noqa: E402

gc.collect()
monitor = Monitor()
kept: list[list[tuple[int, int, bytes]]] = []  # blocks, each in pieces: which buffer, where in it, and what


def begin_block(most: int) -> None:
    kept.append([])
    del kept[:-most]


def keep(section: int, at: int, text: bytes) -> None:
    kept[-1].append((section, at, binascii.a2b_base64(text)))


def run_core() -> None:
    monitor.step(samples)


def step(index: int, second: int) -> list[int]:
    buffers = samples.header, samples.radar, samples.oximeter, samples.frames
    for section, at, piece in kept[index]:
        view = memoryview(buffers[section])
        io.BytesIO(piece).readinto(view[at // len(bytes(view[:1])) :])
    samples.header[SECOND] = second
    run_core()
    return [binascii.crc32(buffer) for _, buffer in monitor.stages] + [binascii.crc32(monitor.reading)]
