"""What the detector marks on today's pages, and what it leaves. `test_sheets.py` has the spoilt letters."""

from itertools import islice

import cv2
import numpy as np
import pytest
from numpy.random import default_rng

from benchmarks import regions, spoiling
from sigindex.contracts import Box, Page
from sigindex_plugins.common.boxes import cut, overlap
from sigindex_plugins.detectors.net import NetDetector
from sigindex_plugins.encoders.net import NetEncoder
from sigindex_plugins.networks import retries
from sigindex_plugins.networks.candidates import Candidate, RawScores
from sigindex_plugins.networks.ink import resize, trim
from sigindex_plugins.networks.sheets.overprint import is_overprinted
from sigindex_plugins.networks.sheets.view import View
from tests.end_to_end.sample import DATA
from training.corpus import Sample, standard
from training.synthesis import brands, modern_layouts, signing, typeset
from training.synthesis.bank import Bank
from training.synthesis.compose import lay

needs_fonts = pytest.mark.skipif(
    not typeset.WEB_FOLDER.exists(), reason="the fonts of training/README.md are not installed"
)
SEEDS = range(4)


def found(page, kind="signature"):
    return [each for each in NetDetector().detect(page, NetDetector.threshold) if each.kind == kind]


def ink_of(signer):
    return trim(255 - cv2.imread(str(DATA / f"queries/signer-{signer}.png"), cv2.IMREAD_GRAYSCALE))


def likeness(crop, signer):
    first, second = NetEncoder().encode([crop, NetDetector().clean(255 - ink_of(signer), "signature")])
    return first @ second


@pytest.fixture(scope="module")
def letter():
    """With its signature rubbed out, and the box where that was."""
    grey = cv2.imread(str(DATA / "archive/letters/letter-01.tif"), cv2.IMREAD_GRAYSCALE)
    box = Box(229, 1602, 260, 119)
    cut(grey, box, 2)[:] = 255
    return grey, box


def written_on(grey, *marks):
    ink = 255 - grey
    boxes = [lay(ink, *mark) for mark in marks]
    return Page(255 - ink), boxes


@pytest.mark.parametrize(("upper", "lower", "gap"), [("c", "d", 0), ("e", "a", 10), ("d", "e", 4)])
def test_two_signatures_close_above_one_another_are_both_found(letter, upper, lower, gap):
    first, second = ink_of(upper), ink_of(lower)
    roomy = np.insert(letter[0], [1715] * 110, 255, axis=0)
    page, boxes = written_on(roomy, (first, 229, 1600), (second, 244, 1600 + len(first) + gap))
    both = sorted(found(page), key=lambda each: each.box.y)
    assert [overlap(each.box, box) > 0.5 for each, box in zip(both, boxes, strict=True)] == [True, True]


@pytest.mark.parametrize("quarters", [1, 3])
@pytest.mark.parametrize("signer", "ace")
def test_a_sideways_signature_is_stored_upright(letter, signer, quarters):
    page, (box,) = written_on(
        letter[0], (np.ascontiguousarray(np.rot90(ink_of(signer), quarters)), 900, 1620)
    )
    (region,) = found(page)
    assert overlap(region.box, box) > 0.5
    assert region.angle == pytest.approx(360 - 90 * quarters, abs=3)
    assert likeness(region.crop, signer) > 0.75


@pytest.mark.parametrize("width", [200, 900, 4000])
@pytest.mark.parametrize("signer", "ade")
def test_a_picture_of_a_signature_alone_is_one_signature(signer, width):
    ink = ink_of(signer)
    (region,) = found(Page(255 - resize(ink, width / ink.shape[1])))
    assert likeness(region.crop, signer) > 0.75


@pytest.mark.parametrize("signer", "cde")
def test_pale_ink_under_typed_lines_is_found_without_them(letter, signer):
    page, (box,) = written_on(letter[0], (ink_of(signer), 229, 1610))
    colour = spoiling.pale_under_typing(page.grey, box, default_rng(0))
    (region,) = found(Page(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), None, colour))
    assert likeness(region.crop, signer) > 0.6


def test_the_dark_stretches_of_a_pen_are_not_taken_for_print():
    ink = ink_of("b")
    uneven = 255 - (ink * np.where(np.arange(ink.shape[1]) % 60 < 30, 1, 0.5)).astype(np.uint8)
    assert not is_overprinted(uneven, 0.4)


def test_a_dark_box_with_print_in_it_is_no_signature(letter):
    grey, box = letter[0].copy(), Box(700, 1800, 520, 120)
    cv2.putText(grey, "Amount to pay", (740, 1875), cv2.FONT_HERSHEY_SIMPLEX, 1.6, 0, 3)
    assert not found(Page(spoiling.on_dark_box(grey, box, default_rng(0))))


def test_a_coloured_patch_of_which_a_logo_is_a_part_is_proposed_whole():
    view = View(np.full((1000, 800), 255, np.uint8), None, 0.5)
    icon = Candidate("logo", view, np.array([150, 40, 230, 120], np.float32), RawScores(2, 4, 1))
    with_name, band, apart = Box(100, 40, 180, 130), Box(0, 20, 800, 160), Box(400, 40, 180, 130)
    (whole,) = retries.whole_logos(view, [icon], [with_name, band, apart, icon.box])
    assert whole.corners.tolist() == [50, 20, 140, 85]


@needs_fonts
@pytest.mark.parametrize("seed", SEEDS)
def test_a_modern_logo_is_marked_and_is_no_signature(letter, seed):
    rng = default_rng(seed)
    page, box = regions.with_letterhead(letter[0], brands.logo(rng, held_back=True), rng)
    marked = NetDetector().detect(page, NetDetector.threshold)
    assert [(each.kind, overlap(each.box, box) > 0.5) for each in marked] == [("logo", True)]


@needs_fonts
def test_nine_in_ten_names_in_script_are_found(letter):
    grey, box = letter
    names = (resize(regions.script_name(default_rng(seed)), 1.3) for seed in range(20))
    assert [len(found(written_on(grey, (name, box.x, box.y + 15))[0])) for name in names].count(1) >= 18


@needs_fonts
@pytest.mark.parametrize("seed", SEEDS)
def test_a_conformed_mark_is_no_ink(letter, seed):
    grey, box = letter
    mark = signing.conformed_mark(default_rng(seed), 30)
    assert not found(written_on(grey, (mark, box.x, box.y + 30))[0])


@needs_fonts
@pytest.mark.parametrize("note", [Bank.date, Bank.word])
def test_a_date_or_a_word_in_the_margin_is_no_signature(letter, note):
    notes = [note(Bank([]), default_rng(seed)) for seed in SEEDS]
    places = (1200, 30), (700, 20), (20, 2200), (1250, 2200)
    assert not found(written_on(letter[0], *((ink, *at) for ink, at in zip(notes, places, strict=True)))[0])


@needs_fonts
@pytest.mark.parametrize("layout", [modern_layouts.report, modern_layouts.circular])
def test_charts_and_bold_print_in_other_scripts_are_no_signatures(layout):
    bank = Bank([Sample("letters", None, standard(ink_of(signer))) for signer in "cd"])
    assert not any(found(page) for page, _ in islice(regions.unsigned(layout, bank), len(SEEDS)))
