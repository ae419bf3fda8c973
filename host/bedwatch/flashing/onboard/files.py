"""The board's side of bedwatch.flashing.files."""

import binascii
import hashlib
import os

SCRATCH = "/bedwatch.tmp"


def kind(path: str) -> str:
    try:
        return "folder" if os.stat(path)[0] & 0x4000 else "file"
    except OSError:
        return ""


def walk(path: str) -> list[str]:
    if kind(path) != "folder":
        return [path] if kind(path) else []
    return [file for name in os.listdir(path) for file in walk(path + "/" + name)]


def digest(path: str) -> str:
    total = hashlib.sha256()
    with open(path, "rb") as file:
        while data := file.read(1024):
            total.update(data)
    return binascii.hexlify(total.digest()).decode()


def head(path: str, count: int) -> bytes:
    with open(path, "rb") as file:
        return bytes(file.read(count))


def remove(path: str) -> None:
    if kind(path) == "folder":
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    elif kind(path):
        os.remove(path)


def store(text: bytes, mode: str) -> None:
    with open(SCRATCH, mode) as file:
        file.write(binascii.a2b_base64(text))


def duplicate(path: str) -> None:
    with open(path, "rb") as source, open(SCRATCH, "wb") as file:
        while data := source.read(1024):
            file.write(data)


def place(path: str, expected: str) -> bool:
    """The scratch file becomes `path` in one step, and only if it reads back as it should."""
    if digest(SCRATCH) != expected:
        return False
    folder = ""
    for name in path.split("/")[1:-1]:
        folder += "/" + name
        if not kind(folder):
            os.mkdir(folder)
    os.rename(SCRATCH, path)
    return True
