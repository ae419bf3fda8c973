import json
import struct

import numpy as np
import pytest

from bedwatch.protocol import Block, Second
from bedwatch_core import block


@pytest.fixture(scope="session")
def hello():
    def payload(**settings):
        return json.dumps({"protocol": 1, "firmware": "9.8.7", "settings": settings}).encode()

    return payload


@pytest.fixture(scope="session")
def second():
    """A second of noise over the converters' whole ranges, so that every byte value occurs."""

    def make(number, flags=0, oximeter_count=50):
        rng = np.random.default_rng(number)
        radar = b"" if flags & block.RADAR_GAP else rng.integers(0, 1 << 16, 256).astype("<u2").tobytes()
        light = struct.pack(f"<{2 * oximeter_count}i", *rng.integers(0, 1 << 18, 2 * oximeter_count))
        channels = block.RESP | block.HEART | block.RED_IR
        return Second(Block(number, channels, flags, radar, light), (number % 1000, 1, 2), (3, -4))

    return make


@pytest.fixture
def saved(tmp_path):
    def save(content, name="recording.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
