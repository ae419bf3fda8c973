"""The board's side of bedwatch.checkup.known_answer: the core, stepped by hand."""

import binascii
import io

from bedwatch_core.block import SECOND, Block
from bedwatch_core.monitor import Monitor

monitor, samples = Monitor(), Block()
kept: list[list[bytes]] = []


def keep(sections: list[bytes], most: int) -> None:
    kept.append([binascii.a2b_base64(text) for text in sections])
    del kept[:-most]


def run_core() -> None:
    monitor.step(samples)


def step(index: int, second: int) -> list[int]:
    for buffer, section in zip((samples.header, samples.radar, samples.oximeter, samples.frames), kept[index]):
        io.BytesIO(section).readinto(buffer)
    samples.header[SECOND] = second
    run_core()
    return [binascii.crc32(buffer) for _, buffer in monitor.stages] + [binascii.crc32(monitor.reading)]
