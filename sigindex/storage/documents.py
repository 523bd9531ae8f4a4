"""Files and their contents.

A content is some bytes as one detector saw them; any number of files point at it. A file without a
content either has an error or is no scan.
"""

import os
from pathlib import Path
from sqlite3 import Connection

from sigindex.results import Failure
from sigindex.storage.coding import WITHIN, pack_text, subtree, unpack_path


def find_content(db: Connection, detector: str, sha256: bytes) -> tuple[int, int] | None:
    """The id and the page count."""
    query = "SELECT id, page_count FROM contents WHERE detector = ? AND sha256 = ?"
    return db.execute(query, (pack_text(detector), sha256)).fetchone()


def ensure_content(db: Connection, detector: str, sha256: bytes, page_count: int) -> int:
    if found := find_content(db, detector, sha256):
        return found[0]
    insert = "INSERT INTO contents (detector, sha256, page_count) VALUES (?, ?, ?)"
    return db.execute(insert, (pack_text(detector), sha256, page_count)).lastrowid or 0


def pages_read(db: Connection, content: int) -> set[int]:
    return {
        n for (n,) in db.execute("SELECT number FROM pages WHERE content = ? AND error IS NULL", [content])
    }


def has_other_detector(db: Connection, detector: str) -> bool:
    """Whether any content is still as another detector saw it."""
    query = "SELECT 1 FROM contents WHERE detector < :it OR detector > :it"
    return bool(db.execute(query, {"it": pack_text(detector)}).fetchone())


def put_file(
    db: Connection,
    path: Path,
    size: int,
    mtime_ns: int | None,
    content: int | None = None,
    error: str | None = None,
) -> None:
    """Record a file. Without `mtime_ns`, every build looks at it again."""
    forget_file(db, path)
    values = (os.fsencode(path), size, mtime_ns, content, pack_text(error))
    db.execute("INSERT INTO files VALUES (?, ?, ?, ?, ?)", values)


def paths_of(db: Connection, content: int, limit: int = -1) -> list[Path]:
    rows = db.execute("SELECT path FROM files WHERE content = ? ORDER BY path LIMIT ?", (content, limit))
    return [unpack_path(path) for (path,) in rows]


def stamp(db: Connection, path: Path) -> tuple[int, int | None, int | None] | None:
    """The size, modification time and content that are recorded for a file."""
    return db.execute(
        "SELECT size, mtime_ns, content FROM files WHERE path = ?", [os.fsencode(path)]
    ).fetchone()


def holds_files(db: Connection, within: Path) -> bool:
    return bool(db.execute(f"SELECT 1 FROM files WHERE {WITHIN}", subtree(within)).fetchone())


def forget_file(db: Connection, path: Path) -> None:
    db.execute("DELETE FROM files WHERE path = ?", [os.fsencode(path)])


def forget_files(db: Connection, within: Path) -> int:
    return db.execute(f"DELETE FROM files WHERE {WITHIN}", subtree(within)).rowcount


def sweep(db: Connection) -> None:
    """Delete the contents that lost their last file. Until then a moved file can claim its own."""
    db.execute(
        """DELETE FROM contents WHERE id IN (SELECT content FROM released)
        AND NOT EXISTS (SELECT 1 FROM files WHERE content = contents.id)"""
    )
    db.execute("DELETE FROM released")


_FAILURES = """
    SELECT path, NULL AS page, error FROM files INDEXED BY files_failed WHERE error IS NOT NULL
    UNION ALL
    SELECT path, number, pages.error FROM pages INDEXED BY pages_failed CROSS JOIN files USING (content)
    WHERE pages.error IS NOT NULL"""


def failures(db: Connection) -> list[Failure]:
    rows = db.execute(f"{_FAILURES} ORDER BY 1, 2")
    return [Failure(unpack_path(path), page, cause) for path, page, cause in rows]


def count_failed_files(db: Connection) -> int:
    return db.execute(f"SELECT count(DISTINCT path) FROM ({_FAILURES})").fetchone()[0]


def not_searched(db: Connection) -> list[Path]:
    rows = db.execute("SELECT path FROM files WHERE content IS NULL AND error IS NULL ORDER BY path")
    return [unpack_path(path) for (path,) in rows]


def count_searchable(db: Connection) -> tuple[int, int]:
    """The files and the pages that a search covers."""
    query = """SELECT count(DISTINCT path), count(*) FROM files JOIN pages USING (content)
        WHERE pages.error IS NULL"""
    return db.execute(query).fetchone()
