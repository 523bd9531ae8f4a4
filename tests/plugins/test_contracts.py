"""What `sigindex.contracts` promises, asked of every installed plugin."""

import inspect
from pathlib import Path

import numpy as np
import pytest

from sigindex.contracts import Page, Query, Shortlist
from sigindex.metrics import METRICS
from sigindex.plugin_host import registry
from sigindex.reading import open_document
from tests.plugins.drawings import awkward_images, signature

EVERY_PLUGIN = [(role, name) for role in registry.ROLES for name in registry.installed(role)]
CROPS = [signature(signer, take) for signer in range(4) for take in range(2)]
AWKWARD = list(awkward_images().values())


@pytest.fixture(scope="module")
def page():
    with open_document(Path(__file__).parents[2] / "data/archive/letters/letter-03.tif") as document:
        return document.read(1).page


@pytest.fixture(scope="module", params=registry.installed("detector"))
def detector(request):
    plugin = registry.make("detector", request.param).plugin
    if hasattr(plugin, "use_samples"):
        plugin.use_samples(CROPS)
    return plugin


@pytest.fixture(scope="module", params=registry.installed("encoder"))
def encoder(request):
    return registry.make("encoder", request.param).plugin


@pytest.fixture(scope="module", params=registry.installed("reranker"))
def reranker(request):
    return registry.make("reranker", request.param).plugin


def rerank(reranker, crops, encoder_name="gradient", describe=True):
    """The first crop is the query, and the rest are the shortlist."""
    encoder = registry.make("encoder", encoder_name).plugin
    vectors = encoder.encode(crops)
    scores = METRICS[encoder.metric].scores(vectors[0], vectors[1:])
    if describe and hasattr(reranker, "describe"):
        described = reranker.describe(crops)
        query = Query(crops[0], vectors[0], described[0])
        return reranker.rerank(query, Shortlist(encoder_name, crops[1:], vectors[1:], scores, described[1:]))
    return reranker.rerank(
        Query(crops[0], vectors[0]), Shortlist(encoder_name, crops[1:], vectors[1:], scores)
    )


def assert_sound(regions, page):
    height, width = page.grey.shape
    for region in regions:
        x, y, across, down = region.box
        assert 0 <= x < x + across <= width and 0 <= y < y + down <= height
        assert region.kind and 0 <= region.score <= 1
        assert region.crop.dtype == np.uint8 and region.crop.ndim == 2 and region.crop.size


@pytest.mark.parametrize(("role", "name"), EVERY_PLUGIN)
def test_every_setting_has_a_plain_default(role, name):
    for parameter in inspect.signature(registry.plugin_class(role, name)).parameters.values():
        assert isinstance(parameter.default, str | int | float | bool)


@pytest.mark.parametrize(("role", "name"), EVERY_PLUGIN)
def test_the_version_is_the_same_each_time(role, name):
    first, second = (registry.make(role, name).plugin.version for _ in range(2))
    assert isinstance(first, str) and first and first == second


def test_a_detector_repeats_its_regions_and_leaves_the_page_alone(detector, page):
    before = page.grey.copy()
    first, second = (detector.detect(page, 0.0) for _ in range(2))
    assert first and 0 <= detector.threshold <= 1
    assert_sound(first, page)
    assert [(r.kind, r.box, r.score) for r in first] == [(r.kind, r.box, r.score) for r in second]
    assert np.array_equal(page.grey, before)


def test_a_higher_min_score_only_takes_regions_away(detector, page):
    everything = detector.detect(page, 0.0)
    for least in 0.5, 1.0:
        expected = {region.box for region in everything if region.score >= least}
        assert {region.box for region in detector.detect(page, least)} == expected


@pytest.mark.parametrize("dpi", [None, 600])
def test_a_detector_takes_any_image(detector, dpi):
    for image in AWKWARD:
        assert_sound(detector.detect(Page(image, dpi), 0.0), Page(image))


@pytest.mark.parametrize(
    "name",
    [n for n in registry.installed("detector") if hasattr(registry.plugin_class("detector", n), "clean")],
)
@pytest.mark.parametrize("kind", ["signature", "logo", "stamp"])
def test_cleaning_gives_an_image_for_any_image(name, kind):
    detector = registry.make("detector", name).plugin
    for image in AWKWARD:
        cleaned = detector.clean(image, kind)
        assert cleaned.dtype == np.uint8 and cleaned.ndim == 2 and cleaned.size


def test_an_encoder_declares_how_it_is_searched(encoder):
    assert encoder.kind and encoder.metric in METRICS
    assert encoder.threshold is None or -1 <= encoder.threshold <= 1
    assert getattr(encoder, "reranker", "none") in registry.installed("reranker")


def test_an_encoder_gives_a_finite_row_for_any_image(encoder):
    vectors = encoder.encode(AWKWARD)
    assert vectors.dtype == np.float32 and vectors.shape == (len(AWKWARD), encoder.encode(CROPS[:1]).shape[1])
    assert np.isfinite(vectors).all()


def test_a_vector_depends_on_its_own_crop_alone(encoder):
    alone = np.vstack([encoder.encode([crop]) for crop in CROPS[:3]])
    np.testing.assert_allclose(encoder.encode(CROPS[:3] + AWKWARD[:2])[:3], alone, atol=1e-4)


def test_the_nearest_vector_is_another_take_of_the_same_shape(encoder):
    vectors = encoder.encode(CROPS)
    nearest = [METRICS[encoder.metric].scores(vector, vectors[1::2]).argmax() for vector in vectors[::2]]
    assert nearest == [0, 1, 2, 3]


@pytest.mark.parametrize("encoder_name", ["gradient", "dwt"])
@pytest.mark.parametrize("describe", [True, False])
def test_a_reranker_puts_the_same_signer_first_after_any_encoder(reranker, encoder_name, describe):
    scores = rerank(reranker, [CROPS[0], *CROPS[2:5], CROPS[1], *CROPS[5:]], encoder_name, describe)
    assert scores.dtype == np.float32 and scores.shape == (7,)
    assert scores.argmax() == 3


@pytest.mark.parametrize("crops", [AWKWARD, CROPS[:2], [CROPS[0]] * 3], ids=["awkward", "one", "twins"])
def test_a_reranker_scores_any_shortlist(reranker, crops):
    scores = rerank(reranker, crops)
    assert scores.shape == (len(crops) - 1,) and np.isfinite(scores).all()


def test_a_rerankers_thresholds_name_installed_encoders(reranker):
    assert set(reranker.thresholds) <= set(registry.installed("encoder"))
