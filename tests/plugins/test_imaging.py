import cv2
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN

from sigindex.contracts import Box, Page
from sigindex_plugins.papers.imaging.components import components, without_rules
from sigindex_plugins.papers.imaging.grouping import dbscan, groupings
from sigindex_plugins.papers.imaging.masks import ink_mask
from sigindex_plugins.papers.imaging.print_removal import without_print
from sigindex_plugins.papers.imaging.reservoirs import background, loops, reservoir
from sigindex_plugins.papers.imaging.sheet import Sheet
from sigindex_plugins.papers.imaging.skew import skew
from tests.plugins.drawings import letter, signature, write


def picture(*rows, of="#"):
    return np.array([[mark == of for mark in row] for row in rows], np.uint8)


def test_ink_is_found_under_a_shadow_darker_than_the_ink_elsewhere():
    strokes = signature(1) == 0
    lit = np.where(strokes, 0.6, 1.0) * np.linspace(120, 250, strokes.shape[1])
    assert np.array_equal(ink_mask(lit.astype(np.uint8)), strokes)


def test_grainy_blank_paper_has_no_ink():
    assert not ink_mask(np.random.default_rng(0).normal(200, 4, (120, 300)).astype(np.uint8)).any()


def test_a_solid_shape_stays_solid():
    grey = np.pad(np.full((150, 150), 20, np.uint8), 25, constant_values=240)
    assert np.array_equal(ink_mask(grey), grey == 20)


def test_water_stands_up_to_the_lower_rim():
    cup = ("#......", "#~~~#..", "#~#~#~#", "#######")
    assert np.array_equal(reservoir(picture(*cup)), picture(*cup, of="~"))


def test_a_loop_is_paper_that_ink_encloses():
    shapes = (".#...###", "#~#..#..", ".#...###")
    assert np.array_equal(loops(picture(*shapes)), picture(*shapes, of="~"))


@pytest.mark.parametrize("turns", range(4))
def test_a_cup_holds_water_whichever_way_it_opens(turns):
    cup = np.ones((64, 64), np.uint8)
    cup[:48, 16:48] = 0
    assert background(np.rot90(cup, turns)).mean() == pytest.approx(48 * 32 / 64**2, abs=0.03)


def test_a_rule_goes_and_the_stroke_across_it_stays():
    stroke = np.zeros((80, 400), np.uint8)
    stroke[10:70, 200:203] = 1
    ruled = stroke.copy()
    ruled[40:42, 20:380] = 1
    assert np.array_equal(without_rules(ruled), stroke)


@pytest.mark.parametrize("seed", range(5))
def test_dbscan_agrees_with_scikit_learn(seed):
    points = np.random.default_rng(seed).uniform(0, 100, (150, 2))
    expected = DBSCAN(eps=7, min_samples=4).fit_predict(points)
    assert np.array_equal(dbscan(cdist(points, points), 7, 4), expected)


def test_parts_side_by_side_are_grouped_and_a_far_one_is_not():
    ink = np.zeros((400, 700), np.uint8)
    for x, y in (50, 50), (130, 50), (600, 300):
        ink[y : y + 30, x : x + 40] = 1
    alone = {Box(50, 50, 40, 30), Box(130, 50, 40, 30), Box(600, 300, 40, 30)}
    assert set(groupings(components(ink, 1))) == alone | {Box(50, 50, 120, 30)}


@pytest.mark.parametrize("degrees", [-6, 0, 3])
def test_the_skew_undoes_a_turn(degrees):
    turned = Sheet.of(letter()[0]).turned(degrees)
    assert skew(turned.ink) == pytest.approx(-degrees, abs=0.3)


@pytest.mark.parametrize("dpi", [75, 150, 204, 300, None])
@pytest.mark.parametrize("degrees", [0, 5])
def test_a_box_on_the_sheet_maps_back_to_the_page(dpi, degrees):
    grey = np.full((900, 700), 255, np.uint8)
    grey[500:530, 100:160] = 0
    sheet = Sheet.of(Page(grey, dpi)).turned(degrees)
    box = Box(*cv2.boundingRect(sheet.ink))
    assert sheet.to_page(box) == pytest.approx((100, 500, 60, 30), abs=3)
    assert (sheet.crop(box) < 128).sum() == pytest.approx(60 * 30, rel=0.1)


def test_print_is_removed_even_where_a_stroke_runs_through_it():
    pen = np.pad(signature(1), ((0, 70), (0, 0)), constant_values=255)
    cv2.line(pen, (170, 20), (180, 195), 0, 3)
    text = write(np.full_like(pen, 255), "HEAD OF THE BRANCH", 60, 160)
    cleaned = without_print(np.minimum(pen, text)) == 0
    assert cleaned[pen == 0].mean() > 0.99
    assert cleaned[(text < 128) & (pen > 0)].mean() < 0.15


def test_a_signature_without_print_is_left_whole():
    assert np.array_equal(without_print(signature(3)), signature(3))
