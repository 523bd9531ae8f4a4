"""Writes the cache's files, so that neither a torn write nor later damage goes unnoticed."""

import os
import re
import secrets
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

_NAME = re.compile(r"[0-9a-f]{32}\.faiss")
_CHUNK_BYTES = 1 << 20


class DamagedError(Exception):
    """A file is missing, or not as it was written."""


class FileRecord(NamedTuple):
    name: str
    size: int
    crc32: int


def is_ours(name: str) -> bool:
    """Whether `write` could have chosen this name. Someone else's index may record any other."""
    return bool(_NAME.fullmatch(name))


def write(folder: Path, chunks: Iterable[bytes | memoryview]) -> FileRecord:
    """Save under a new name: readers have the old file mapped, and would crash if it changed."""
    folder.mkdir(mode=0o700, exist_ok=True)
    path = folder / f"{secrets.token_hex(16)}.faiss"
    size = crc32 = 0
    try:
        path.touch(mode=0o600)
        with path.open("wb") as file:
            for chunk in chunks:
                size, crc32 = size + file.write(chunk), zlib.crc32(chunk, crc32)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return FileRecord(path.name, size, crc32)


def is_present(folder: Path, record: FileRecord) -> bool:
    try:
        return (folder / record.name).stat().st_size == record.size
    except OSError:
        return False


def is_sound(folder: Path, record: FileRecord) -> bool:
    """Reads the whole file."""
    if not is_present(folder, record):
        return False
    crc32 = 0
    try:
        with (folder / record.name).open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                crc32 = zlib.crc32(chunk, crc32)
    except OSError:
        return False
    return crc32 == record.crc32
