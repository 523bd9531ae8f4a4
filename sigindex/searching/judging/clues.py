"""Measures how a region's likeness to a sample stands out in the archive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors, Weighing
from sigindex.metrics import Metric
from sigindex.searching.judging.cohort import Cohort
from sigindex.searching.judging.evidence import Evidence

# The levels of likeness, as shares of the distance at which a plain threshold lies.
SURE, STRONG = 0.7, 0.35
# The ranks, among the cohort's other people, whose mean is the level of the crowd around a signature.
_CROWD = slice(2, 20)
_THINNEST = 0.04  # A small archive lowers the crowd by no more than this, since it says little of strangers.
_KEPT = 0.2  # The share of its distance from 1 that a score keeps, and with it the order of the best hits.
SURE_DETECTION = 0.8
STRANGERS = 1500  # About as many as a `Weighing` is fitted among.


class Clues(NamedTuple):
    """A row for each region. All but `same_name` count against a match, and fade as likeness grows strong.

    `raised` is what the re-ranker added, `crowd` by how much more than usual the two resemble strangers,
    and `doubt` the detector's. `apart` is by how much the region is nearer to others than to the sample and
    its best hits, and `gap` by how much that holds for the sample too. `alone` is how far the sample lacks
    sure hits, as when its signer is absent. `growth` is the logarithm of the archive's size, past
    `STRANGERS`.
    """

    raised: Vectors
    crowd: Vectors
    doubt: Vectors
    apart: Vectors
    gap: Vectors
    alone: Vectors
    growth: Vectors
    other_name: Vectors
    same_name: Vectors

    def added_to(self, scores: Vectors, weighing: Weighing) -> Vectors:
        weights = np.array([getattr(weighing, clue) for clue in self._fields], np.float32)
        return np.minimum(scores + weights @ np.array(self), 1 - _KEPT * (1 - scores)).astype(np.float32)


class Surroundings:
    """What one question's regions are compared with: the cohort, and the samples' nearest regions."""

    def __init__(self, metric: Metric, plain: float, cohort: Cohort, heads: Sequence[Evidence]) -> None:
        """`plain` is the encoder's own threshold."""
        self._metric, self._plain, self._cohort = metric, plain, cohort
        self.sure, self.strong = (metric.widened(plain, share) for share in (SURE, STRONG))
        self.heads = heads
        self._of_head: dict[float, tuple[Vectors, Vectors, Vectors]] = {}
        given: list[Cohort | Evidence] = [cohort, *heads]
        parts = [part for part in given if len(part.regions)]
        ids = np.concatenate([np.empty(0, np.int64), *(part.regions for part in parts)])
        self.regions, once = np.unique(ids, return_index=True)
        self._vectors = np.concatenate([part.vectors for part in parts])[once] if parts else cohort.vectors

    def clues(
        self, evidence: Evidence, scores: Vectors, names: NDArray[np.int8], usual_crowd: float
    ) -> Clues:
        """`names` is 1 for the sought name, -1 for a clearly different one, and else 0."""
        fading = np.clip((self.strong - evidence.first) / (self.strong - self.sure), 0, 1)
        weak = np.clip((self.sure - evidence.first) / (self.sure - self._plain), 0, 1)
        if not self.heads or evidence is not self.heads[0] or scores is not evidence.shape:
            crowd, apart, gap = self._standing(evidence, scores, fading, usual_crowd)
        else:  # A search asks about its head several times.
            if usual_crowd not in self._of_head:
                self._of_head[usual_crowd] = self._standing(evidence, scores, fading, usual_crowd)
            crowd, apart, gap = self._of_head[usual_crowd]
        unnamed = Clues(
            fading * np.maximum(scores - evidence.first, 0),
            fading * np.maximum(crowd, -_THINNEST),
            fading * np.log(SURE_DETECTION / np.clip(evidence.detected, 0.05, SURE_DETECTION)),
            fading * apart,
            fading * gap,
            fading * self._alone(evidence.example.vector),
            fading * np.float32(np.log(max(self._cohort.strangers / STRANGERS, 1))),
            weak * (names < 0),
            np.zeros(len(scores), np.float32),
        )
        return self.with_name(unnamed, scores, names > 0)

    def with_name(self, clues: Clues, scores: Vectors, named: NDArray[np.bool_]) -> Clues:
        """The sought name also explains why a signer's two forms lie apart."""
        return clues._replace(
            raised=clues.raised * ~named,
            apart=clues.apart * ~named,
            gap=clues.gap * ~named,
            same_name=np.clip((1 - scores) / (1 - self._plain), 0, 1) * named,
        )

    def _alone(self, sample: Vectors) -> np.float32:
        second = _second_best(self._metric.table(sample[None], self._vectors))[0]
        return np.float32(np.clip((self.sure - second) / (self.sure - self._plain), 0, 1))

    def _standing(
        self, evidence: Evidence, scores: Vectors, fading: Vectors, usual_crowd: float
    ) -> tuple[Vectors, Vectors, Vectors]:
        """The clues that take comparisons with the archive, before they fade."""
        crowd, apart, gap = np.zeros((3, len(scores)), np.float32)
        if len(rows := np.flatnonzero(fading)) and len(self.regions):
            sample, vectors = evidence.example.vector[None], evidence.vectors[rows]
            crowd[rows] = (
                self.crowd(sample, usual_crowd) + self.crowd(vectors, usual_crowd)
            ) / 2 - usual_crowd
            to_sample = self._metric.table(sample, self._vectors)
            table = self._others(evidence.regions[rows], vectors)
            # Where a signer signs very evenly, a namesake can be sure too, and would vouch for their own.
            best = _second_best(to_sample)
            vouching = to_sample[0] >= max(self.sure, (self.sure + best[0]) / 2)
            vouched = np.maximum(table[:, vouching].max(axis=1, initial=-1), scores[rows])
            own = _second_best(table)
            apart[rows] = np.maximum(own - np.maximum(vouched, self._plain), 0)
            gap[rows] = np.maximum(np.minimum(own, best) - np.maximum(vouched, self._plain), 0)
        return crowd, apart, gap

    def crowd(self, vectors: Vectors, usual: float) -> Vectors:
        """How near each vector is to the nearest strangers. Whoever it would match is no stranger."""
        table = self._metric.table(vectors, self._cohort.people)
        table[table >= self._plain] = -np.inf
        count = min(_CROWD.stop, table.shape[1])
        nearest = np.sort(np.partition(-table, count - 1, axis=1)[:, :count])[:, _CROWD] if count else table
        counted = np.isfinite(nearest)
        total = -np.where(counted, nearest, 0).sum(axis=1)
        missing = (_CROWD.stop - _CROWD.start) - counted.sum(axis=1)
        return np.asarray((total + missing * usual) / (_CROWD.stop - _CROWD.start), np.float32)

    def sure_hits(self, regions: NDArray[np.int64], vectors: Vectors) -> list[NDArray[np.int64]]:
        """For each region, the others that are surely the same signature."""
        return [self.regions[row >= self.sure] for row in self._others(regions, vectors)]

    def _others(self, regions: NDArray[np.int64], vectors: Vectors) -> Vectors:
        table = self._metric.table(vectors, self._vectors)
        table[regions[:, None] == self.regions] = -1
        return table


def _second_best(table: Vectors) -> Vectors:
    """Of each row. The very best may be a second scan of the same page."""
    if table.shape[1] < 2:
        return np.full(len(table), -1, np.float32)
    return np.partition(table, -2, axis=1)[:, -2]
