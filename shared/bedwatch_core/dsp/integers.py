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
