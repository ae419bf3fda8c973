"""Working space, and moving words about without a slice, which would allocate."""

from .viper import micropython, ptr8, ptr16, ptr32, words

SCRATCH = words(258)  # room for the FFT. Anyone may use it, so it holds nothing across a call to another module.


@micropython.viper
def clear(buffer: ptr32, count: int) -> object:
    for i in range(count):
        buffer[i] = 0


@micropython.viper
def clear16(buffer: ptr16, count: int) -> object:
    for i in range(count):
        buffer[i] = 0


def erase(buffer: "ptr8 | ptr16") -> None:
    """As clear(), for items of any size, where speed does not matter."""
    for i in range(len(buffer)):
        buffer[i] = 0


@micropython.viper
def copy(source: ptr32, target: ptr32, at: int, count: int) -> object:
    """target[at : at + count] = source[:count]"""
    for i in range(count):
        target[at + i] = source[i]


@micropython.viper
def shift_in(buffer: ptr32, length: int, source: ptr32, count: int) -> object:
    """buffer[:] = buffer[count:] + source[:count]"""
    for i in range(length):
        buffer[i] = buffer[i + count] if i + count < length else source[i + count - length]
