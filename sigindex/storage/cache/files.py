"""Writes the cache's files, so that neither a torn write nor later damage goes unnoticed."""

import os
import re
import secrets
import sys
import time
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from sigindex.storage import privacy

_NAME = re.compile(r"[0-9a-f]{32}\.faiss")
_CHUNK_BYTES = 1 << 20
_DELETE_TRIES = 10
_DELETE_PAUSE_SECONDS = 0.05

# Windows cannot delete a file that a server holds open or mapped, so there none is held.
MAY_HOLD = sys.platform != "win32"
# On macOS, FAISS answers a request to map a file with "Not implemented" (faiss/impl/mapped_io.cpp).
MAY_MAP = sys.platform.startswith(("linux", "freebsd"))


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
    if not folder.is_dir():
        folder.mkdir(mode=0o700, exist_ok=True)
        privacy.restrict(folder)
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


def delete(path: Path) -> bool:
    """Says whether the file is gone. Windows keeps one for the moment that a search is reading it."""
    for _ in range(_DELETE_TRIES):
        try:
            path.unlink(missing_ok=True)
            return True
        except OSError:
            time.sleep(_DELETE_PAUSE_SECONDS)
    return False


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
