"""The files that a build finds on disk, held against those that the index knows.

The list is a temporary table, so that millions of files cost no memory.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from sqlite3 import Connection

from sigindex.results import Failure
from sigindex.storage.coding import WITHIN, pack_text, subtree, unpack_path
from sigindex.storage.documents import UNSETTLED

# Rows are fetched in blocks, since an open cursor would keep the log from being emptied.
_BLOCK = 1000

_MARK_DUE = f"""
    UPDATE listing SET due = 1 WHERE NOT EXISTS (
        SELECT 1 FROM files WHERE files.path = listing.path
        AND member = '' AND size = listing.size AND mtime_ns = listing.mtime_ns
    ) OR EXISTS (SELECT 1 FROM files WHERE files.path = listing.path AND {UNSETTLED})"""


class Listing:
    """Needs a connection of its own for as long as it is used."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        db.execute("DROP TABLE IF EXISTS temp.listing")
        db.execute("CREATE TEMP TABLE listing (path BLOB UNIQUE, size, mtime_ns, due DEFAULT 0)")

    def add(self, files: Iterable[tuple[Path, int, int]]) -> int:
        """List paths with their sizes and modification times, and say how many were new."""
        rows = ((os.fsencode(path), size, mtime_ns) for path, size, mtime_ns in files)
        self._db.execute("BEGIN")
        added = self._db.executemany("INSERT OR IGNORE INTO listing VALUES (?, ?, ?, 0)", rows).rowcount
        self._db.commit()
        return added

    def holds(self, within: Path) -> bool:
        return bool(self._db.execute(f"SELECT 1 FROM listing WHERE {WITHIN}", subtree(within)).fetchone())

    def mark_due(self, analysis: str, names: str | None, retry: bool) -> int:
        """Count the files that are new, changed, half done, or to be tried again."""
        values = {"analysis": pack_text(analysis), "names": pack_text(names), "retry": retry}
        return self._db.execute(_MARK_DUE, values).rowcount

    def due(self) -> Iterator[tuple[Path, int, int]]:
        query = f"SELECT rowid, path, size, mtime_ns FROM listing WHERE due AND rowid > ? LIMIT {_BLOCK}"
        last = 0
        while rows := self._db.execute(query, [last]).fetchall():
            last = rows[-1][0]
            yield from ((unpack_path(path), size, mtime_ns) for _, path, size, mtime_ns in rows)

    def absent(self, within: Path) -> list[Path]:
        """The files of the index that are not on the list."""
        query = f"""SELECT path FROM files WHERE {WITHIN} AND member = ''
            AND path NOT IN (SELECT path FROM listing)"""
        return [unpack_path(path) for (path,) in self._db.execute(query, subtree(within))]

    def count_not_searched(self) -> int:
        query = """SELECT count(*) FROM listing CROSS JOIN files USING (path)
            WHERE content IS NULL AND error IS NULL AND holds IS NULL"""
        return self._db.execute(query).fetchone()[0]

    def failures(self) -> list[Failure]:
        rows = self._db.execute(
            """SELECT path, number, coalesce(files.error, pages.error) AS cause, nullif(member, '')
            FROM listing CROSS JOIN files USING (path)
            LEFT JOIN pages ON pages.content = files.content AND pages.error IS NOT NULL
                AND files.error IS NULL
            WHERE cause IS NOT NULL ORDER BY 1, 4, 2"""
        )
        return [Failure(unpack_path(path), *rest) for path, *rest in rows]
