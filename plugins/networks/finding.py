"""Every view of a scan that has to be looked at. An ordinary page, straight and grey, has just one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

import cv2
import numpy as np

from sigindex.contracts import Box, Grey, Page
from sigindex_plugins.common.boxes import area, common_area, enclosing, from_corners, widened
from sigindex_plugins.networks.calibration import chance
from sigindex_plugins.networks.first_look import INSIDE, LONG_SIDE, Finding, look, look_upright
from sigindex_plugins.networks.ink import resize, to_ink
from sigindex_plugins.networks.sheets import colour, tiles
from sigindex_plugins.networks.sheets.skew import skew
from sigindex_plugins.networks.sheets.table import sheets_on_table
from sigindex_plugins.networks.sheets.view import View
from sigindex_plugins.networks.sighting import Sighting, distinct, preferred, strongest, verified

MAYBE_ASKEW, SURELY_ASKEW = 1.15, 2.0  # Gains in sharpness. Between them, both ways are looked at.
FEW_MARKS = 120  # About three lines of print.
# In the first look's pixels:
WIDE = 280  # A signature this wide may come out in pieces, and so gets a look at half the scale.
SMALLEST_VIEW = 96
TINY = 26  # Signatures this low, as in a drawing's title block, run together, and so get a closer look.
AROUND = 56  # What is seen around a seal, which a signature reaches out from, or around a tiny signature.
SEAM = 6  # A box this near a tile's inner edge is cut by it, and whole in the next tile.
COLOUR_SCALE = 0.5  # Twice the first look's pixels are enough for a crop.
# Which view of the same thing gives the better crop, in log odds.
WITHOUT_COLOUR, LAID_FLAT, STRAIGHTENED, IN_ONE_PIECE, CLOSER = 2.0, 1.0, 0.5, 0.5, 0.5


def _ink(view: View) -> Grey:
    return to_ink(resize(view.grey, view.scale))


def _wide(findings: list[Finding], width: float) -> list[Finding]:
    return [each for each in findings if (each.corners[2:] - each.corners[:2]).max() > width]


def _places(boxes: Iterable[Box], view: View) -> list[Box]:
    """The boxes with their surroundings. Those that meet are one."""
    places: list[Box] = []
    for box in boxes:
        place = widened(box, round(AROUND / view.scale))
        meeting = [other for other in places if common_area(place, other) > 0.3 * area(place)]
        places = [other for other in places if other not in meeting] + [enclosing([place, *meeting])]
    return places


def _coloured_places(view: View, seen: list[Sighting]) -> list[Box]:
    """Each with the signatures that reach out of it. A letterhead's logo is left out."""
    assert view.colour is not None
    logos = [
        each.box for each in seen if each.kind == "logo" and each.log_odds > 1 and each.evidence.at_top == 1
    ]
    signatures = [each.box for each in seen if each.kind == "signature" and each.log_odds > 0]
    patches = [
        enclosing([patch, *(box for box in signatures if common_area(patch, box))])
        for patch in colour.patches(view.colour, view.scale)
        if all(common_area(patch, logo) < 0.7 * area(patch) for logo in logos)
    ]
    return _places(patches, view)


def _clear_of_seams(sighting: Sighting, part: Box, whole: View) -> bool:
    """Whether a sighting stays off those edges of `part` that are not the edges of `whole`."""
    seam, (height, width) = round(SEAM / whole.scale), whole.grey.shape
    left, top = (part.x + seam if part.x > 0 else -width), (part.y + seam if part.y > 0 else -height)
    right = part.x + part.width - seam if part.x + part.width < width else 2 * width
    bottom = part.y + part.height - seam if part.y + part.height < height else 2 * height
    back = replace(sighting.view, to_scan=np.linalg.inv(whole.to_scan) @ sighting.view.to_scan)
    box = back.on_scan(sighting.corners)
    return common_area(box, from_corners(np.array([left, top, right, bottom]))) == area(box)


def _under_colour(view: View, seen: list[Sighting]) -> Iterator[Sighting]:
    """The signatures that show once a seal or a highlighter is taken away."""
    for place in _coloured_places(view, seen):
        part = view.part(place).reduced(COLOUR_SCALE)
        assert part.colour is not None
        for layer in colour.layers(part.colour, part.scale):
            bare = replace(part, grey=layer.grey, colour=None)
            for finding in strongest(each for each in look(_ink(bare))[0] if each.kind == "signature"):
                if (loss := layer.loss(from_corners(finding.corners / bare.scale))) < np.inf:
                    found = preferred(verified(bare, [finding], whole_page=False), -loss)
                    yield from (each for each in found if _clear_of_seams(each, place, view))


def _closer(view: View, seen: list[Sighting]) -> Iterator[Sighting]:
    """The tiny signatures, and their neighbours, at twice the scale."""
    likely = [each.box for each in seen if each.kind == "signature" and each.log_odds > -1.5]
    for place in _places((box for box in likely if box.height * view.scale < TINY), view):
        part = replace(view.part(place), scale=2 * view.scale)
        findings = [each for each in look(_ink(part))[0] if each.kind == "signature"]
        small = [each for each in findings if each.corners[3] - each.corners[1] < 2 * TINY]
        yield from (each for each in verified(part, small, False) if _clear_of_seams(each, place, view))


