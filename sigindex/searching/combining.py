"""Makes one ranking of several samples' rankings and of the regions known to be wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.metrics import Metric
from sigindex.searching.ranking import Ranking

# The score lost for each unit by which a region is nearer to a wrong sample than to any right one.
UNLIKE_WEIGHT = 1.0


class Combined(NamedTuple):
    """Each region once, best first. `answers` is the position of the sample that it is most like."""

    regions: NDArray[np.int64]
    scores: Vectors
    matches: NDArray[np.bool_]
    answers: NDArray[np.int64]


def combine(
    rankings: Sequence[Ranking], unlike: Sequence[int], unlike_vectors: Vectors, metric: Metric
) -> Combined:
    """A region's score is its best over the samples, lowered when it is nearer to an unlike one."""
    regions = np.concatenate([ranking.regions for ranking in rankings])
    scores = np.concatenate([ranking.scores for ranking in rankings])
    matches = np.concatenate([ranking.matches for ranking in rankings])
    answers = np.repeat(np.arange(len(rankings)), [len(ranking.regions) for ranking in rankings])

    order = np.argsort(-scores, kind="stable")
    best = order[np.sort(np.unique(regions[order], return_index=True)[1])]
    matches = np.isin(regions[best], regions[matches]) & ~np.isin(regions[best], unlike)
    regions, scores, answers = regions[best], scores[best], answers[best]

    if len(unlike_vectors) and len(regions):
        vectors = np.concatenate([ranking.vectors for ranking in rankings])[best]
        to_right = np.max([metric.scores(ranking.query, vectors) for ranking in rankings], axis=0)
        to_wrong = np.max([metric.scores(vector, vectors) for vector in unlike_vectors], axis=0)
        scores = scores - UNLIKE_WEIGHT * np.maximum(to_wrong - to_right, 0)
        matches &= to_wrong <= to_right

    order = np.argsort(-scores, kind="stable")
    return Combined(regions[order], scores[order], matches[order], answers[order])
