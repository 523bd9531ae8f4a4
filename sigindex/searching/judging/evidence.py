"""Gathers what is known of some regions, and measures them against one sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from sqlite3 import Connection

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey, Query, Shortlist, Vectors
from sigindex.names.captions import Caption
from sigindex.searching.crops import StoredCrops
from sigindex.searching.judging.sought import Example
from sigindex.searching.method import Method
from sigindex.storage import regions

# The number of a signature that is in no index, as when `identify` reads a new scan.
OUTSIDE = 0


@dataclass(frozen=True)
class Newcomer:
    """A signature that is in no index. `detected` is the detector's score."""

    crop: Grey
    vector: Vectors
    detected: float
    caption: Caption | None = None


@dataclass(frozen=True)
class Evidence:
    """A row for each region, the nearest to the example first.

    `first` is the encoder's score, `shape` the re-ranker's, and `detected` the detector's. `caption` is
    the print near a newcomer.
    """

    example: Example
    regions: NDArray[np.int64]
    vectors: Vectors
    first: Vectors
    shape: Vectors
    detected: Vectors
    caption: Caption | None = None


def gather(
    db: Connection,
    method: Method,
    example: Example,
    wanted: Sequence[int],
    newcomer: Newcomer | None = None,
    reranked: int | None = None,
) -> Evidence:
    """The evidence on those of the regions that are still there, and on a newcomer among them.

    If only the nearest are to be `reranked`, the others keep their order and score no more than those.
    """
    detected = regions.detector_scores(db, wanted)
    ids, vectors = method.encoding.of_regions(db, sorted(detected))
    if newcomer:
        detected[OUTSIDE] = newcomer.detected
        ids, vectors = np.append(ids, OUTSIDE), np.array([*vectors, newcomer.vector], np.float32)
    first = method.metric.scores(example.vector, vectors) if len(ids) else np.empty(0, np.float32)
    order = np.argsort(-first, kind="stable")
    ids, vectors, first = ids[order], vectors[order], first[order]
    shape = first.copy()
    if count := min(reranked or len(ids), len(ids)):
        crops = StoredCrops(db, ids[:count].tolist(), {OUTSIDE: newcomer.crop} if newcomer else {})
        shape[:count] = _rerank(method, example, crops, vectors[:count], first[:count])
    if count < len(ids):
        floor = shape[:count].min()
        shape[count:] = np.minimum(first[count:] - max(first[count] - floor, 0), floor)
    sure = np.array([detected[region] for region in ids.tolist()], np.float32)
    return Evidence(example, ids, vectors, first, shape, sure, newcomer.caption if newcomer else None)


def _rerank(
    method: Method, example: Example, crops: StoredCrops, vectors: Vectors, first: Vectors
) -> Vectors:
    reranker, crop = method.reranker, example.sample.crop
    description = descriptions = None
    if reranker.describes:
        description = reranker.describe([crop.copy()])[0]
        descriptions = method.descriptions.of_crops(crops)
    shortlist = Shortlist(method.encoding.encoder.name, crops, vectors.copy(), first.copy(), descriptions)
    return reranker.rerank(Query(crop.copy(), example.vector.copy(), description), shortlist)
