"""Where one run of the networks is not enough: under colour, and for tiny, large, split or sideways ink."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from sigindex.contracts import Box
from sigindex_plugins.common.boxes import (
    area,
    common_area,
    corners_of,
    cut,
    enclosing,
    from_corners,
    overlap,
    widened,
)
from sigindex_plugins.networks.candidates import Candidate, chance, preferred, strongest, verified
from sigindex_plugins.networks.ink import extent
from sigindex_plugins.networks.proposer import INSIDE, Proposal, propose
from sigindex_plugins.networks.sheets import colour
from sigindex_plugins.networks.sheets.overprint import is_overprinted, without_print
from sigindex_plugins.networks.sheets.view import View, shift
from sigindex_plugins.networks.verifier import USUAL_SIZE, verify

# In the proposer's pixels:
WIDE = 280  # A signature this wide may come out in pieces, and so gets a look at half the scale.
SMALLEST_VIEW = 96  # Three of the network's deepest cells.
TINY = 26  # Signatures this low, as in a drawing's title block, run together, and so get a closer look.
AROUND = 56  # What is seen around a seal, which a signature reaches out from, or around a tiny signature.
SEAM = 6  # A box this near a tile's inner edge is cut by it, and whole in the next tile.
# In log odds:
SURE_LOGO, LIKELY = 1, 0
MAYBE_TINY, MAYBE_PIECE = -3, -2  # Signatures that run together, and pieces of one, score low.
MAYBE_SIDEWAYS = -3.5  # Less is not even kept as doubtful.
NO_NOTE = 2.5  # The verifier takes a lone word for a note, but seldom does a note get a picture of its own.
IN_ONE_PIECE = 0.5  # The preference for a view that shows all of a wide signature.
# Shares of a box:
SAME_PLACE = 0.3  # Places that have this much in common are looked at as one, which saves a run.
LOGOS_OWN = 0.7  # A coloured patch that lies this much within a logo is that logo.
LEAST_OF_LOGO = 0.15  # A patch of which a logo is less is a band or a picture.
PIECES_OVERLAP = 0.2  # Neighbouring signatures seldom overlap so far.
ONE_LINE = 1.3  # Two pieces on one line are together at most this much higher than the higher one.
TALL = 1.3  # Height over width, from which a signature may lie sideways.
FILLED, MOST = 0.15, 0.7  # Of a picture, which its ink spans; and of that ink, which one proposal does.

COLOUR_SCALE = 0.5  # Twice the proposer's pixels are enough for a crop.


def wider(proposals: list[Proposal], width: float) -> list[Proposal]:
    return [each for each in proposals if (each.corners[2:] - each.corners[:2]).max() > width]


def clear_of_seams(candidate: Candidate, part: Box, whole: View) -> bool:
    """Whether a candidate stays off those edges of `part` that are not the edges of `whole`."""
    seam, (height, width) = round(SEAM / whole.scale), whole.grey.shape
    left, top = (part.x + seam if part.x > 0 else -width), (part.y + seam if part.y > 0 else -height)
    right = part.x + part.width - seam if part.x + part.width < width else 2 * width
    bottom = part.y + part.height - seam if part.y + part.height < height else 2 * height
    box = from_corners(whole.from_view(candidate.view, candidate.corners))
    return common_area(box, from_corners(np.array([left, top, right, bottom]))) == area(box)


def _signatures(found: Iterable[Candidate], least: float) -> list[Candidate]:
    return [each for each in found if each.kind == "signature" and each.log_odds > least]


def _proposed_signatures(view: View) -> list[Proposal]:
    return [each for each in propose(view.ink)[0] if each.kind == "signature"]


def _places(boxes: Iterable[Box], view: View) -> list[Box]:
    """The boxes with their surroundings. Those that meet are one."""
    places: list[Box] = []
    for box in boxes:
        place = widened(box, round(AROUND / view.scale))
        meeting = [other for other in places if common_area(place, other) > SAME_PLACE * area(place)]
        places = [other for other in places if other not in meeting] + [enclosing([place, *meeting])]
    return places


def whole_logos(view: View, found: list[Candidate], patches: list[Box]) -> Iterator[Proposal]:
    """Each coloured patch of a letterhead of which only a part was seen, such as the icon over a name."""
    logos = [a for a in found if a.kind == "logo" and a.log_odds > MAYBE_PIECE and a.raw.at_top > 0]
    for patch in patches:
        for logo in logos:
            both = enclosing([patch, logo.box])
            is_part = common_area(patch, logo.box) > LOGOS_OWN * area(logo.box)
            if is_part and LEAST_OF_LOGO < area(logo.box) / area(both) < LOGOS_OWN:
                yield Proposal("logo", corners_of(both) * view.scale, chance(max(logo.raw.proposer, 0)))
                break


def _coloured_places(view: View, found: list[Candidate], patches: list[Box]) -> list[Box]:
    """Each with the signatures that reach out of it. A letterhead's logo is left out."""
    logos = [a.box for a in found if a.kind == "logo" and a.log_odds > SURE_LOGO and a.raw.at_top == 1]
    signatures = [each.box for each in _signatures(found, LIKELY)]
    reached = [
        enclosing([patch, *(box for box in signatures if common_area(patch, box))])
        for patch in patches
        if all(common_area(patch, logo) < LOGOS_OWN * area(patch) for logo in logos)
    ]
    return _places(reached, view)


