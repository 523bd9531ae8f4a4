import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sigindex.contracts import Box, Page
from sigindex.errors import UsageError
from sigindex.plugin_host import registry
from sigindex.reading import open_document
from sigindex_plugins.common.boxes import overlap
from tests.plugins.drawings import letter, signature

CHECKOUT = Path(__file__).parents[2]
TOBACCO = CHECKOUT.parent / "shared/datasets/tobacco800/dev"
FITTED = ["bovw-svm", "gradient-svm", "word-svm"]


def make(spec):
    return registry.make("detector", spec).plugin


def found(detector, page, kind="signature"):
    return [region.box for region in detector.detect(page, detector.threshold) if region.kind == kind]


def signatures_found(name, folder, count):
    """How many of a labelled folder's first `count` signatures the detector finds."""
    with (folder / "labels.csv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table) if row["kind"] == "signature"][:count]
    detector, right = make(name), 0
    for row in rows:
        with open_document(folder / row["file"]) as document:
            scan = document.read(int(row["page"]))
        true = scan.from_view(Box(*(int(row[side]) for side in Box._fields)))
        right += any(overlap(box, true) >= 0.5 for box in found(detector, scan.page))
    return right


@pytest.mark.skipif(not TOBACCO.is_dir(), reason="needs the labelled Tobacco-800 pages in ../shared")
@pytest.mark.parametrize("name", FITTED)
def test_the_shipped_models_find_half_or_more_of_real_signatures(name):
    assert signatures_found(name, TOBACCO, 10) >= 5


@pytest.mark.parametrize("name", FITTED)
def test_print_alone_is_no_signature(name):
    assert found(make(name), letter()[0]) == []


def test_dwt_samples_picks_the_candidate_that_resembles_a_sample():
    page, _ = letter()
    page.grey[560:690, 100:460], page.grey[560:690, 750:1110] = signature(1, take=1), signature(2, take=1)
    detector = make("dwt-samples")
    for signer, x in (1, 100), (2, 750):
        detector.use_samples([signature(signer)])
        (box,) = found(detector, page)
        assert overlap(box, Box(x, 560, 360, 130)) > 0.7


def test_dwt_samples_without_samples_says_how_to_enrol_some():
    with pytest.raises(UsageError, match="sigindex enroll"):
        make("dwt-samples").detect(letter()[0], 0.0)


def test_whole_gives_the_image_itself_under_the_chosen_kind():
    (region,) = make("whole:kind=logo").detect(Page(signature(0)), 0.5)
    assert (region.kind, region.box) == ("logo", Box(0, 0, 360, 130))
    assert np.array_equal(region.crop, signature(0))


@pytest.mark.parametrize(
    "spec", ["gradient-svm:features=gradient+surf", "gradient-svm:kernel=rbf", "whole:kind="]
)
def test_a_wrong_setting_is_refused_by_name(spec):
    with pytest.raises(UsageError, match=spec.split(":")[1].split("=")[0]):
        make(spec)


def test_detecting_and_encoding_import_neither_scikit_learn_nor_scipy():
    script = f"""
import sys
from sigindex.plugin_host.registry import make
from tests.plugins.drawings import letter
page, _ = letter(signer=1, lines=1)
for name in {FITTED}:
    make("detector", name).plugin.detect(page, 0)
for name in "bovw", "dwt":
    make("encoder", name).plugin.encode([page.grey])
print(sorted({{"sklearn", "scipy"}} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=CHECKOUT, capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
