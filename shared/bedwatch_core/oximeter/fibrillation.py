"""Whether 64 beat intervals are irregular in the way of atrial fibrillation. A hint, never a diagnosis.

Plot each change of interval against the one before, on a grid. Fibrillation is random, so it keeps landing in new
cells. Other irregular rhythms reach many cells too, but give themselves away: their steps are large for the number of
cells (a few patterns, repeated), two intervals predict the next (breathing, bigeminy), or an early beat is followed by
a pause (ectopic beats). A network weighs those four measures.
"""

from ..buffers import SCRATCH
from ..decision import EVEN, infer
from ..viper import const, halfwords, ptr16, words
from . import fitted_networks

WINDOW = const(64)
SHORTEST_MS = const(200)  # anything outside these is a gap or a false beat, and is left out
LONGEST_MS = const(3000)
_FEWEST_INTERVALS = const(48)

_MEAN = const(384)  # intervals are scaled to this mean, so that the heart rate plays no part
_CELL_BITS = const(5)  # a cell is a twelfth of the mean interval wide
_HALF_CELL = const(16)
_ROWS = const(16)  # and as many columns; the grid wraps round
_LARGE_STEP = const(96)  # a quarter of the mean
_LARGEST = const(192)  # above the mean; clipped, so that one pause cannot rule the correlation
_NONE = const(255)  # no interval yet

_grid = halfwords(_ROWS)  # scratch: a bit for each cell
MEASURES = words(4)


def _mean_ms(ring: ptr16, longest_ms: int) -> int:
    """Of the usable intervals; 0 if they are too few."""
    total = count = 0
    for i in range(WINDOW):
        interval = ring[i]
        if interval >= SHORTEST_MS and interval <= longest_ms:
            total += interval
            count += 1
    return total // count if count >= _FEWEST_INTERVALS else 0


def _plot(ring: ptr16, oldest: int, longest_ms: int, mean_ms: int) -> None:
    a = b = c = _NONE  # three intervals in a row, less the mean
    cells = steps = lag_1 = lag_2 = 0
    energy = _MEAN  # small beside that of any irregular pulse; it keeps the correlations small
    rebounds = 1  # out of `drops`; one in three is what chance gives
    drops = 3
    grid = _grid
    for i in range(_ROWS):
        grid[i] = 0
    for i in range(WINDOW):
        interval = ring[(oldest + i) & (WINDOW - 1)]
        if interval < SHORTEST_MS or interval > longest_ms:
            continue
        a = b
        b = c
        c = interval * _MEAN // mean_ms - _MEAN
        if c > _LARGEST:
            c = _LARGEST
        if a == _NONE:
            continue
        row = (b - a + _HALF_CELL) >> _CELL_BITS & (_ROWS - 1)
        bit = 1 << ((c - b + _HALF_CELL) >> _CELL_BITS & (_ROWS - 1))
        if not grid[row] & bit:
            grid[row] |= bit
            cells += 1
        step = c - a if c > a else a - c
        steps += step if step < _LARGE_STEP else _LARGE_STEP
        if a - b > _LARGE_STEP:
            drops += 1
            if c > a:
                rebounds += 1
        lag_1 += b * c
        lag_2 += a * c
        energy += c * c
    # The share of an interval that the two before it predict, in 4096ths, from the correlations in 64ths.
    predicted = min(((lag_1 << 6) // energy) ** 2, 4095)
    partial = min(abs((lag_2 << 6) // energy - (predicted >> 6)), 64)
    predicted += (partial * partial << 12) // (4096 - predicted)
    MEASURES[0] = cells
    MEASURES[1] = steps
    MEASURES[2] = min(predicted, 4096)
    MEASURES[3] = 256 * rebounds // drops


def measure(intervals_ms: ptr16, oldest: int) -> bool:
    """Fills MEASURES from a ring of WINDOW intervals, unless more than a quarter of them are unusable."""
    longest_ms = min(2 * _mean_ms(intervals_ms, LONGEST_MS), LONGEST_MS)  # a longer one hides a missed beat
    mean_ms = _mean_ms(intervals_ms, longest_ms)
    if mean_ms:
        _plot(intervals_ms, oldest, longest_ms, mean_ms)
    return mean_ms > 0


def is_fibrillation(intervals_ms: ptr16, oldest: int) -> bool:
    return measure(intervals_ms, oldest) and SCRATCH[infer(fitted_networks.RHYTHM, MEASURES)] > EVEN
