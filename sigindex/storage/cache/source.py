"""Where the cache gets its vectors."""

from collections.abc import Iterator, Sequence
from sqlite3 import Connection
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.storage import vectors
from sigindex.storage.coding import unpack_vectors
from sigindex.storage.vectors import SetRow

# Vectors read at a time: some megabytes.
_BLOCK = 4096

Ids: TypeAlias = NDArray[np.int64]
Block: TypeAlias = tuple[Ids, Vectors]


class Source(Protocol):
    """One set of vectors."""

    def row(self, db: Connection) -> SetRow | None: ...

    def after(self, db: Connection, last: int) -> Iterator[Block]:
        """Regions with their vectors, a few thousand at a time and in rising order."""
        ...

    def of_regions(self, db: Connection, wanted: Sequence[int]) -> Block: ...


class Stored:
    """A set as SQLite has it, which needs no encoder."""

    def __init__(self, vector_set: int) -> None:
        self._id = vector_set

    def row(self, db: Connection) -> SetRow | None:
        return next((row for row in vectors.all_sets(db) if row.id == self._id), None)

    def after(self, db: Connection, last: int) -> Iterator[Block]:
        row = self.row(db)
        while row and (rows := vectors.after(db, row.id, last, _BLOCK)):
            yield unpack(rows, row.dimension or 0)
            last = rows[-1][0]

    def of_regions(self, db: Connection, wanted: Sequence[int]) -> Block:
        row, found = self.row(db), vectors.of_regions(db, self._id, wanted)
        return unpack(list(found.items()), (row and row.dimension) or 0)


def unpack(rows: Sequence[tuple[int, bytes]], dimension: int) -> Block:
    ids = np.array([region for region, _ in rows], np.int64)
    return ids, unpack_vectors([data for _, data in rows], dimension)


def between(source: Source, db: Connection, last: int, end: int) -> Iterator[Block]:
    """The blocks from past the region `last` up to and including `end`."""
    for regions, block in source.after(db, last):
        if count := int(np.searchsorted(regions, end, "right")):
            yield regions[:count], block[:count]
        if regions[-1] >= end:
            return
