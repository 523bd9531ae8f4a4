"""Orders by the linear correlation between vectors (the bag-of-words paper's equation 9)."""

from collections.abc import Mapping
from types import MappingProxyType

from sigindex.contracts import Query, Shortlist, Vectors
from sigindex_plugins.common.scaling import unit


class Correlation:
    version = "1"
    thresholds: Mapping[str, float] = MappingProxyType({})

    def rerank(self, query: Query, shortlist: Shortlist) -> Vectors:
        others = unit(shortlist.vectors - shortlist.vectors.mean(axis=1, keepdims=True))
        return others @ unit(query.vector - query.vector.mean())
