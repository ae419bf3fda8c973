"""One small reader for each kind of array file. None of them unpickles."""

import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bedwatch.errors import BedwatchError
from bedwatch.recordings.arrays.table import ArrayTable
from bedwatch.recordings.packed import check_unpacked

_MOST_LOADED_BYTES = 2 * 10**9  # these libraries hold a whole file in memory
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15


def kind_of(head: bytes) -> str | None:
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith(b"PK\3\4") and head[30 : 30 + int.from_bytes(head[26:28], "little")].endswith(b".npy"):
        return "npz"
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        return "mat"
    return "wav" if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE" else None


def _npy(path: Path, chosen: Mapping[str, str]) -> ArrayTable:
    return ArrayTable({"": np.load(path, mmap_mode="r", allow_pickle=False)}, chosen)


def _npz(path: Path, chosen: Mapping[str, str]) -> ArrayTable:
    _check_size(path, "npz")
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                if b"'|O'" not in member.readline(1 << 14):  # objects, such as notes, are left out
                    member.seek(0)
                    arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
    return ArrayTable(arrays, chosen)


def loaded_sizes(path: Path, kind: str) -> Iterator[int]:
    """A running count of the bytes that the file unpacks to. A .mat does not state them, so they are counted."""
    yield (total := path.stat().st_size)
    if kind == "npz":
        with zipfile.ZipFile(path) as archive:
            yield sum(each.file_size for each in archive.infolist())
    elif kind == "mat":
        with path.open("rb") as file:
            header = file.read(_MAT_HEADER_BYTES)
            if header.startswith(b"MATLAB 7.3"):
                raise BedwatchError("it is in MATLAB's format 7.3: save it again with save(NAME, '-v7')")
            while len(tag := file.read(8)) == 8:
                element, size = struct.unpack("<II" if header.endswith(b"IM") else ">II", tag)
                end, inflater = file.tell() + size, zlib.decompressobj()
                while element == _MAT_COMPRESSED and (piece := file.read(min(1 << 14, end - file.tell()))):
                    yield (total := total + len(inflater.decompress(piece)))
                file.seek(end)


def _check_size(path: Path, kind: str) -> None:
    for size in loaded_sizes(path, kind):
        check_unpacked(size, path, _MOST_LOADED_BYTES)


def _fields(variables: Mapping[str, Any], parent: str = "") -> Iterator[tuple[str, Any]]:
    """A struct's fields go by their own names, unless there are several structs."""
    several = sum(isinstance(value, dict) for value in variables.values()) > 1
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{parent}{name}." if several or value.keys() & variables.keys() else parent)
        elif isinstance(value, np.ndarray | np.number | int | float):
            yield parent + name, np.asarray(value)


def _mat(path: Path, chosen: Mapping[str, str]) -> ArrayTable:
    from scipy.io import loadmat

    _check_size(path, "mat")
    return ArrayTable(dict(_fields(loadmat(str(path), appendmat=False, simplify_cells=True))), chosen)


def _wav(path: Path, chosen: Mapping[str, str]) -> ArrayTable:
    from scipy.io import wavfile

    try:
        rate_hz, samples = wavfile.read(path, mmap=True)
    except ValueError:  # 24-bit samples, or a file that is cut off, cannot be mapped
        _check_size(path, "wav")
        rate_hz, samples = wavfile.read(path)
    return ArrayTable({"": samples}, chosen, float(rate_hz))


def read(path: Path, kind: str, chosen: Mapping[str, str]) -> ArrayTable:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of parts that hold no samples
            return {"npy": _npy, "npz": _npz, "mat": _mat, "wav": _wav}[kind](path, chosen)
    except BedwatchError:
        raise
    except Exception as error:  # each library has many kinds of error for a damaged file
        if "Python objects" in str(error) or "allow_pickle" in str(error):
            raise BedwatchError("it holds pickled objects, which could run code: save plain numbers") from None
        raise BedwatchError(f"it cannot be read as .{kind}: {error}") from None
