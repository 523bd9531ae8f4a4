"""Orders the regions that a plain search lists: a shortlist from FAISS, then the re-ranker and the rule."""

from collections.abc import Callable, Sequence

import numpy as np

from sigindex.searching.judging.archive import HEAD, Archive
from sigindex.searching.judging.evidence import Evidence, gather
from sigindex.searching.judging.judge import Judge, Verdict
from sigindex.searching.judging.sought import Example
from sigindex.searching.scope import Scope

# Regions fetched at first for each page that is wanted; most signed pages have one or two.
_REGIONS_A_PAGE = 2


def rank(judge: Judge, scope: Scope, pages: int, candidates: int) -> dict[int, Verdict]:
    """Enough regions to fill `pages` pages, each with its best score over the samples.

    Only the scores count: whether a region matches is for the judge to say.
    """
    archive, ranked = judge.archive, dict[int, Verdict]()
    among = scope.among(archive.method.encoding.kind)
    for example in judge.sought.leading:
        nearest = _nearest(archive, example, among)
        evidence = _evidence(archive, scope, example, nearest, pages, candidates, among is None)
        for region, verdict in judge.rulings(evidence).items():
            if region not in ranked or verdict.score > ranked[region].score:
                ranked[region] = verdict
    for region, verdict in judge.about([*judge.further, *judge.sought.confirmed]).items():
        if region not in ranked or verdict.review == "confirmed":
            ranked[region] = verdict
    return ranked


def _nearest(archive: Archive, example: Example, among: Sequence[int] | None) -> Callable[[int], list[int]]:
    """Gives any number of the nearest regions."""
    if among is None:
        return lambda count: archive.nearest(example, count)
    ids, scores = [np.empty(0, np.int64)], [np.empty(0, np.float32)]
    for block, vectors in archive.blocks(among):
        ids.append(block)
        scores.append(archive.method.metric.table(example.vector[None], vectors)[0])
    ordered = np.concatenate(ids)[np.argsort(-np.concatenate(scores), kind="stable")]
    return lambda count: ordered[:count].tolist()


def _evidence(
    archive: Archive,
    scope: Scope,
    example: Example,
    nearest: Callable[[int], list[int]],
    pages: int,
    candidates: int,
    whole: bool,
) -> Evidence:
    wanted = max(candidates, pages * _REGIONS_A_PAGE)
    while len(found := nearest(wanted)) == wanted and scope.count_pages(found) < pages:
        wanted *= 2
    if whole and wanted == candidates == HEAD:
        return archive.head(example)
    return gather(archive.db, archive.method, example, found, reranked=candidates)
