"""Keeps the order of the first stage."""

from collections.abc import Mapping
from types import MappingProxyType

from sigindex.contracts import Query, Shortlist, Vectors


class KeepOrder:
    version = "1"
    thresholds: Mapping[str, float] = MappingProxyType({})

    def rerank(self, query: Query, shortlist: Shortlist) -> Vectors:
        return shortlist.scores
