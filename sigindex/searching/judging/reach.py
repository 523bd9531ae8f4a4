"""Finds the regions within reach of a signer's samples, the nearest first."""

from collections.abc import Iterable, Iterator, Sequence
from sqlite3 import Connection
from typing import TypeAlias

import numpy as np

from sigindex.searching.judging.archive import HEAD, Archive
from sigindex.searching.judging.sought import Sought
from sigindex.searching.method import Method

Near: TypeAlias = Iterable[tuple[int, float]]
"""Regions, each with the encoder's score for the sample that it is most like."""

# Past the heads, regions are judged up to this many times the distance of the encoder's own threshold.
REACH = 1.5
# A pass over this many vectors takes about a second, and misses nothing. A larger index asks FAISS,
PASSED_OVER = 250_000
# unless there are so many samples that this costs more: a question takes as long as this many vectors.
_VECTORS_A_QUESTION = 4000
_WIDENING = 4


def reach(method: Method) -> float:
    """The encoder's score under which a region is not looked at, unless it is among a sample's nearest."""
    return -np.inf if method.first_threshold is None else method.metric.widened(method.first_threshold, REACH)


def is_exhaustive(archive: Archive, sought: Sought) -> bool:
    """Whether every vector is looked at."""
    return archive.exact or not takes_short_cut(archive.db, archive.method, len(sought.examples))


def takes_short_cut(db: Connection, method: Method, examples: int) -> bool:
    """Whether FAISS is asked for a signer with so many examples, unless the search is exact."""
    row = method.encoding.row(db)
    count = row.added - row.removed if row else 0
    return count > max(PASSED_OVER, _VECTORS_A_QUESTION * examples)


def within_reach(archive: Archive, everyone: Sequence[Sought]) -> list[Near]:
    """All who need a pass over the vectors share one."""
    passed = _by_one_pass(archive, [sought for sought in everyone if is_exhaustive(archive, sought)])
    return [passed[sought] if sought in passed else _by_shortlists(archive, sought) for sought in everyone]


def _by_one_pass(archive: Archive, everyone: Sequence[Sought]) -> dict[Sought, Near]:
    if not everyone:
        return {}
    floor, samples = reach(archive.method), np.concatenate([sought.vectors for sought in everyone])
    starts = np.cumsum([0, *(len(sought.vectors) for sought in everyone[:-1])])
    found = {sought: ([np.empty(0, np.int64)], [np.empty(0, np.float32)]) for sought in everyone}
    for ids, vectors in archive.blocks():
        best = np.maximum.reduceat(archive.method.metric.table(samples, vectors), starts)
        for row, (near, scores) in zip(best, found.values(), strict=True):
            near.append(ids[row >= floor])
            scores.append(row[row >= floor])
    return {each: _in_order(np.concatenate(ids), np.concatenate(rows)) for each, (ids, rows) in found.items()}


def _by_shortlists(archive: Archive, sought: Sought) -> Iterator[tuple[int, float]]:
    """Ever longer ones, for as long as the caller goes on. Each holds all that is nearer than its end."""
    metric, floor, count, given = archive.method.metric, reach(archive.method), HEAD, set[int]()
    frontier = np.inf
    while frontier >= floor and frontier > -np.inf:
        count, frontier, listed = count * _WIDENING, -np.inf, set[int]()
        for example in sought.examples:
            listed.update(near := archive.nearest(example, count))
            if len(near) == count:
                last = archive.method.encoding.of_regions(archive.db, near[-1:])[1]
                frontier = max(frontier, float(metric.table(example.vector[None], last).max(initial=-1)))
        ids, scores = [np.empty(0, np.int64)], [np.empty(0, np.float32)]
        for block, vectors in archive.blocks(sorted(listed - given)):
            best = metric.table(sought.vectors, vectors).max(axis=0)
            sure = (best > frontier) & (best >= floor)
            ids.append(block[sure])
            scores.append(best[sure])
        given.update(np.concatenate(ids).tolist())
        yield from _in_order(np.concatenate(ids), np.concatenate(scores))


def _in_order(ids: np.ndarray, scores: np.ndarray) -> Iterator[tuple[int, float]]:
    order = np.argsort(-scores, kind="stable")
    yield from zip(ids[order].tolist(), scores[order].tolist(), strict=True)