def under_colour(view: View, found: list[Candidate], patches: list[Box]) -> Iterator[Candidate]:
    """The signatures that show once a seal or a highlighter is taken away."""
    for place in _coloured_places(view, found, patches):
        part = view.part(place).reduced(COLOUR_SCALE)
        assert part.colour is not None
        for layer in colour.layers(part.colour, part.scale):
            bare = replace(part, grey=layer.grey, colour=None)
            for proposal in strongest(_proposed_signatures(bare)):
                if (loss := layer.loss(from_corners(proposal.corners / bare.scale))) < np.inf:
                    left = preferred(verified(bare, [proposal], whole_page=False), -loss)
                    yield from (each for each in left if clear_of_seams(each, place, view))


def under_print(view: View, found: list[Candidate]) -> Iterator[Candidate]:
    """The pale signatures that black print runs across, without it."""
    boxes = (each.box for each in _signatures(found, MAYBE_PIECE))
    for place in _places((box for box in boxes if is_overprinted(cut(view.grey, box), view.scale)), view):
        part = replace(view.part(place), colour=None)
        bare = replace(part, grey=without_print(part.grey, part.scale))
        left = verified(bare, _proposed_signatures(bare), whole_page=False)
        yield from (each for each in left if clear_of_seams(each, place, view))


def closer(view: View, found: list[Candidate]) -> Iterator[Candidate]:
    """The tiny signatures, and their neighbours, at twice the scale. Some showed only under a colour."""
    likely = _signatures(found, MAYBE_TINY)
    tiny = (each for each in likely if each.box.height * each.view.scale < TINY)
    boxes = (from_corners(view.from_view(each.view, each.corners)) for each in tiny)
    for place in _places(boxes, view):
        part = replace(view.part(place), scale=2 * view.scale)
        small = [each for each in _proposed_signatures(part) if each.corners[3] - each.corners[1] < 2 * TINY]
        yield from (each for each in verified(part, small, False) if clear_of_seams(each, place, view))


def upright(candidate: Candidate) -> Candidate:
    """A tall signature in the view that shows it upright, whichever way the print around it runs."""
    box, seen = candidate.box, candidate.view
    if candidate.kind != "signature" or box.height < TALL * box.width or candidate.log_odds < MAYBE_SIDEWAYS:
        return candidate
    views = (seen.turned(quarters) for quarters in (0, 1, 3))
    ways = [replace(candidate, view=view, corners=view.from_view(seen, candidate.corners)) for view in views]
    return min(ways, key=lambda way: verify(way.view.grey, way.corners, seen.scale).turned)


def as_one(view: View) -> Iterator[Candidate]:
    """A picture that is nothing but a signature, laid on paper at a signature's usual size."""
    box = extent(view.ink) if view.has_few_marks else None
    if box is None or area(box) < FILLED * view.ink.size:
        return
    laid = replace(view, colour=None, scale=view.scale * USUAL_SIZE / math.sqrt(area(box))).reduced(
        COLOUR_SCALE / 2
    )
    (height, width), margin = laid.grey.shape, round(AROUND / laid.scale)
    laid = laid.warped(shift(-margin, -margin), (width + 2 * margin, height + 2 * margin))
    if (inked := extent(laid.ink)) is None:
        return
    corners = corners_of(inked)
    whole = [each for each in _proposed_signatures(laid) if overlap(from_corners(each.corners), inked) > MOST]
    for each in verified(laid, [each._replace(corners=corners) for each in whole[:1]], False):
        raw = each.raw._replace(verifier=each.raw.verifier + NO_NOTE)
        yield replace(each, corners=corners / laid.scale, raw=raw)


def farther(view: View, page: View, proposals: list[Proposal], found: list[Candidate]) -> list[Candidate]:
    """The wide signatures of a whole page at half the scale, as often as it takes.

    `view` is the `page`, turned upright.
    """
    # A close-up's signature can be too large to be seen at all.
    close_up = view.scale > 1 or (not _signatures(found, LIKELY) and page.has_few_marks)
    wide: list[Candidate] = []
    preference = close_up * IN_ONE_PIECE  # Elsewhere, one wide box may be two signatures side by side.
    while wider(proposals, WIDE) or close_up:
        view = replace(view, scale=view.scale / 2)
        if min(view.grey.shape) * view.scale < SMALLEST_VIEW / 2:
            break
        proposals = propose(view.ink)[0]
        close_up = close_up and max(view.grey.shape) * view.scale > WIDE
        wide += verified(view, wider(proposals, WIDE / 2), whole_page=True)
    return preferred(wide, preference)


def joined(view: View, found: list[Candidate]) -> Iterator[Proposal]:
    """Wide pieces that overlap on one line, as one."""
    pieces = [
        each
        for each in _signatures(found, MAYBE_PIECE)
        if each.box.width * view.scale > WIDE / 2 and each.view.grey is view.grey
    ]
    for a, b in combinations(pieces, 2):
        both, shared = enclosing([a.box, b.box]), common_area(a.box, b.box) / min(area(a.box), area(b.box))
        if PIECES_OVERLAP < shared < INSIDE and both.height < ONE_LINE * max(a.box.height, b.box.height):
            corners = np.r_[np.minimum(a.corners, b.corners)[:2], np.maximum(a.corners, b.corners)[2:]]
            yield Proposal("signature", corners * view.scale, chance(max(a.raw.proposer, b.raw.proposer)))
