"""The learned encoder: a small residual network, fitted to tell writers apart, in any script."""

from collections.abc import Sequence

import numpy as np

from sigindex.contracts import Grey, Vectors
from sigindex_plugins.networks.calibration import calibration
from sigindex_plugins.networks.cleaning import stored_ink
from sigindex_plugins.networks.framing import frame
from sigindex_plugins.networks.runtime import Network

NETWORK = Network("encoder")


class NetEncoder:
    """Signatures in any script, by a small network (the default)."""

    kind = "signature"
    metric = "cosine"
    reranker = "neighbours"

    @property
    def version(self) -> str:
        return f"1-{NETWORK.digest}"

    @property
    def threshold(self) -> float:
        return calibration().match["net"]

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        vectors = np.array([NETWORK(frame(stored_ink(crop)))[0] for crop in crops], np.float32)
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
