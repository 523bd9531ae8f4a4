import cv2
import numpy as np
import pytest

from sigindex.errors import UsageError
from sigindex.metrics import METRICS
from sigindex.plugin_host import registry
from tests.plugins.drawings import signature, write

CHANGES = {
    "margins": lambda crop: np.pad(crop, ((10, 300), (400, 20)), constant_values=255),
    "pale ink on grey": lambda crop: (crop * 0.25 + 130).astype(np.uint8),
    "half the size": lambda crop: cv2.resize(crop, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA),
    "thrice the size": lambda crop: cv2.resize(crop, None, fx=3, fy=3),
    "print": lambda crop: write(crop.copy(), "Signer A", 100, 120, size=0.6),
}


def make(spec):
    return registry.make("encoder", spec).plugin


@pytest.mark.parametrize("name", ["bovw", "bovw-fg", "bovw-bg", "sift-spm", "dwt", "gradient", "hog", "ltp"])
def test_a_signature_is_known_through_margins_paper_size_and_print(name):
    encoder = make(name)
    gallery = encoder.encode([signature(signer) for signer in range(10)])
    queries = encoder.encode([change(signature(7, take=1)) for change in CHANGES.values()])
    nearest = [METRICS[encoder.metric].scores(query, gallery).argmax() for query in queries]
    assert dict(zip(CHANGES, nearest, strict=True)) == dict.fromkeys(CHANGES, 7)


@pytest.mark.parametrize(
    ("spec", "length"),
    [("dwt:levels=2,columns=1,rows=1", 16), ("dwt:levels=1,columns=1,rows=1", 8), ("gradient", 403)],
)
def test_the_papers_settings_give_the_papers_lengths(spec, length):
    assert make(spec).encode([signature(0)]).shape == (1, length)


def test_bovw_is_its_two_halves_side_by_side():
    both, *halves = (make(name).encode([signature(0)])[0] for name in ("bovw", "bovw-fg", "bovw-bg"))
    for part, half in zip(np.split(both, 2), halves, strict=True):
        np.testing.assert_allclose(part / np.linalg.norm(part), half, atol=1e-5)


@pytest.mark.parametrize("spec", ["dwt:levels=0", "dwt:wavelet=morl", "ltp:rows=0", "bovw:dimensions=300"])
def test_a_wrong_setting_is_refused_by_name(spec):
    with pytest.raises(UsageError, match=spec.split(":")[1].split("=")[0]):
        make(spec)
