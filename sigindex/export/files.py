"""Keeps a file that the user asks for from replacing another, which might be a scan."""

import itertools
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from sigindex.errors import UsageError


def require_room(file: Path, suffixes: Sequence[str], overwrite: bool) -> None:
    """Raises unless `file` has one of the suffixes and can be written. Ask before long work, not after."""
    if file.suffix.lower() not in suffixes or file.is_dir():
        raise UsageError(f"{file} cannot be written; name a file that ends in {' or '.join(suffixes)}.")
    if os.path.lexists(file) and not overwrite:
        raise UsageError(f"{file} exists; choose another name, or replace it with --overwrite.")
    if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
        raise UsageError(f"{file.parent} is no folder that can be written to; choose another.")


@contextmanager
def drafted(file: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """A file that appears whole or not at all. If nothing is left in it, it does not appear."""
    draft = file.with_name(f".sigindex-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if draft.stat().st_size:
            require_room(file, [file.suffix.lower()], overwrite)  # One may have appeared meanwhile.
            draft.replace(file)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(file)) from error
    finally:
        draft.unlink(missing_ok=True)


def write_picture(folder: Path, stem: str, png: bytes) -> None:
    """Never over another file, which might be a scan. The same picture is not written twice."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[\x00-\x1f/\\]", "_", stem)
    for number in itertools.count(1):
        path = folder / (f"{stem}.png" if number == 1 else f"{stem}-{number}.png")
        if not os.path.lexists(path):
            path.write_bytes(png)
        if path.is_file() and path.read_bytes() == png:
            return
