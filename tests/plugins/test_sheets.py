"""A signature is found and cut out alike on any sheet, at any angle, and under any colour."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import spoiling
from sigindex.contracts import Box, Page
from sigindex_plugins.common.boxes import common_area, cut, overlap
from sigindex_plugins.detectors.net import NetDetector
from sigindex_plugins.encoders.net import NetEncoder
from sigindex_plugins.networks import candidates, finding, proposer, retries
from sigindex_plugins.networks.candidates import Candidate, RawScores, distinct, with_neighbours
from sigindex_plugins.networks.ink import trim
from sigindex_plugins.networks.sheets import tiles
from sigindex_plugins.networks.sheets.colour import layers, not_seal
from sigindex_plugins.networks.sheets.skew import skew
from sigindex_plugins.networks.sheets.view import View
from tests.end_to_end.sample import DATA

SEEDED = settings(derandomize=True, max_examples=50, deadline=None, database=None)
SAME_SIGNATURE = 0.75  # A cosine far above any stranger's.


def as_page(image, dpi=None):
    if image.ndim == 2:
        return Page(image, dpi)
    image = cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 85])[1], cv2.IMREAD_COLOR)
    return Page(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), dpi, image)


def signatures(page):
    return [
        region for region in NetDetector().detect(page, NetDetector.threshold) if region.kind == "signature"
    ]


def likeness(a, b):
    first, second = NetEncoder().encode([a, b])
    return first @ second


@pytest.fixture(scope="module")
def letter():
    grey = cv2.imread(str(DATA / "archive/letters/letter-13.png"), cv2.IMREAD_GRAYSCALE)
    (region,) = signatures(Page(grey))
    return grey, region


@pytest.fixture
def looks(monkeypatch):
    """The pixels of each run of the proposer."""
    sizes, network = [], proposer.NETWORK
    monkeypatch.setattr(proposer, "NETWORK", lambda ink: sizes.append(ink.size) or network(ink))
    return sizes


@SEEDED
@given(st.tuples(*[st.integers(3, 9)] * 2, *[st.integers(1, 9)] * 2), st.integers(0, 3))
def test_a_box_on_a_turned_part_maps_back_to_the_same_pixels(box, quarters):
    page = np.zeros((20, 31), np.uint8)
    cut(page, Box(*box))[:] = 255
    view = View(page, None, 1).part(Box(2, 3, 25, 40)).turned(quarters)
    x, y, width, height = cv2.boundingRect(np.ascontiguousarray(view.grey))
    corners = np.array([x, y, x + width, y + height], float)
    assert (view.on_scan(corners), view.angle(corners)) == (box, 90 * quarters)


@SEEDED
@given(st.integers(1, 30_000), st.integers(1, 30_000), st.floats(0.05, 1), st.floats(0, 1), st.floats(0, 1))
def test_whatever_is_smaller_than_the_overlap_lies_whole_in_some_tile(height, width, scale, across, down):
    wide, high = (min(int(tiles.OVERLAP / scale), side) for side in (width, height))
    box = Box(int(across * (width - wide)), int(down * (height - high)), wide, high)
    assert any(common_area(box, tile) == wide * high for tile in tiles.tiles((height, width), scale))


@pytest.mark.parametrize("degrees", [-41, -12, 7, 30])
def test_the_skew_is_the_turn_that_undoes_it(letter, degrees):
    ink = proposer.page_ink(letter[0])
    turned = cv2.warpAffine(ink, cv2.getRotationMatrix2D((330, 450), degrees, 0.9), ink.shape[::-1])
    assert skew(turned).degrees == pytest.approx(skew(ink).degrees - degrees, abs=1.5)


@pytest.mark.parametrize("name", spoiling.SPOILERS)
def test_a_spoilt_letter_gives_the_signature_of_the_untouched_one(letter, name):
    grey, region = letter
    (found,) = signatures(as_page(spoiling.SPOILERS[name](grey, region.box, np.random.default_rng(0))))
    assert likeness(found.crop, region.crop) > SAME_SIGNATURE


@pytest.mark.parametrize("degrees", [25, 140, 290])
def test_the_box_on_an_askew_page_is_in_its_own_pixels(letter, degrees):
    grey, region = letter
    side = int(np.hypot(*grey.shape))
    matrix = cv2.getRotationMatrix2D((grey.shape[1] / 2, grey.shape[0] / 2), degrees, 1)
    matrix[:, 2] += (side - np.array(grey.shape[::-1])) / 2
    mask = np.zeros_like(grey)
    cut(mask, region.box)[:] = 255
    (found,) = signatures(Page(cv2.warpAffine(grey, matrix, (side, side), borderValue=int(np.median(grey)))))
    assert overlap(found.box, Box(*cv2.boundingRect(cv2.warpAffine(mask, matrix, (side, side))))) > 0.65
    assert found.angle == pytest.approx(360 - degrees, abs=3)


@pytest.mark.parametrize("dpi", [150, None])
def test_a_signature_across_a_seam_is_found_once(letter, dpi):
    grey, region = letter
    sheet = np.full((7000, grey.shape[1]), np.median(grey), np.uint8)
    scale = tiles.finest_scale(Page(sheet, dpi))
    for seam in (
        list(tiles.tiles(sheet.shape, scale))[1].y,
        sum(next(tiles.tiles(sheet.shape, scale))[1::2]),
    ):
        joined, top = sheet.copy(), seam - region.box.y - region.box.height // 2
        joined[top : top + len(grey)] = grey
        (found,) = signatures(Page(joined, dpi))
        assert overlap(found.box, region.box._replace(y=region.box.y + top)) > 0.65


def test_an_ordinary_page_is_one_look_and_a_large_sheet_costs_by_its_ink(letter, looks):
    grey, region = letter
    signatures(Page(grey, 150))
    assert len(looks) == 1
    sheet = np.full((5000, 7000), np.median(grey), np.uint8)
    sheet[-len(grey) :, -grey.shape[1] :] = grey
    (found,) = signatures(Page(sheet, 150))
    assert likeness(found.crop, region.crop) > SAME_SIGNATURE
    assert sum(looks[1:]) < 4 * looks[0]  # The sheet is 16 times as large.


def test_a_close_up_is_found_in_one_piece(letter):
    grey, region = letter
    close = cv2.resize(cut(grey, region.box, 30), None, fx=3, fy=3)
    (found,) = signatures(Page(close))
    assert overlap(found.box, Box(90, 90, 3 * region.box.width, 3 * region.box.height)) > 0.65


def test_the_neighbour_of_a_tiny_signature_is_found_by_a_closer_look(letter, monkeypatch):
    """Two in a column, 5 mm high, of which only the upper one shows at the usual scale."""
    grey, boxes = letter[0].copy(), [Box(700, 1300 + 80 * row, 140, 40) for row in range(2)]
    grey[1150:] = np.median(grey)
    for box, signer in zip(boxes, "bd", strict=True):
        ink = trim(255 - cv2.imread(str(DATA / f"queries/signer-{signer}.png"), cv2.IMREAD_GRAYSCALE))
        cut(grey, box)[:] = cv2.subtract(
            cut(grey, box), cv2.resize(ink, box[2:], interpolation=cv2.INTER_AREA)
        )
    upper = np.array([700, 1300, 840, 1340]) * proposer.LONG_SIDE / max(grey.shape)
    monkeypatch.setattr(
        finding, "propose_upright", lambda _: ([proposer.Proposal("signature", upper, 0.8)], 0)
    )
    found = [each.box for each in signatures(Page(grey))]
    assert all(any(overlap(box, each) > 0.5 for each in found) for box in boxes)


def test_a_signature_that_is_proposed_in_two_pieces_is_found_whole(letter, monkeypatch):
    grey, region = letter
    x, y, width, height = np.array(region.box) * proposer.LONG_SIDE / max(grey.shape)
    pieces = [
        proposer.Proposal("signature", np.array([x + start * width, y, x + end * width, y + height]), 0.6)
        for start, end in ((0, 0.6), (0.4, 1))
    ]
    monkeypatch.setattr(finding, "propose_upright", lambda ink: (pieces, 0))
    monkeypatch.setattr(retries, "WIDE", 1.1 * width)
    monkeypatch.setattr(candidates, "VERIFIERS_SAY", 0)
    (found,) = signatures(Page(grey))
    assert overlap(found.box, region.box) > 0.8


@pytest.mark.parametrize(("width", "kept"), [(100, 400), (300, 300)])
def test_a_preferred_view_gives_the_crop_unless_it_shows_only_a_piece(width, kept):
    view = View(np.full((200, 500), 255, np.uint8), None, 1)
    whole = Candidate("signature", view, np.array([50, 50, 450, 150]), RawScores(3, 3, 0))
    other = Candidate("signature", view, np.array([50, 50, 50 + width, 150]), RawScores(1.5, 1.5, 0), 2)
    assert [each.box.width for each in distinct([whole, other])] == [kept]


def test_what_shows_through_from_the_back_is_no_signature(letter):
    assert not signatures(Page(cv2.GaussianBlur(215 + letter[0][:, ::-1] // 8, (0, 0), 1.2)))


@pytest.mark.parametrize("pen", [spoiling.BLUE, spoiling.RED])
def test_coloured_ink_is_not_taken_for_a_seal(letter, pen):
    grey, region = letter
    page = as_page(spoiling.in_colour(grey, region.box, pen))
    (found,), (in_grey,) = signatures(page), signatures(replace(page, colour=None))
    assert likeness(found.crop, in_grey.crop) > 0.9


@pytest.mark.parametrize("pen", [spoiling.BLACK, spoiling.BLUE])
def test_a_solid_part_of_a_seal_goes_even_where_strokes_cross_it(pen):
    grey, seal = np.full((200, 300), 255, np.uint8), np.zeros((200, 300), np.uint8)
    grey[40:160, 60:240][:, np.arange(180) % 12 < 3] = 0
    cv2.circle(seal, (150, 100), 90, 255, 8)
    seal[94:106, 100:200] = 255
    picture = spoiling.in_colour(grey, Box(0, 0, 300, 200), pen, seal, spoiling.SEALS["red"])
    between, on = (seal > 0) & (grey > 0), (seal > 0) & (grey == 0)
    between[:, :100] = between[:, 200:] = between[:94] = between[106:] = False
    assert any(each.grey[between].mean() > 225 and each.grey[on].mean() < 90 for each in layers(picture, 0.5))


@pytest.mark.parametrize(("outline", "pen"), [(True, 170), (False, 170), (True, 70)])
def test_a_seal_of_the_pens_colour_goes_if_it_has_an_outline_and_is_the_paler(outline, pen):
    darkness = np.zeros((300, 400), np.uint8)
    darkness[135:165, 140:260] = 100
    if outline:
        cv2.circle(darkness, (200, 150), 110, 100, 12)
    darkness[80:220, 194:206] = pen
    share = not_seal((darkness > 0).view(np.uint8), darkness, 0.5)
    if outline and pen > 100:
        assert (share[150, 160], share[40, 200], share[150, 200], share[110, 200]) == (0, 0, 1, 1)
    else:
        assert share is None


def test_a_cut_out_loses_its_seal_too(letter):
    grey, region = letter
    sealed = spoiling.sealed(
        spoiling.SEALS["red"], (spoiling.BLUE,), grey, region.box, np.random.default_rng(0)
    )
    cut_out, detector = as_page(np.ascontiguousarray(cut(sealed, region.box, 12))), NetDetector()
    assert (detector.to_grey(cut_out, "signature") < 160).mean() < 0.6 * (cut_out.grey < 160).mean()
    assert likeness(detector.clean(detector.to_grey(cut_out, "signature"), "signature"), region.crop) > 0.75


@pytest.mark.parametrize("shape", [(1, 1), (2, 3000), (3000, 3), (9, 9), (40, 4000)])
def test_noise_of_any_shape_is_read_without_a_fault(shape):
    colour = np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)
    page = Page(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), None, colour)
    assert not signatures(page)
    assert NetDetector().to_grey(page, "signature").ndim == 2


@pytest.mark.parametrize(
    ("left", "top", "neighbour", "gains"),
    [(60, 160, 3, True), (60, 260, 3, False), (400, 160, 3, False), (60, 160, -1, False)],
    ids=["straight under", "far under", "beside", "under a note"],
)
def test_a_doubtful_signature_gains_from_one_that_stands_over_it(left, top, neighbour, gains):
    view = View(np.full((900, 900), 255, np.uint8), None, 1)
    over = Candidate("signature", view, np.array([50, 50, 450, 150]), RawScores(neighbour, neighbour, 0))
    under = Candidate("signature", view, np.array([left, top, left + 400, top + 100]), RawScores(0, -1, 0))
    assert (next(with_neighbours([under, over])).log_odds > under.log_odds) == gains
