"""Finds what is on a page: propose views of it, detect on each, and drop the duplicates.

An ordinary page, straight and grey, has one view, and the proposer runs once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sigindex.contracts import Box, Page
from sigindex_plugins.common.boxes import area, common_area, corners_of, from_corners
from sigindex_plugins.networks import retries
from sigindex_plugins.networks.candidates import (
    SURE_ENOUGH,
    Candidate,
    distinct,
    preferred,
    verified,
    with_neighbours,
)
from sigindex_plugins.networks.proposer import INSIDE, LONG_SIDE, propose_upright
from sigindex_plugins.networks.retries import IN_ONE_PIECE, SMALLEST_VIEW, WIDE
from sigindex_plugins.networks.sheets import colour, tiles
from sigindex_plugins.networks.sheets.dark import inverted_parts
from sigindex_plugins.networks.sheets.skew import skew
from sigindex_plugins.networks.sheets.table import sheets_on_table
from sigindex_plugins.networks.sheets.view import View

MAYBE_ASKEW, SURELY_ASKEW = 1.15, 2.0  # Gains in sharpness. Between them, both ways are looked at.
TURNING_SCALE = 0.25  # Four times the proposer's pixels survive being turned level; more only cost time.
COARSEST = 1.5  # Tiles end where the whole sheet would be this many times smaller than an ordinary page.
CLOSE_UP = 0.4  # The share of a picture from which one region is what it shows.
# Which view of the same thing gives the better crop, in log odds.
STRAIGHTENED, CLOSER, LAID_FLAT = 0.5, 0.5, 1.0
WITHOUT_PRINT, INVERTED, WITHOUT_COLOUR, WHOLE_LOGO = 2.0, 2.0, 2.0, 2.0
ALL_THE_INK = 3.0  # No sure piece, however straightened, displaces a picture that is one signature.


@dataclass(frozen=True)
class ProposedView:
    """A `view` to detect on, and the `preference` for what it shows.

    A `tile` is a box on a larger view, which has no letterhead. All that is sought exceeds `least_width`,
    and if there are boxes of the scan `only_in`, it is a signature in one of them.
    """

    view: View
    preference: float
    tile: tuple[Box, View] | None = None
    least_width: float = 0
    only_in: Sequence[Box] = ()


def find(page: Page) -> list[Candidate]:
    """Each signature and logo that may be on the page, once."""
    grey = page.grey if page.colour is None else colour.untinted(page.grey, page.colour)
    scan = View(grey, page.colour, LONG_SIDE / max(grey.shape))
    found = [candidate for proposed in propose_views(scan, page) for candidate in detect(proposed)]
    kept = distinct(found + preferred(retries.as_one(scan), ALL_THE_INK))
    # Around the signature of a close-up, print is so large that it can pass for handwriting.
    if any(each.log_odds > SURE_ENOUGH and area(each.on_scan) > CLOSE_UP * grey.size for each in kept):
        kept = [each for each in kept if each.log_odds > retries.LIKELY]
    return [retries.upright(each) for each in with_neighbours(kept)]


def propose_views(scan: View, page: Page) -> Iterator[ProposedView]:
    sheets = list(sheets_on_table(scan))
    for sheet in sheets:
        yield from _whole_or_in_tiles(sheet, page.dpi, LAID_FLAT)
    if sheets and tiles.may_be_photo(page):  # The rest is probably a table, with its own colour and grain.
        yield from _level(ProposedView(replace(scan, colour=None), 0))
    else:
        yield from _whole_or_in_tiles(scan, page.dpi, 0)
    if dark := inverted_parts(scan):
        for proposed in _whole_or_in_tiles(dark[0], page.dpi, INVERTED):
            yield replace(proposed, only_in=dark[1])


def _whole_or_in_tiles(sheet: View, dpi: float | None, preference: float) -> Iterator[ProposedView]:
    """Tiles at the finest scale, and then at each half of it for what was too wide before."""
    scale = finest = tiles.finest_scale(Page(sheet.grey, dpi))
    if finest <= sheet.scale:
        yield from _level(ProposedView(sheet, preference))
        return
    while scale == finest or (
        scale > sheet.scale / COARSEST and min(sheet.grey.shape) * scale > SMALLEST_VIEW
    ):
        whole, coarser = replace(sheet, scale=scale), scale < finest
        for box in tiles.tiles(sheet.grey.shape, scale):
            tile, gain = whole.part(box), coarser * IN_ONE_PIECE
            yield from _level(ProposedView(tile, preference + gain, (box, whole), coarser * WIDE / 2))
        scale /= 2


def _level(proposed: ProposedView) -> Iterator[ProposedView]:
    """Turned level if it may be askew, and as it lies unless it surely is, which a tile never shows."""
    degrees, gain = skew(proposed.view.ink)
    if gain > MAYBE_ASKEW:
        level = proposed.view.reduced(TURNING_SCALE).rotated(degrees)
        yield replace(proposed, view=level, preference=proposed.preference + STRAIGHTENED)
    if gain < SURELY_ASKEW or proposed.tile:
        yield proposed


def detect(proposed: ProposedView) -> list[Candidate]:
    """Both networks on one view, and again wherever what they found calls for it."""
    proposals, quarters = propose_upright(proposed.view.ink)
    view, whole_page = proposed.view.turned(quarters), proposed.tile is None
    found = list(verified(view, retries.wider(proposals, proposed.least_width), whole_page))
    found += preferred(retries.under_print(view, found), WITHOUT_PRINT)
    if view.colour is not None:
        patches = _colour_patches(proposed.view, view)
        found += preferred(verified(view, retries.whole_logos(view, found, patches), whole_page), WHOLE_LOGO)
        found += preferred(retries.under_colour(view, found, patches), WITHOUT_COLOUR)
    if view.scale < 1 and not proposed.least_width:
        found += preferred(retries.closer(view, found), CLOSER)
    if whole_page:
        found += retries.farther(view, proposed.view, proposals, found)
    found += preferred(verified(view, retries.joined(view, found), whole_page), IN_ONE_PIECE)
    if proposed.tile:
        found = [each for each in found if retries.clear_of_seams(each, *proposed.tile)]
    if proposed.only_in:
        found = [
            each for each in found if each.kind == "signature" and _within(each.on_scan, proposed.only_in)
        ]
    return preferred(found, proposed.preference)


def _colour_patches(lying: View, upright: View) -> list[Box]:
    """They are sought as the page lies, since turning its colours takes far longer."""
    assert lying.colour is not None
    patches = colour.patches(lying.colour, lying.scale)
    return [from_corners(upright.from_view(lying, corners_of(patch))) for patch in patches]


def _within(box: Box, others: Sequence[Box]) -> bool:
    return any(common_area(box, other) > INSIDE * area(box) for other in others)
