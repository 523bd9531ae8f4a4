"""Draws any number of strangers' vectors from a Gaussian mixture that is fitted to some real ones."""

from collections.abc import Iterator

import numpy as np

from sigindex.contracts import Vectors

# Larger components have lighter tails than the encoded vectors; smaller ones begin to clump.
VECTORS_A_COMPONENT = 100
_BLOCK = 50_000


def drawn(seeds: Vectors, count: int) -> Iterator[Vectors]:
    """Blocks of unit vectors, from a mixture with the means and covariances of k-means cells of `seeds`."""
    import faiss

    rng = np.random.default_rng(0)
    cells = faiss.Kmeans(seeds.shape[1], max(len(seeds) // VECTORS_A_COMPONENT, 1), spherical=True, seed=1)
    cells.train(seeds)
    labels = cells.assign(seeds)[1]
    groups = [seeds[labels == label] for label in np.unique(labels)]
    roots = [_root_of_covariance(group) for group in groups]
    for start in range(0, count, _BLOCK):
        sizes = rng.multinomial(min(_BLOCK, count - start), [len(group) / len(seeds) for group in groups])
        block = np.vstack(
            [
                group.mean(axis=0) + rng.standard_normal((size, len(root)), np.float32) @ root
                for group, root, size in zip(groups, roots, sizes, strict=True)
            ]
        )
        yield rng.permutation(block / np.linalg.norm(block, axis=1, keepdims=True))


def _root_of_covariance(group: Vectors) -> Vectors:
    _, spreads, axes = np.linalg.svd(group - group.mean(axis=0), full_matrices=False)
    return np.asarray(spreads[:, None] * axes / np.sqrt(len(group)), np.float32)
