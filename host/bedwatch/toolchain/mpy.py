"""The .mpy container, version 6 (py/persistentcode.c), as far as is needed to replace its viper machine code."""

import io
from collections.abc import Callable
from typing import NamedTuple

_HEADER_BYTES = 4
_SIZED_OBJECTS_FROM, _STRINGS, _TUPLE = 5, (5, 6), 10  # types of constant
_VIPER, _NUMBERS_AFTER_CODE = 2, (0, 1, 1, 3)  # by kind: bytecode, native, viper, assembler
_HAS_CHILDREN = 4


class MpyFormat(NamedTuple):
    version: int
    sub_version: int
    architecture: str | None  # None without a native code emitter

    def __str__(self) -> str:
        return f".mpy {self.version}.{self.sub_version} for {self.architecture}"


def with_viper_code(mpy: bytes, change: Callable[[bytes], bytes]) -> bytes:
    """`mpy`, from mpy-cross, with each viper function's code passed through `change`."""
    source = io.BytesIO(mpy)
    source.seek(_HEADER_BYTES)
    names, constants = _read_number(source), _read_number(source)
    for _ in range(names):
        if not (length := _read_number(source)) & 1:  # or else it is built in
            source.read(length // 2 + 1)
    for _ in range(constants):
        _skip_constant(source)
    return mpy[: source.tell()] + _function(source, change)


def _skip_constant(source: io.BytesIO) -> None:
    kind = source.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_read_number(source)):
            _skip_constant(source)
    elif kind >= _SIZED_OBJECTS_FROM:
        source.read(_read_number(source) + (kind in _STRINGS))


def _function(source: io.BytesIO, change: Callable[[bytes], bytes]) -> bytes:
    length, flags = divmod(_read_number(source), 8)
    code = change(source.read(length)) if flags & 3 == _VIPER else source.read(length)
    parts = [_number(8 * len(code) + flags), code]
    parts += [_number(_read_number(source)) for _ in range(_NUMBERS_AFTER_CODE[flags & 3])]
    if flags & _HAS_CHILDREN:
        children = _read_number(source)
        parts += [_number(children), *(_function(source, change) for _ in range(children))]
    return b"".join(parts)


def _read_number(source: io.BytesIO) -> int:
    """Seven bits a byte, high ones first. The top bit says that more follow."""
    value = 0
    while (byte := source.read(1)[0]) & 0x80:
        value = (value | byte & 0x7F) << 7
    return value | byte


def _number(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
