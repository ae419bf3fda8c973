"""The payload of a THINNED frame: some seconds without their samples. docs/formats.md is the specification."""

import zlib
from collections.abc import Sequence

import numpy as np

from bedwatch.protocol import WAVES_BYTES, Block, Core, Second, join_sections, split_sections

MOST_SECONDS = 120

_HEADER_WORDS = 3  # of a second: its number, channels and flags
_WAVE_WORDS = WAVES_BYTES // 4
_MOST_BYTES = 4 * MOST_SECONDS * 256


def pack(seconds: Sequence[Second], core: Core) -> bytes:
    """Each has a whole reading, and its waves."""
    table = np.array([(*each.block[:_HEADER_WORDS], *each.reading) for each in seconds], "<i4")
    waves = np.frombuffer(b"".join(each.waves for each in seconds), "<i4").reshape(len(seconds), 2, -1)
    words = np.concatenate([table.T.ravel(), waves.swapaxes(0, 1).ravel()])
    # Neighbours are alike, so their differences have high bytes that are all but constant.
    planes = np.diff(words, prepend=np.int32(0)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    return join_sections([*map(str.encode, core), bytes([len(seconds)]), zlib.compress(planes.tobytes(), 9)])


def unpack(payload: bytes) -> list[Second]:
    """Raises ValueError if it cannot be understood."""
    version, fingerprint, (count,), packed = split_sections(payload)[:4]
    try:
        planes = np.frombuffer(zlib.decompressobj().decompress(packed, _MOST_BYTES), np.uint8).reshape(4, -1)
    except zlib.error as error:
        raise ValueError(error) from None
    words = np.cumsum(planes.T.copy().view("<i4").ravel(), dtype=np.int32).astype("<i4")
    table, waves = np.split(words, [-count * _WAVE_WORDS])
    table, waves = table.reshape(-1, count).T, waves.reshape(2, count, -1).swapaxes(0, 1)
    if table.shape[1] <= _HEADER_WORDS or table.min() < 0 or table[:, _HEADER_WORDS:].max() > 0xFFFF:
        raise ValueError("these are no readings")
    core = Core.of({"firmware": version.decode(), "core": fingerprint.decode()})
    return [
        Second(Block(*row[:_HEADER_WORDS]), tuple(row[_HEADER_WORDS:]), (), each.tobytes(), core)
        for row, each in zip(table.tolist(), waves, strict=True)
    ]
