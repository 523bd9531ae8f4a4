"""Ranks the index's regions for one sample: a shortlist from FAISS, then the re-ranker."""

from collections import defaultdict
from dataclasses import dataclass
from sqlite3 import Connection

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey, Query, Shortlist, Vectors
from sigindex.indexing.filling import Encoding
from sigindex.metrics import Metric
from sigindex.plugin_host.checked import CheckedReranker
from sigindex.searching.crops import Descriptions, StoredCrops
from sigindex.storage import regions
from sigindex.storage.cache.nearest import VectorCache

# Regions fetched at first for each page that is wanted; most signed pages have one or two.
_REGIONS_A_PAGE = 2


@dataclass(frozen=True)
class Method:
    """How a search compares. Its parts last from one search to the next."""

    encoding: Encoding
    metric: Metric
    cache: VectorCache
    reranker: CheckedReranker
    descriptions: Descriptions

    @property
    def first_threshold(self) -> float | None:
        """A threshold holds only under the metric that it was calibrated for."""
        encoder = self.encoding.encoder
        return encoder.threshold if self.metric.name == encoder.metric else None

    @property
    def reranked_threshold(self) -> float | None:
        encoder = self.encoding.encoder
        return self.reranker.thresholds.get(encoder.spec) if self.metric.name == encoder.metric else None

    @property
    def judges(self) -> bool:
        """Whether hits can be called matches."""
        return self.first_threshold is not None or self.reranked_threshold is not None


@dataclass(frozen=True)
class Ranking:
    """Regions with their final scores, in first-stage order, for the sample whose vector is `query`."""

    query: Vectors
    regions: NDArray[np.int64]
    vectors: Vectors
    scores: Vectors
    matches: NDArray[np.bool_]


class Ranker:
    """Ranks enough regions to fill `pages` pages. `places` gathers where all the ranked regions are."""

    def __init__(self, db: Connection, method: Method, pages: int, candidates: int, exact: bool) -> None:
        self._db = db
        self._method = method
        self._pages = pages
        self._candidates = candidates
        self._exact = exact
        self.places: dict[int, list[regions.Place]] = {}

    def rank(self, crop: Grey) -> Ranking:
        method = self._method
        query = method.encoding.encoder.encode([crop.copy()])[0]
        ids, vectors, first = self._first_stage(query)
        scores = first.copy()
        matches = first >= (np.inf if method.first_threshold is None else method.first_threshold)
        if count := min(self._candidates, len(ids)):
            scores[:count] = self._rerank(crop, query, ids[:count].tolist(), vectors[:count], first[:count])
            if method.reranked_threshold is not None:
                matches[:count] = scores[:count] >= method.reranked_threshold
        if count < len(ids):
            floor = scores[:count].min()
            scores[count:] = np.minimum(first[count:] - max(first[count] - floor, 0), floor)
        return Ranking(query, ids, vectors, scores, matches)

    def _first_stage(self, query: Vectors) -> tuple[NDArray[np.int64], Vectors, Vectors]:
        """Scores are computed anew from the stored vectors, whatever FAISS made of them."""
        wanted = max(self._candidates, self._pages * _REGIONS_A_PAGE)
        while True:
            nearest = self._method.cache.nearest(query, wanted, self._exact, self._db)
            found: dict[int, list[regions.Place]] = defaultdict(list)
            for place in regions.places(self._db, nearest):
                found[place.region].append(place)
            ids, vectors = self._method.encoding.of_regions(self._db, sorted(found))
            first = self._method.metric.scores(query, vectors) if len(ids) else np.empty(0, np.float32)
            exhausted = len(nearest) < wanted
            # Past `wanted`, less those that are gone, the cache may have left out nearer regions.
            sure = len(ids) if exhausted else max(wanted - (len(nearest) - len(ids)), 0)
            order = np.argsort(-first, kind="stable")[:sure]
            if exhausted or (sure >= self._candidates and self._fills_pages(found, ids[order])):
                self.places |= found
                return ids[order], vectors[order], first[order]
            wanted *= 2

    def _fills_pages(self, found: dict[int, list[regions.Place]], ids: NDArray[np.int64]) -> bool:
        return len({(p.path, p.page) for region in ids.tolist() for p in found[region]}) >= self._pages

    def _rerank(
        self, crop: Grey, query: Vectors, ids: list[int], vectors: Vectors, first: Vectors
    ) -> Vectors:
        reranker = self._method.reranker
        description = descriptions = None
        if reranker.describes:
            description = reranker.describe([crop.copy()])[0]
            descriptions = self._method.descriptions.of_regions(self._db, ids)
        encoder = self._method.encoding.encoder.name
        shortlist = Shortlist(encoder, StoredCrops(self._db, ids), vectors.copy(), first.copy(), descriptions)
        return reranker.rerank(Query(crop.copy(), query.copy(), description), shortlist)
