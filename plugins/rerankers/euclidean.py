"""Orders by the Euclidean distance between vectors (the bag-of-words paper's equation 8)."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from sigindex.contracts import Query, Shortlist, Vectors


class Euclidean:
    version = "1"
    thresholds: Mapping[str, float] = MappingProxyType({})

    def rerank(self, query: Query, shortlist: Shortlist) -> Vectors:
        distances = np.linalg.norm(shortlist.vectors - query.vector, axis=1)
        return (1 / (1 + distances)).astype(np.float32)
