"""Fits how the threshold rises with the archive, on a million invented strangers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sigindex.contracts import Query, Shortlist, Vectors, Weighing
from sigindex.searching.judging.archive import HEAD
from sigindex.searching.judging.clues import Surroundings
from sigindex.searching.judging.cohort import DRAWN, cohort_of
from sigindex.searching.judging.evidence import Evidence
from sigindex.searching.judging.sought import Example
from sigindex.searching.method import Method

from ..synthesis import strangers
from ..synthesis.writers import Writer

STRANGERS = 1_000_000
ENCODED, FIRST_SEED = 2000, 2_000_000  # Other writers than the encoder's and the benchmarks'.
FALSE_MATCHES = 0.5  # For each query.
# On few queries the strangers may happen to stay far, yet no archive grows for nothing.
LEAST, MOST = 0.005, 0.06


def nearest_strangers(method: Method, examples: Sequence[Example]) -> tuple[Vectors, Vectors]:
    """A draw of all the strangers, and the nearest of them to each example."""
    crops = [255 - Writer(FIRST_SEED + n).sign(np.random.default_rng(n)) for n in range(ENCODED)]
    queries = np.array([example.vector for example in examples])
    nearest = np.empty((len(queries), 0, queries.shape[1]), np.float32)
    for block in strangers.drawn(method.encoding.encoder.encode(crops), STRANGERS):
        nearest = np.concatenate(
            [nearest, block[np.argpartition(-queries @ block.T, HEAD)[:, :HEAD]]], axis=1
        )
    order = np.argsort(-np.einsum("qd,qnd->qn", queries, nearest))[:, :HEAD]
    return block[:DRAWN], np.take_along_axis(nearest, order[:, :, None], axis=1)


def with_growth(
    weighing: Weighing, method: Method, examples: Sequence[Example], drawn: Vectors, nearest: Vectors
) -> Weighing:
    plain = method.first_threshold or 0
    cohort = cohort_of(np.arange(len(drawn)) + HEAD, drawn, STRANGERS, method.metric, plain)
    heard = []
    for example, vectors in zip(examples, nearest, strict=True):
        first = vectors @ example.vector
        shortlist = Shortlist(method.encoding.encoder.name, [], vectors, first)
        shape = method.reranker.rerank(Query(example.sample.crop, example.vector), shortlist)
        head = Evidence(example, np.arange(HEAD), vectors, first, shape, np.ones(HEAD, np.float32))
        surroundings = Surroundings(method.metric, plain, cohort, [head])
        heard.append((shape, surroundings.clues(head, shape, np.zeros(HEAD, np.int8), weighing.usual_crowd)))
    for growth in np.arange(LEAST, MOST, 0.001):
        weighing = replace(weighing, growth=-float(growth))
        false = [(clues.added_to(shape, weighing) >= weighing.threshold).sum() for shape, clues in heard]
        if np.mean(false) <= FALSE_MATCHES:
            break
    return weighing
