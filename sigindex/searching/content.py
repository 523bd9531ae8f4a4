"""Tells by what a picture shows whether it is one cut-out, or holds samples that have to be found in it."""

from itertools import combinations

from sigindex.contracts import Box, Grey, Page, Region
from sigindex.plugin_host.checked import CheckedDetector
from sigindex.searching.appearance import inked_area, is_blank, is_page

# Shares of all that is inked in a picture. With this much, a region is what the picture is of.
_MOST_OF_A_CUT_OUT = 0.25
_MOST_OF_A_PAGE = 0.5
# Specimens side by side lie farther apart than this many of their heights, and a first and last name do not.
_BETWEEN_SPECIMENS = 1.0
_EDGE = 0.02  # Of the picture. A region that reaches this near its edge may be a neighbour, cut through.


def _within(box: Box, image: Grey) -> bool:
    height, width = image.shape
    sides = box.x / width, box.y / height, 1 - (box.x + box.width) / width, 1 - (box.y + box.height) / height
    return min(sides) > _EDGE


def _apart(a: Box, b: Box) -> bool:
    across = max(a.x - b.x - b.width, b.x - a.x - a.width)
    down = max(a.y - b.y - b.height, b.y - a.y - a.height)
    lower = min(a.height, b.height)
    return down > -0.2 * lower or across > _BETWEEN_SPECIMENS * lower


def regions_in(page: Page, detector: CheckedDetector, kind: str | None = None) -> list[Region] | None:
    """The regions of a page, a photo or a card of specimens, doubtful ones too. None for a cut-out."""
    if is_blank(page.grey):
        return None
    found = [each for each in detector.detect(page, detector.doubtful) if kind in (None, each.kind)]
    sure = [each for each in found if each.score >= detector.threshold]
    whole = [each for each in sure if _within(each.box, page.grey)]
    if any(a.kind == b.kind == "signature" and _apart(a.box, b.box) for a, b in combinations(whole, 2)):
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
