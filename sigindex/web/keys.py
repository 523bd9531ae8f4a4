"""The key by which the API names a document. Unlike a path in JSON, it keeps every byte of the name."""

import base64
import os
from pathlib import Path

from sigindex.errors import NotFoundError


def key_of(path: Path, member: str | None) -> str:
    return base64.urlsafe_b64encode(os.fsencode(path) + b"\0" + (member or "").encode()).decode().rstrip("=")


def document_of(key: str) -> tuple[Path, str | None]:
    """The path and the member. They are the visitor's word, to be looked up in the index and nowhere else."""
    try:
        path, member = base64.urlsafe_b64decode(key + "==").split(b"\0")
        return Path(os.fsdecode(path)), member.decode() or None
    except ValueError:
        raise NotFoundError("That is no document's key; take one from /api/documents.") from None
