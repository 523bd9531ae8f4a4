"""Tells light writing on a dark ground from a page that is merely dark.

The majority tone alone is not enough: a cheque on a black scanner bed and a dim photo are mostly dark
too. What settles it is whether the thin marks are lighter or darker than what lies around them.
"""

import cv2
import numpy as np

from sigindex.contracts import Grey

# Pixels along the long side of the sample. Picking pixels, unlike averaging them, keeps the ink's tone.
SAMPLE_SIDE = 256
MID_GREY = 128
# A negative's ground covers at least this much of a page, which leaves room for light scanner borders.
MIN_DARK_SHARE_OF_PAGE = 0.5
# A bold logo can fill more than half of its own cut-out, so a small image has to be darker.
CUT_OUT_SIDE, MIN_DARK_SHARE_OF_CUT_OUT = 1000, 0.7
# Wider than any pen stroke in the sample, so that the median of this window is the ground.
GROUND_WINDOW = 21
# A mark differs from the ground by more than the grain of paper and JPEG does.
MARK_CONTRAST = 24
# Grain and texture give as many light marks as dark ones; writing gives one kind.
MIN_MARK_RATIO = 2
# A light area this large, with this much ink on it, is the paper, however speckled its black borders are.
MIN_SHEET_SHARE, MIN_SHEET_INK = 0.15, 0.002


def is_negative(grey: Grey) -> bool:
    step = max(1, max(grey.shape) // SAMPLE_SIDE)
    sample = np.ascontiguousarray(grey[::step, ::step])
    needed = MIN_DARK_SHARE_OF_CUT_OUT if max(grey.shape) < CUT_OUT_SIDE else MIN_DARK_SHARE_OF_PAGE
    if np.count_nonzero(sample < MID_GREY) < needed * sample.size:
        return False
    ground = cv2.medianBlur(sample, GROUND_WINDOW)
    contrast = sample.astype(np.int16) - ground
    # The median rounds the corners of borders and boxes, which would then count as marks.
    window = np.ones((GROUND_WINDOW, GROUND_WINDOW), np.uint8)
    sheet = cv2.erode(ground, window) >= MID_GREY
    away_from_edges = sheet | (cv2.dilate(ground, window) < MID_GREY)
    light_marks = (contrast > MARK_CONTRAST) & away_from_edges
    dark_marks = (contrast < -MARK_CONTRAST) & away_from_edges
    if sheet.mean() >= MIN_SHEET_SHARE and dark_marks[sheet].mean() >= MIN_SHEET_INK:
        return False
    return bool(contrast[light_marks].sum() > -MIN_MARK_RATIO * contrast[dark_marks].sum())
