"""Re-ranking through confident neighbours."""

from collections.abc import Mapping

import numpy as np

from sigindex.contracts import Query, Shortlist, Vectors

from ..networks.calibration import calibration


class Neighbours:
    """Lets sure hits vouch for the signatures that resemble them (the default after `net`)."""

    version = "1"

    @property
    def thresholds(self) -> Mapping[str, float]:
        return {"net": calibration().match["neighbours"]}

    def rerank(self, query: Query, shortlist: Shortlist) -> Vectors:
        vectors = shortlist.vectors / np.maximum(np.linalg.norm(shortlist.vectors, axis=1, keepdims=True), 1e-9)
        own = query.vector / max(np.linalg.norm(query.vector), 1e-9)
        expanded = own + np.maximum(vectors @ own, 0) ** 5 @ vectors
        return np.asarray(vectors @ expanded / max(np.linalg.norm(expanded), 1e-9), np.float32)
