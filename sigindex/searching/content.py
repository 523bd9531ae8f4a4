"""Tells by what a picture shows whether it is one cut-out, or holds samples that have to be found in it."""

from itertools import combinations

import cv2
import numpy as np

from sigindex.contracts import Box, Grey, Page, Region
from sigindex.errors import PluginError
from sigindex.plugin_host.checked import CheckedDetector
from sigindex.searching.appearance import has_gap, inked_area, is_blank, is_page, is_written_across

# Shares of all that is inked in a picture. With this much, a region is what the picture is of.
_MOST_OF_A_CUT_OUT = 0.25
_MOST_OF_A_PAGE = 0.5
_NEARLY_ALL = 0.6
# Specimens side by side lie farther apart than this many of their heights, and a first and last name do not.
_BETWEEN_SPECIMENS = 1.0
_LARGEST_GLANCED = 1200  # Pixels: four inches at 300 dpi.
_LAID_SIZE = 130  # The square root of a picture's area when it is laid on a page,
_PAGE_IN_SIGNATURES = 9  # whose side is this many times that.
_EDGE = 0.02  # Of the picture. A region that reaches this near its edge may be a neighbour, cut through.


def _within(box: Box, image: Grey) -> bool:
    height, width = image.shape
    sides = box.x / width, box.y / height, 1 - (box.x + box.width) / width, 1 - (box.y + box.height) / height
    return min(sides) > _EDGE


def _apart(a: Box, b: Box, image: Grey) -> bool:
    """One long signature may be found as its two ends, and then the rest of it lies between them."""
    left, right = min(a.x + a.width, b.x + b.width), max(a.x, b.x)
    top, bottom = max(a.y, b.y), min(a.y + a.height, b.y + b.height)
    lower = min(a.height, b.height)
    if bottom - top < 0.2 * lower:
        return True
    return right - left > _BETWEEN_SPECIMENS * lower and not is_written_across(image[top:bottom], left, right)


def _is_plainly_one(image: Grey, detector: CheckedDetector, kind: str | None) -> bool:
    """Whether a small picture, laid on a page, is one sure region and little else.

    That is far quicker than a look at the picture itself, in which each letter is as large as a signature.
    """
    if max(image.shape) > _LARGEST_GLANCED or is_page(image):
        return False
    scale = min(_LAID_SIZE / np.sqrt(image.size), 1)
    size = max(round(scale * image.shape[1]), 1), max(round(scale * len(image)), 1)
    small = np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.uint8)
    if has_gap(small):
        return False
    side = max(round(_PAGE_IN_SIGNATURES * np.sqrt(small.size)), 2 * max(size))
    sheet = np.full((side, side), np.median(small[::3, ::3]), np.uint8)
    sheet[side // 2 :, side // 2 :][: size[1], : size[0]] = small
    sure = [
        each.box for each in detector.detect(Page(sheet), detector.threshold) if kind in (None, each.kind)
    ]
    return len(sure) == 1 and sure[0].width * sure[0].height > _NEARLY_ALL * inked_area(small)


def regions_in(page: Page, detector: CheckedDetector, kind: str | None = None) -> list[Region] | None:
    """The regions of a page, a photo or a card of specimens, doubtful ones too. None for a cut-out."""
    if is_blank(page.grey):
        return None
    try:
        if _is_plainly_one(page.grey, detector, kind):
            return None
        found = [each for each in detector.detect(page, detector.doubtful) if kind in (None, each.kind)]
    except PluginError:
        if is_page(page.grey):
            raise
        return None  # A cut-out can be searched for without the detector.
    sure = [each for each in found if each.score >= detector.threshold]
    whole = [each for each in sure if _within(each.box, page.grey)]
    signatures = [each.box for each in whole if each.kind == "signature"]
    if any(_apart(a, b, page.grey) for a, b in combinations(signatures, 2)):
        return found
    largest = max((each.box.width * each.box.height for each in found), default=0) / inked_area(page.grey)
    if is_page(page.grey):
        return None if largest > _MOST_OF_A_PAGE else found
    return found if whole and largest < _MOST_OF_A_CUT_OUT else None


def cut_out(page: Page, box: Box | None, detector: CheckedDetector, kind: str) -> Grey:
    """The page, or a box on it, in the grey that shows a region of this kind best. It is not yet cleaned."""
    x, y, width, height = box or Box(0, 0, *page.grey.shape[::-1])
    colour = None if page.colour is None else page.colour[y : y + height, x : x + width].copy()
    return detector.to_grey(Page(page.grey[y : y + height, x : x + width].copy(), page.dpi, colour), kind)
