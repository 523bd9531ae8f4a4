"""Fits inverted lists to a run of vectors, and measures how widely they have to be searched.

Vectors are kept as 4-bit codes, which FAISS's fast scan compares many at a time. How many lists to probe, and
how many candidates to measure again, depends on the encoder and the archive. So both are chosen by trying
them against an exact search.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from sigindex.contracts import Vectors
from sigindex.metrics import Metric
from sigindex.storage.cache.flat import higher_is_nearer
from sigindex.storage.cache.source import Block, Ids

# Those that FAISS has a fast scan for. Under any other metric, a search is exact at every size.
FAISS_METRICS = ("METRIC_INNER_PRODUCT", "METRIC_L2")
NEIGHBOURS = 100
# The trial queries are the archive's own vectors. Queries from elsewhere miss up to eight times as many.
_RECALL = 0.997
_TRIAL_QUERIES = 128
_PROBED_SHARES = (1 / 64, 1 / 32, 3 / 64, 1 / 16, 3 / 32, 1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 1)
_DEPTHS = (130, 160, 200, 300, 400, 600, 1000, 1600)
# Reading one candidate's vector from SQLite takes as long as scanning this many bytes of codes.
_BYTES_A_CANDIDATE = 150_000

# Each value gets a code of its own up to this many; in longer vectors, neighbouring values share one.
_MOST_CODES = 512
# FAISS's k-means asks for 39 vectors a centre, and gains little after a few rounds.
_SAMPLES_A_LIST = 40
_ROUNDS = 8
_FEWEST_A_CENTRE = 3


def bytes_a_vector(dimension: int) -> int:
    """Its codes and its region's id."""
    return _shape(dimension)[0] // 2 + 8


def _sample(blocks: Iterable[Block], count: int) -> Vectors:
    """Enough of `count` vectors to fit their lists on, in random order."""
    rng = np.random.default_rng(0)
    share = _SAMPLES_A_LIST * _list_count(count) / count
    chosen = np.vstack(
        [block[rng.permutation(len(block))[: math.ceil(share * len(block))]] for _, block in blocks]
    )
    rng.shuffle(chosen)
    return chosen


def filled(sampled: Iterable[Block], blocks: Iterable[Block], count: int, metric: Metric) -> tuple[Any, int]:
    """An index of the `count` vectors in `blocks`, set to probe enough lists, and the depth that it needs.

    `sampled` is an earlier pass over the same vectors.
    """
    import faiss

    training = _sample(sampled, count)
    dimension, faiss_metric = training.shape[1], getattr(faiss, metric.faiss_name)
    codes, padded = _shape(dimension)
    index: Any = faiss.index_factory(
        dimension, f"Pad{padded},IVF{_list_count(count)},PQ{codes}x4fs", faiss_metric
    )
    ivf: Any = faiss.downcast_index(faiss.extract_index_ivf(index))
    ivf.cp.niter = _ROUNDS
    ivf.cp.min_points_per_centroid = ivf.pq.cp.min_points_per_centroid = 1  # Or FAISS prints warnings.
    index.train(training)
    _blur_lone_centres(ivf.quantizer, index.chain.at(0).apply(training))
    queries = training[:_TRIAL_QUERIES].copy()
    del training
    truth = faiss.ResultHeap(len(queries), NEIGHBOURS, keep_max=higher_is_nearer(faiss_metric))
    for regions, block in blocks:
        index.add_with_ids(block, regions)
        values, rows = faiss.knn(queries, block, NEIGHBOURS, faiss_metric)
        truth.add_result(values, regions[rows])
    truth.finalize()
    ivf.nprobe, depth = _cheapest(index, ivf, queries, truth.I, count * bytes_a_vector(dimension))
    return index, depth


def _blur_lone_centres(quantizer: Any, training: Vectors) -> None:
    """The centre of one or two vectors would give their signatures away after they were removed."""
    import faiss

    members = np.bincount(quantizer.assign(training, 1)[:, 0], minlength=quantizer.ntotal)
    if not len(lone := np.flatnonzero(members < _FEWEST_A_CENTRE)):
        return
    centres = quantizer.reconstruct_n(0, quantizer.ntotal)
    nearest = faiss.knn(centres[lone], training, min(_SAMPLES_A_LIST, len(training)), quantizer.metric_type)[
        1
    ]
    for centre, rows in zip(lone, nearest, strict=True):
        mean = training[rows].mean(axis=0)
        centres[centre] = mean * np.linalg.norm(centres[centre]) / (np.linalg.norm(mean) or 1)
    quantizer.reset()
    quantizer.add(centres)


def _cheapest(index: Any, ivf: Any, queries: Vectors, truth: Ids, size: int) -> tuple[int, int]:
    """The cheapest probes and depth that reach `_RECALL` or, where ties prevent that, come close."""
    trials: list[tuple[float, float, int, int]] = []
    for share in _PROBED_SHARES:
        if any(
            recall >= _RECALL and cost <= share * size + _DEPTHS[0] * _BYTES_A_CANDIDATE
            for cost, recall, *_ in trials
        ):
            break
        ivf.nprobe = math.ceil(share * ivf.nlist)
        found = index.search(queries, _DEPTHS[-1])[1]
        right = np.array([np.isin(row, nearest) for row, nearest in zip(found, truth, strict=True)])
        recalls = right.sum(axis=0).cumsum() / truth.size
        trials += [(share * size + d * _BYTES_A_CANDIDATE, recalls[d - 1], ivf.nprobe, d) for d in _DEPTHS]
    best = max(recall for _, recall, *_ in trials)
    wanted = _RECALL if best >= _RECALL else _RECALL * best
    return min(trial for trial in trials if trial[1] >= wanted)[2:]


def _list_count(count: int) -> int:
    """About twice the square root: more lists are searched faster, but take longer to fill."""
    return max(min(2 * math.isqrt(count), count // _SAMPLES_A_LIST), 1)


def _shape(dimension: int) -> tuple[int, int]:
    """The number of codes, which is even, and the length to which vectors are padded to fill them."""
    values_a_code = math.ceil(dimension / _MOST_CODES)
    codes = 2 * math.ceil(dimension / values_a_code / 2)
    return codes, codes * values_a_code
