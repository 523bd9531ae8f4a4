"""Keeps a file that the user asks for from replacing another, which might be a scan."""

import os
from collections.abc import Sequence
from pathlib import Path

from sigindex.errors import UsageError


def require_room(file: Path, suffixes: Sequence[str], overwrite: bool) -> None:
    """Raises unless `file` has one of the suffixes and can be written. Ask before long work, not after."""
    if file.suffix.lower() not in suffixes or file.is_dir():
        raise UsageError(f"{file} cannot be written; name a file that ends in {' or '.join(suffixes)}.")
    if os.path.lexists(file) and not overwrite:
        raise UsageError(f"{file} exists; choose another name, or replace it with --overwrite.")
    if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
        raise UsageError(f"{file.parent} is no folder that can be written to; choose another.")
