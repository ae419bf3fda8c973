"""A block's radar frames as arrays, and back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch_core import block

FARTHEST_MM = 0xFFFF  # a distance is one halfword


class Frames(NamedTuple):
    """One second's. A radar with no ranges has one, at 0 mm. For a phase, I is the phase and Q is 0."""

    distances_mm: tuple[int, ...]
    times_s: NDArray[np.float64]  # from the start of the second; negative for a frame that came late
    echo: NDArray[np.complex128]  # [frame, range], in counts: I + jQ, each from -32768 to 32767

    def pack(self) -> bytes:
        rows = np.empty((len(self.times_s), 1 + 2 * len(self.distances_mm)))
        rows[:, 0] = self.times_s * block.TICKS_A_SECOND + block.TICKS_AT_START
        rows[:, 1::2], rows[:, 2::2] = self.echo.real + block.ZERO, self.echo.imag + block.ZERO
        head = np.array([len(self.distances_mm), len(rows), *self.distances_mm], "<u2")
        return head.tobytes() + np.rint(rows).clip(0, 0xFFFF).astype("<u2").tobytes()

    @classmethod
    def unpack(cls, data: bytes) -> "Frames":
        halfwords = np.frombuffer(data, "<u2")
        first = block.DISTANCES + int(halfwords[block.RANGE_COUNT])
        distances_mm = tuple(halfwords[block.DISTANCES : first].tolist())
        rows = halfwords[first:].reshape(-1, 1 + 2 * len(distances_mm)).astype(np.float64)
        echo = np.asarray(rows[:, 1::2] - block.ZERO + 1j * (rows[:, 2::2] - block.ZERO))
        return cls(distances_mm, (rows[:, 0] - block.TICKS_AT_START) / block.TICKS_A_SECOND, echo)


def channel_names(distances_mm: tuple[int, ...]) -> list[str]:
    """I then Q, for each range."""
    return [f"{part}_{mm}mm" if any(distances_mm) else part for mm in distances_mm for part in "iq"]
