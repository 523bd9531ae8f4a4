import cv2
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from sigindex.contracts import Query, Shortlist
from sigindex_plugins.common.scaling import unit
from sigindex_plugins.rerankers.correlation import Correlation
from sigindex_plugins.rerankers.dtw import Dtw, warped_distances
from sigindex_plugins.rerankers.euclidean import Euclidean
from tests.plugins.drawings import signature

VECTORS = np.random.default_rng(0).random((6, 20), np.float32)
QUERY, SHORTLIST = Query(signature(0), VECTORS[0]), Shortlist("any", [], VECTORS[1:], np.zeros(5, np.float32))


def textbook_dtw(first, second):
    paths = {(-1, -1): (0.0, 0)}
    for (i, j), cost in np.ndenumerate(cdist(first, second, "sqeuclidean")):
        total, steps = min(paths[p] for p in ((i - 1, j), (i, j - 1), (i - 1, j - 1)) if p in paths)
        paths[i, j] = total + cost, steps + 1
    return np.divide(*paths[i, j])


@pytest.mark.parametrize("length", [1, 2, 7, 48])
def test_warping_a_shortlist_at_once_equals_the_textbook_loop(length):
    sought, *others = unit(np.random.default_rng(length).normal(size=(6, length, 3)).astype(np.float32))
    expected = [textbook_dtw(sought, other) for other in others]
    np.testing.assert_allclose(warped_distances(sought, np.array(others)), expected, atol=1e-3)


def test_the_longest_and_most_unlike_sequences_do_not_overflow():
    sought = np.ones((128, 1), np.float32)
    assert warped_distances(sought, -sought[None]) == pytest.approx([4])


def test_warping_forgives_uneven_spacing():
    crop = signature(1)
    uneven = np.hstack([cv2.resize(crop[:, :180], (130, 130)), cv2.resize(crop[:, 180:], (230, 130))])
    sought, other = Dtw().describe([crop, uneven])
    assert warped_distances(sought, other[None])[0] < 0.5 * ((sought - other) ** 2).sum(axis=1).mean()


def test_a_threshold_holds_only_for_the_blend_it_was_fitted_at():
    assert Dtw().thresholds and not Dtw(blend=0.1).thresholds


def test_correlation_is_pearsons():
    np.testing.assert_allclose(Correlation().rerank(QUERY, SHORTLIST), np.corrcoef(VECTORS)[0, 1:], atol=1e-5)


def test_the_euclidean_score_falls_with_the_distance():
    expected = 1 / (1 + cdist(VECTORS[:1], VECTORS[1:])[0])
    np.testing.assert_allclose(Euclidean().rerank(QUERY, SHORTLIST), expected, atol=1e-5)
