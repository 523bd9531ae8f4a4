import numpy as np
import pytest
from sklearn import metrics

from sigindex.contracts import Box, Page
from sigindex.evaluation import measures
from sigindex.evaluation.noise import with_noise
from sigindex.reading import Scan


def test_overlap_is_intersection_over_union():
    assert measures.overlap(Box(0, 0, 4, 2), Box(2, 1, 4, 2)) == 2 / 14
    assert measures.overlap(Box(0, 0, 4, 2), Box(9, 9, 4, 2)) == 0


def test_average_precision_counts_what_was_never_found():
    ranked = [False, True, True, False]
    assert measures.average_precision(ranked, 4) == pytest.approx((1 / 2 + 2 / 3) / 4)
    assert measures.average_precision(ranked, 4, interpolated=True) == pytest.approx((2 / 3 + 2 / 3) / 4)
    assert measures.average_precision([], 4, interpolated=True) == 0


def test_curves_are_scikit_learns_with_ties():
    chance = np.random.default_rng(0)
    right = chance.random(200) < 0.3
    scores = (chance.random(200) + 0.4 * right).round(1)
    roc = measures.roc_curve(scores, right, right.sum(), (~right).sum())
    assert measures.area_under(roc) == pytest.approx(metrics.roc_auc_score(right, scores))
    precision, recall, _ = metrics.precision_recall_curve(right, scores)
    expected = np.column_stack([recall, precision])[-2::-1]
    assert measures.precision_recall_curve(scores, right, right.sum()) == pytest.approx(expected)


def test_there_is_no_roc_without_negatives():
    assert measures.area_under(measures.roc_curve([0.9], [True], 1, 0)) is None


def test_noise_has_the_variance_asked_for_and_repeats():
    scan = Scan(Page(np.full((300, 300), 128, np.uint8)), 300, 300)
    noisy = with_noise(scan, 0.01).page.grey
    assert (np.var(noisy / 255), noisy.mean()) == pytest.approx((0.01, 128), rel=0.02)
    assert (with_noise(scan, 0.01).page.grey == noisy).all()
