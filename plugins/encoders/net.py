"""The learned encoder: a small residual network, fitted to tell writers apart, in any script."""

from collections.abc import Sequence

import numpy as np

from sigindex.contracts import Grey, Vectors, Weighing
from sigindex_plugins.networks import judging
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
        return judging.threshold("net")

    @property
    def weighings(self) -> dict[str, Weighing]:
        return judging.weighings("net")

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        vectors = np.array([NETWORK(frame(stored_ink(crop)))[0] for crop in crops], np.float32)
        return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
