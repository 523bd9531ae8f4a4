"""Writes and opens FAISS files, so that neither a torn write nor later damage goes unnoticed."""

import os
import re
import secrets
import zlib
from pathlib import Path
from typing import Any, NamedTuple

FOLDER = "faiss"

_NAME = re.compile(r"[0-9a-f]{32}\.faiss")
_CHUNK_BYTES = 1 << 20


class FileRecord(NamedTuple):
    name: str
    size: int
    crc32: int


def is_ours(name: str) -> bool:
    """Whether `write` could have chosen this name. Someone else's index may record any other."""
    return bool(_NAME.fullmatch(name))


def write(folder: Path, index: Any) -> FileRecord:
    """Save under a new name: readers have the old file mapped, and would crash if it changed."""
    import faiss

    folder.mkdir(mode=0o700, exist_ok=True)
    path = folder / f"{secrets.token_hex(16)}.faiss"
    data = faiss.serialize_index(index).data
    try:
        path.touch(mode=0o600)
        with path.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        path.unlink(missing_ok=True)
        raise
    return FileRecord(path.name, len(data), zlib.crc32(data))


def is_sound(folder: Path, record: FileRecord) -> bool:
    crc32 = 0
    try:
        if not is_ours(record.name) or (folder / record.name).stat().st_size != record.size:
            return False
        with (folder / record.name).open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                crc32 = zlib.crc32(chunk, crc32)
    except OSError:
        return False
    return crc32 == record.crc32


def read(folder: Path, record: FileRecord) -> Any | None:
    """The index in a file, or None if that is missing or damaged."""
    import faiss

    if not is_sound(folder, record):
        return None
    path = folder / record.name
    try:
        if str(path).isascii():
            return faiss.read_index(str(path), faiss.IO_FLAG_MMAP_IFC)
        with path.open("rb") as file:  # FAISS cannot open every name that Python can.
            return faiss.read_index(faiss.PyCallbackIOReader(file.read))  # type: ignore[attr-defined]
    except (OSError, RuntimeError):
        return None
