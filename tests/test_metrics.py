import faiss
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from sigindex.metrics import METRICS, quantise

NAMES = ["euclidean", "cityblock", "canberra", "chebyshev", "cosine", "hamming", "jaccard"]


@pytest.fixture(scope="module")
def vectors():
    """Signed values, many of them zero in both of a pair, as in histograms."""
    random = np.random.default_rng(0)
    return (random.normal(size=(60, 40)) * (random.random((60, 40)) < 0.6)).astype(np.float32)


def reference(name, vectors):
    rows = quantise(vectors) if name in ("hamming", "jaccard") else vectors
    return cdist(rows[:1], rows, name)[0]


def test_quantising_compares_each_value_with_its_own_vectors_quartiles():
    bits = quantise(np.array([[50, 10, 40, 20, 30]], np.float32))
    assert bits.reshape(3, 5).astype(int).tolist() == [[1, 0, 1, 0, 1], [1, 0, 1, 0, 0], [1, 0, 0, 0, 0]]


@pytest.mark.parametrize("name", NAMES)
def test_scores_follow_from_scipys_distances(name, vectors):
    distances = reference(name, vectors)
    expected = 1 - distances if name == "cosine" else 1 / (1 + distances)
    np.testing.assert_allclose(METRICS[name].scores(vectors[0], vectors), expected, atol=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_faiss_finds_scipys_nearest(name, vectors):
    metric = METRICS[name]
    prepared = metric.prepare(vectors)
    index = faiss.IndexFlat(prepared.shape[1], getattr(faiss, metric.faiss_name))
    index.add(prepared)
    distances = reference(name, vectors)
    np.testing.assert_allclose(
        distances[index.search(prepared[:1], 10)[1][0]], sorted(distances)[:10], atol=1e-5
    )


@pytest.mark.parametrize("name", NAMES)
def test_vectors_of_zeros_have_a_score(name):
    zeros = np.zeros((2, 8), np.float32)
    assert METRICS[name].scores(zeros[0], zeros).tolist() == ([0, 0] if name == "cosine" else [1, 1])
