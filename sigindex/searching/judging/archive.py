"""The index's regions as one search sees them: at one moment, and by one method."""

from collections.abc import Iterable, Iterator, Sequence
from sqlite3 import Connection

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.searching.judging.clues import Surroundings
from sigindex.searching.judging.cohort import Cohort
from sigindex.searching.judging.evidence import Evidence, gather
from sigindex.searching.judging.sought import Example
from sigindex.searching.method import Method
from sigindex.storage import regions

# The regions that the re-ranker sees first for each sample, whatever `--candidates` says.
HEAD = 100
# Vectors read at a time: some megabytes.
_BLOCK = 4096


class Archive:
    """Remembers what it has looked up, so that ranking and judging pay for it once."""

    def __init__(self, db: Connection, method: Method, exact: bool = False) -> None:
        self.db, self.method = db, method
        self.exact = exact
        self._nearest: dict[tuple[Example, int], list[int]] = {}
        self._heads: dict[Example, Evidence] = {}
        self._surroundings: Surroundings | None = None

    def head(self, example: Example) -> Evidence:
        if example not in self._heads:
            self._heads[example] = gather(self.db, self.method, example, self.nearest(example, HEAD))
        return self._heads[example]

    def nearest(self, example: Example, count: int) -> list[int]:
        """The `count` nearest regions, or all if there are fewer, the nearest first."""
        asked = count
        while (example, count) not in self._nearest:
            found = self.method.cache.nearest(example.vector, asked, self.exact, self.db)
            there = self.present(found)
            # The cache still holds regions that were removed.
            if len(there) >= count or len(found) < asked:
                self._nearest[example, count] = there[:count]
            asked *= 2
        return self._nearest[example, count]

    def present(self, wanted: Sequence[int]) -> list[int]:
        """Those of the regions that belong to a file, in the order given."""
        living = regions.detector_scores(self.db, wanted)
        return [region for region in wanted if region in living]

    def surroundings(self, plain: float, heads: Sequence[Evidence]) -> Surroundings:
        """`plain` is the method's own threshold."""
        if not self._surroundings or list(map(id, self._surroundings.heads)) != list(map(id, heads)):
            self._surroundings = Surroundings(self.method.metric, plain, self.cohort(plain), heads)
        return self._surroundings

    def cohort(self, alike: float) -> Cohort:
        return self.method.cohorts.current(self.db, alike)

    def blocks(self, among: Sequence[int] | None = None) -> Iterable[tuple[NDArray[np.int64], Vectors]]:
        """The vectors of some regions, or of all; those include regions that are not `present`."""
        encoding = self.method.encoding
        if among is None:
            return encoding.after(self.db, 0)
        parts: Iterator[Sequence[int]] = (among[at : at + _BLOCK] for at in range(0, len(among), _BLOCK))
        return (encoding.of_regions(self.db, part) for part in parts)
