from dataclasses import replace

import cv2
import numpy as np
import pytest
from sklearn.svm import SVC

from sigindex.contracts import Box, Label, Page
from sigindex.errors import UsageError
from sigindex_plugins.common.boxes import overlap
from sigindex_plugins.detectors.bovw_svm import BovwSvm
from sigindex_plugins.detectors.gradient_svm import GradientSvm
from sigindex_plugins.detectors.word_svm import WordSvm
from sigindex_plugins.encoders.bovw import Bovw, BovwBackground
from sigindex_plugins.encoders.sift_spm import SiftSpm
from sigindex_plugins.papers.learning.sampling import Reservoir
from sigindex_plugins.papers.learning.svm import COST, Svm, fit_svm
from sigindex_plugins.weights import FOLDER
from tests.plugins.drawings import letter, signature

PAGES = [letter(signer, take=signer, lines=2) for signer in range(6)]


def fitted(plugin, tmp_path, pages=PAGES, **settings):
    np.savez(tmp_path / "model.npz", **plugin(**settings).fit(pages))
    return plugin(**settings, model=str(tmp_path / "model.npz"))


@pytest.mark.parametrize(
    ("kernel", "theirs"),
    [
        ("linear", {"kernel": "linear"}),
        ("polynomial", {"kernel": "poly", "gamma": 0.5, "coef0": 1}),
        ("gaussian", {"kernel": "rbf", "gamma": 0.5}),
    ],
)
def test_the_saved_svm_gives_scikit_learns_margins_through_a_sigmoid(kernel, theirs):
    rows = np.random.default_rng(0).normal(0, 0.5, (400, 4)).astype(np.float32)
    positive = rows[:, 0] + rows[:, 1] ** 2 + 0.4 * np.sin(np.arange(400)) > 0.25
    margins = SVC(C=COST, **theirs).fit(rows, positive).decision_function(rows)
    chances = Svm(fit_svm(rows, positive, kernel)).probabilities(rows).clip(1e-6, 1 - 1e-6)
    assert np.corrcoef(np.log(chances / (1 - chances)), margins)[0, 1] > 0.995
    assert chances.mean() == pytest.approx(positive.mean(), abs=0.03)


@pytest.mark.parametrize(
    ("plugin", "settings"),
    [
        (BovwSvm, {"words": 32, "dimensions": 0}),
        (WordSvm, {}),
        (GradientSvm, {"features": "hog+sift+ltp", "kernel": "linear", "denoise": True}),
        (GradientSvm, {"features": "global", "kernel": "polynomial"}),
    ],
)
def test_a_detector_fitted_on_six_pages_finds_a_new_signer(plugin, settings, tmp_path):
    detector = fitted(plugin, tmp_path, **settings)
    page, (label,) = letter(signer=20, take=20, lines=2)
    (region,) = detector.detect(page, 0.5)
    assert region.kind == "signature" and overlap(region.box, label.box) > 0.7
    assert detector.version != plugin().version


@pytest.mark.parametrize(
    ("plugin", "length"), [(Bovw, 2 * 21 * 16), (BovwBackground, 21 * 16), (SiftSpm, 21 * 16)]
)
def test_a_fitted_encoder_has_a_value_for_each_word_in_each_cell(plugin, length, tmp_path):
    encoder = fitted(plugin, tmp_path, words=16, dimensions=0)
    vectors = encoder.encode([signature(30), signature(31), signature(30, take=1)])
    assert vectors.shape == (3, length) and vectors[0] @ vectors[2] > vectors[0] @ vectors[1]
    assert encoder.threshold is None


def test_word_svm_gives_a_level_crop_and_a_box_on_the_skewed_page(tmp_path):
    page, (label,) = letter(signer=1)
    turn = cv2.getRotationMatrix2D((600, 400), 6, 1)
    pen = np.zeros_like(page.grey)
    pen[label.box.y :] = page.grey[label.box.y :] == 0
    skewed = Page(cv2.warpAffine(page.grey, turn, (1200, 800), borderValue=255), 150)
    region = fitted(WordSvm, tmp_path).detect(skewed, 0.0)[0]
    assert overlap(region.box, Box(*cv2.boundingRect(cv2.warpAffine(pen, turn, (1200, 800))))) > 0.9
    assert cv2.boundingRect(255 - region.crop)[2:] == pytest.approx(cv2.boundingRect(pen)[2:], abs=3)


def test_fitting_twice_gives_one_version(tmp_path):
    assert len({fitted(SiftSpm, tmp_path, words=16, dimensions=4).version for _ in range(2)}) == 1


@pytest.mark.parametrize("plugin", [BovwSvm, GradientSvm, WordSvm, Bovw])
@pytest.mark.parametrize(
    "labels", [[], [Label("signature", Box(5000, 5000, 10, 10))]], ids=["none", "off the page"]
)
def test_labels_without_a_signature_are_refused(plugin, labels):
    with pytest.raises(UsageError, match="label"):
        plugin().fit([(PAGES[0][0], labels)])


def test_cut_outs_alone_cannot_teach_a_detector_what_print_is():
    label = Label("signature", Box(0, 0, 360, 130))
    with pytest.raises(UsageError, match="whole pages"):
        WordSvm().fit([(replace(PAGES[0][0], grey=signature(n)), [label]) for n in range(4)])


@pytest.mark.parametrize(
    ("plugin", "cause"),
    [
        (Bovw(words=128), "words=256, not words=128"),
        (GradientSvm(features="ltp"), "not features=ltp"),
        (Bovw(model=str(FOLDER / "word-svm.npz")), "fitted for word-svm"),
        (Bovw(model="no/such.npz"), "no/such.npz cannot be read"),
        (Bovw(model=__file__), "no sigindex model"),
    ],
)
def test_a_model_that_does_not_fit_says_why_and_how_to_make_one(plugin, cause):
    with pytest.raises(UsageError, match=f"{cause}.*sigindex train"):
        _ = plugin.version


def test_a_model_that_holds_a_pickle_is_refused(tmp_path):
    with np.load(FOLDER / "bovw.npz") as shipped:
        np.savez(tmp_path / "model.npz", **shipped, extra=np.array([{}], object))
    with pytest.raises(UsageError, match="no sigindex model"):
        _ = Bovw(model=str(tmp_path / "model.npz")).version


def test_the_order_of_features_does_not_matter():
    assert GradientSvm(features="global + Gradient").version == GradientSvm().version


def test_a_reservoir_keeps_late_items_as_often_as_early_ones():
    sample = Reservoir(500)
    for item in range(10_000):
        sample.add(item)
    assert len(set(sample.items)) == 500 and np.mean(sample.items) == pytest.approx(5000, abs=400)
