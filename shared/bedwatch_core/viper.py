"""What lets one viper source run on a 32-bit board, on 64-bit MicroPython and on CPython.

docs/development/layout.md lists the rules that a kernel follows; tests/checked_core.py enforces them.
"""

import sys
from array import array

_MICROPYTHON = sys.implementation.name == "micropython"

# 64-bit viper zero-extends a ptr32 load. `(p[i] << pad) >> pad` restores the sign there and does nothing elsewhere.
SIGN_PAD = 32 if _MICROPYTHON and sys.maxsize >> 32 else 0


def _same(value: object) -> object:
    return value


# MicroPython's compiler knows these by name and never calls them. CPython indexes the array itself.
const = ptr8 = ptr16 = ptr32 = _same


class micropython:
    viper = _same


def octets(count: int) -> bytearray:
    return bytearray(count)


def halfwords(count: int) -> array:
    return _zeros("H", count)


def words(count: int) -> array:
    return _zeros("i", count)


def _zeros(typecode: str, count: int) -> array:
    """Made from a bytearray, it would need two holes of its size in the heap."""
    zeros = array(typecode, range(count))
    for i in range(count):
        zeros[i] = 0
    return zeros


def table16(little_endian: bytes) -> object:
    return little_endian if _MICROPYTHON else array("H", little_endian)


def as_octets(buffer: array) -> object:
    """The same memory, for a ptr8. Allocates only on CPython."""
    return buffer if _MICROPYTHON else memoryview(buffer).cast("B")


def octet_view(buffer: array) -> object:
    """The same memory as halfwords() gave, for code outside a kernel too. Keep `buffer` for as long."""
    if not _MICROPYTHON:
        return as_octets(buffer)
    import uctypes

    return uctypes.bytearray_at(uctypes.addressof(buffer), 2 * len(buffer))
