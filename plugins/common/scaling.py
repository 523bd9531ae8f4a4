"""Scalings that make rows of features comparable."""

import numpy as np

from sigindex.contracts import Vectors

# Keeps a row of zeros, which is what blank paper gives, from being divided by zero.
TINY = 1e-9


def unit(rows: Vectors) -> Vectors:
    """Each row at length 1."""
    lengths = np.sqrt(np.einsum("...i,...i->...", rows, rows))[..., None]
    return (rows / np.maximum(lengths, TINY)).astype(np.float32, copy=False)


def rooted(histograms: Vectors) -> Vectors:
    """Square roots at length 1, so that a few large bins do not outweigh the rest."""
    return unit(np.sqrt(np.maximum(histograms, 0)))
