"""Arithmetic that stays within a small int."""

from ..viper import micropython


def scaled(value: int, times: int, over: int) -> int:
    """value * times // over, where the product would not be a small int."""
    return value // over * times + value % over * times // over


@micropython.viper
def square_root(value: int) -> int:
    """Rounded down, for 0 to 2**30."""
    root = 0
    bit = 1 << 14
    while bit:
        if (root + bit) * (root + bit) <= value:
            root += bit
        bit >>= 1
    return root


@micropython.viper
def toward(mean: int, value: int, steps: int) -> int:
    """A running mean's next value: one part in `steps` of the way, rounded outwards so that it never stalls short."""
    return mean + (value - mean + (steps - 1 if value > mean else 0)) // steps


@micropython.viper
def octaves(value: int, unit: int) -> int:
    """log2(value / unit) in 1/16, within 0.1, for 0 to 2**26. One is added to each, so either may be zero."""
    value += 1
    unit += 1
    whole = -16
    while value >= 2 * unit:
        unit <<= 1
        whole += 16
    while value < unit:
        value <<= 1
        whole -= 16
    return whole + 16 * value // unit
