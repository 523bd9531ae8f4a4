"""What ties a region to the scans on disk."""

from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple

from sigindex.storage.coding import unpack_path


class Original(NamedTuple):
    """A file as it was when it was indexed."""

    path: Path
    size: int
    mtime_ns: int | None
    sha256: bytes


def originals(db: Connection, region: int) -> list[Original]:
    """The files that hold a region."""
    rows = db.execute(
        """SELECT path, size, mtime_ns, sha256 FROM regions JOIN contents ON contents.id = regions.content
        JOIN files ON files.content = contents.id WHERE regions.id = ? ORDER BY path""",
        [int(region)],
    )
    return [Original(unpack_path(path), *rest) for path, *rest in rows]


def living_regions(db: Connection, kind: str) -> list[int]:
    """The regions of a kind that still belong to a file, in rising order."""
    query = """SELECT id FROM regions WHERE kind = ?
        AND EXISTS (SELECT 1 FROM files WHERE files.content = regions.content) ORDER BY id"""
    return [region for (region,) in db.execute(query, [kind])]
