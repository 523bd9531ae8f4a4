"""Where the cache gets its vectors."""

from collections.abc import Iterator, Sequence
from sqlite3 import Connection
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.storage.vectors import SetRow

Ids: TypeAlias = NDArray[np.int64]
Block: TypeAlias = tuple[Ids, Vectors]


class Source(Protocol):
    """One set of vectors."""

    def row(self, db: Connection) -> SetRow | None: ...

    def after(self, db: Connection, last: int) -> Iterator[Block]:
        """Regions with their vectors, a few thousand at a time and in rising order."""
        ...

    def of_regions(self, db: Connection, wanted: Sequence[int]) -> Block: ...


def between(source: Source, db: Connection, last: int, end: int) -> Iterator[Block]:
    """The blocks from past the region `last` up to and including `end`."""
    for regions, block in source.after(db, last):
        if count := int(np.searchsorted(regions, end, "right")):
            yield regions[:count], block[:count]
        if regions[-1] >= end:
            return
