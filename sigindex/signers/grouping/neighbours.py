"""Each vector's nearest neighbours, from a FAISS index that lasts for one call."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.metrics import Metric

# Up to here one cell holds everything, since dividing the vectors would cost more than it saves.
_ONE_CELL = 2000
# With 2 * sqrt(n) cells, these hold one in 80 of 100,000 vectors.
_CELLS_SEARCHED = 8
# Cells need only be roughly placed: a neighbour that is missed is usually reached through another.
_POINTS_A_CELL = 40
_ITERATIONS = 5
# The metrics by which FAISS can search cells. Under the others it walks a graph of this many links a vector.
_CELL_METRICS = ("METRIC_INNER_PRODUCT", "METRIC_L2")
_GRAPH_LINKS = 16


def nearest(vectors: Vectors, asking: NDArray[np.int64], metric: Metric, count: int) -> NDArray[np.int64]:
    """For each of the prepared vectors at `asking`, the positions of `count` near ones; -1 pads a row."""
    import faiss

    size, dimension = vectors.shape
    faiss_metric = getattr(faiss, metric.faiss_name)
    index: Any
    if size <= _ONE_CELL:
        index = faiss.index_factory(dimension, "Flat", faiss_metric)
    elif metric.faiss_name in _CELL_METRICS:
        index = faiss.index_factory(dimension, f"IVF{2 * math.isqrt(size)},Flat", faiss_metric)
        index.cp.min_points_per_centroid, index.cp.max_points_per_centroid = 1, _POINTS_A_CELL
        index.cp.niter, index.nprobe = _ITERATIONS, _CELLS_SEARCHED
        index.train(vectors)
    else:
        index = faiss.index_factory(dimension, f"HNSW{_GRAPH_LINKS},Flat", faiss_metric)
    index.add(vectors)
    return np.asarray(index.search(vectors[asking], min(count, size))[1], np.int64)
