import pytest

import sigindex
from sigindex.errors import UsageError
from tests.toys import pages

PLUGINS = {"detectors": "blobs", "encoders": "grid", "jobs": 1, "names": False}


@pytest.fixture
def labelled(tmp_path):
    """One signer on five pages, of which the first and the last are taken out together."""
    rows = ["file,kind,x,y,width,height,identity"]
    for take in range(5):
        height, width = pages.signature(1, take).shape
        pages.save(tmp_path / f"labelled/{take}.png", pages.page(1, take=take))
        rows.append(f"{take}.png,signature,{pages.LEFT},{pages.FIRST_TOP},{width},{height},one")
    (tmp_path / "labelled/labels.csv").write_text("\n".join(rows))
    return tmp_path / "labelled"


def test_a_match_among_the_strangers_is_wrong_and_absent_pages_are_not_missed(toys, labelled, tmp_path):
    pages.save(tmp_path / "strangers/alike.png", pages.page(1, take=9))
    pages.save(tmp_path / "strangers/other.png", pages.page(2))
    figures = sigindex.evaluate_retrieval(labelled, among=tmp_path / "strangers", outside=True, **PLUGINS)[
        0
    ].figures
    right = 2 * 3 + 3 * 4
    assert (figures["pages"], figures["queries"], figures["match_recall"]) == (7, 5, 1)
    assert figures["match_precision"] == pytest.approx(right / (right + 5))


def test_labelled_pages_cannot_be_strangers_too(toys, labelled):
    with pytest.raises(UsageError, match="--also"):
        sigindex.evaluate_retrieval(labelled, among=labelled, **PLUGINS)