def _joined(view: View, seen: list[Sighting]) -> Iterator[Finding]:
    """Wide pieces that overlap on one line, as one. Neighbouring signatures seldom overlap so far."""
    wide = [each for each in seen if each.kind == "signature" and each.box.width * view.scale > WIDE / 2]
    for a, b in combinations(
        (each for each in wide if each.log_odds > -2 and each.view.grey is view.grey), 2
    ):
        both, shared = enclosing([a.box, b.box]), common_area(a.box, b.box) / min(area(a.box), area(b.box))
        if 0.2 < shared < INSIDE and both.height < 1.3 * max(a.box.height, b.box.height):
            corners = np.r_[np.minimum(a.corners, b.corners)[:2], np.maximum(a.corners, b.corners)[2:]]
            yield Finding("signature", corners * view.scale, chance(max(a.evidence.first, b.evidence.first)))


def _may_be_close_up(view: View, ink: Grey, seen: list[Sighting]) -> bool:
    """Then its signature can be too large to be seen at all. It had to be enlarged, or has little on it."""
    if view.scale > 1:
        return True
    if any(each.kind == "signature" and each.log_odds > 0 for each in seen):
        return False
    marks = cv2.threshold(ink, 100, 255, cv2.THRESH_BINARY)[1]
    # Most pages have far too many in one band alone.
    if cv2.connectedComponents(marks[len(marks) // 3 : len(marks) // 2 + 1])[0] > 2 * FEW_MARKS:
        return False
    return 1 < cv2.connectedComponents(marks)[0] < FEW_MARKS


def _on_level_view(view: View, ink: Grey, whole_page: bool, least_width: float) -> list[Sighting]:
    findings, quarters = look_upright(ink)
    view = view.turned(quarters)
    seen = list(verified(view, _wide(findings, least_width), whole_page))
    if view.colour is not None:
        seen += preferred(_under_colour(view, seen), WITHOUT_COLOUR)
    if view.scale < 1 and not least_width:
        seen += preferred(_closer(view, seen), CLOSER)
    level = view
    close_up = whole_page and _may_be_close_up(view, ink, seen)
    preference = close_up * IN_ONE_PIECE  # Elsewhere, one wide box may be two signatures side by side.
    while whole_page and (_wide(findings, WIDE) or close_up):
        view = replace(view, scale=view.scale / 2)
        if min(view.grey.shape) * view.scale < SMALLEST_VIEW / 2:
            break
        findings = look(_ink(view))[0]
        close_up = close_up and max(view.grey.shape) * view.scale > WIDE
        seen += preferred(verified(view, _wide(findings, WIDE / 2), whole_page), preference)
    return seen + preferred(verified(level, _joined(level, seen), whole_page), IN_ONE_PIECE)


def _on_view(view: View, whole_page: bool, least_width: float = 0) -> list[Sighting]:
    ink = _ink(view)
    degrees, gain = skew(ink)
    seen = []
    if gain > MAYBE_ASKEW:
        level = view.reduced(COLOUR_SCALE / 2).rotated(degrees)
        seen += preferred(_on_level_view(level, _ink(level), whole_page, least_width), STRAIGHTENED)
    if gain < SURELY_ASKEW or not whole_page:
        seen += _on_level_view(view, ink, whole_page, least_width)
    return seen


def _in_tiles(sheet: View, finest: float) -> Iterator[Sighting]:
    """At the finest scale, and then at each half of it for what was too wide before."""
    scale = finest
    while scale == finest or (scale > sheet.scale / 1.5 and min(sheet.grey.shape) * scale > SMALLEST_VIEW):
        level, coarser = replace(sheet, scale=scale), scale < finest
        for tile in tiles.tiles(sheet.grey.shape, scale):
            seen = _on_view(level.part(tile), whole_page=False, least_width=coarser * WIDE / 2)
            clear = (each for each in seen if _clear_of_seams(each, tile, level))
            yield from preferred(clear, coarser * IN_ONE_PIECE)
        scale /= 2


def _on_sheet(sheet: View, dpi: float | None) -> list[Sighting]:
    finest = tiles.finest_scale(Page(sheet.grey, dpi))
    return list(_in_tiles(sheet, finest)) if finest > sheet.scale else _on_view(sheet, whole_page=True)


def find(page: Page) -> list[Sighting]:
    """Each signature and logo that may be on the page, once."""
    grey = page.grey if page.colour is None else colour.untinted(page.grey, page.colour)
    scan = View(grey, page.colour, LONG_SIDE / max(grey.shape))
    sheets = list(sheets_on_table(scan))
    seen = [each for sheet in sheets for each in preferred(_on_sheet(sheet, page.dpi), LAID_FLAT)]
    if sheets and tiles.may_be_photo(page):  # The rest is probably a table, with its own colour and grain.
        return distinct(seen + _on_view(replace(scan, colour=None), whole_page=True))
    return distinct(seen + _on_sheet(scan, page.dpi))
