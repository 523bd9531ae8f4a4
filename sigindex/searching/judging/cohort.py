"""A fair draw of the archive's regions, against which scores are weighed.

The draw goes by a checksum of each crop, so the same pages give the same cohort in whatever order they came.
"""

import threading
from dataclasses import dataclass
from sqlite3 import Connection

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.indexing.filling import Encoding
from sigindex.metrics import Metric
from sigindex.storage import draw

DRAWN = 2048
SORTED_OUT = 1024  # Of these, so many are sorted into people. The cost grows with the square.


@dataclass(frozen=True)
class Cohort:
    """`people` has one vector for each set of look-alikes, so that a thousand pages of one signer count once.

    `strangers` estimates how many such sets the whole archive holds.
    """

    regions: NDArray[np.int64]
    vectors: Vectors
    people: Vectors
    strangers: float


def cohort_of(
    regions: NDArray[np.int64], vectors: Vectors, total: int, metric: Metric, alike: float
) -> Cohort:
    """`total` regions were drawn from. Two that score `alike` are taken for one person's."""
    first = vectors[:SORTED_OUT]
    near = metric.table(first, first) >= alike
    free, people = np.ones(len(first), np.bool_), []
    for position in range(len(first)):
        if free[position]:
            people.append(position)
            free &= ~near[position]
    # The share of the draw that resembles nothing else in it is the share of the rest that will be new too.
    lone = float((near.sum(axis=1) <= 1).mean()) if len(first) else 0.0
    return Cohort(regions, vectors, first[people], len(people) + lone * max(total - len(first), 0))


class Cohorts:
    """Keeps an encoding's cohort until its vectors change. Safe to use from several threads."""

    def __init__(self, encoding: Encoding, metric: Metric) -> None:
        self._encoding, self._metric = encoding, metric
        self._kept: tuple[object, Cohort] | None = None
        self._lock = threading.Lock()

    def current(self, db: Connection, alike: float) -> Cohort:
        row = self._encoding.row(db)
        state = row, draw.last_region(db), alike
        with self._lock:
            if self._kept is None or self._kept[0] != state:
                drawn, total = (
                    draw.regions(db, self._encoding.kind, DRAWN),
                    row.added - row.removed if row else 0,
                )
                ids, vectors = self._encoding.of_regions(db, drawn)
                self._kept = state, cohort_of(ids, vectors, total, self._metric, alike)
            return self._kept[1]
