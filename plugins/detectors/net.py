"""The learned detector: a small network looks over the page, and a deeper one at each thing that it finds."""

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Grey, Page, Region
from sigindex_plugins.common.boxes import area, cut, on_image, widened
from sigindex_plugins.networks import candidates, cleaning, cut_outs, proposer, verifier
from sigindex_plugins.networks.finding import find
from sigindex_plugins.networks.sheets import colour

MARGIN = 0.06  # Of a box's size, and again of its width: room for the ends of strokes that the box cuts off.
ROOM = 0.04  # Of its size, around the box that is reported, so that a line drawn on it clears the strokes.
LOGO_MARGIN = 0.025  # Without paper around it, a filled logo loses its outline.


def _with_margin(image: NDArray[np.uint8], box: Box, share: float) -> NDArray[np.uint8]:
    more = min(round(share * box.width), box.x)
    wider = box._replace(x=box.x - more, width=box.width + more + round(share * box.width))
    return np.ascontiguousarray(cut(image, wider, round(share * np.sqrt(box.width * box.height))))


def _cut_out(seen: candidates.Candidate) -> Grey:
    if seen.kind == "signature":
        return _with_margin(seen.view.grey, seen.box, MARGIN)
    if seen.view.colour is None:
        return _with_margin(seen.view.grey, seen.box, LOGO_MARGIN)
    return colour.deepened(_with_margin(seen.view.colour, seen.box, LOGO_MARGIN))


class NetDetector:
    """Signatures and logos on any kind of page, by small networks (the default)."""

    threshold = 0.35  # A missed signature costs about twice what a false one does.
    doubtful = 0.04  # A stray mark in the index seldom matches, while a missed signature is a lost page.
    skips_text = True

    @property
    def version(self) -> str:
        """The leading number has to rise with any change of the code that changes a region."""
        networks = (module.NETWORK.digest for module in (proposer, verifier, cleaning))
        return "-".join(["12", *networks, candidates.calibration_digest()])

    def detect(self, page: Page, min_score: float) -> list[Region]:
        regions = []
        for seen in find(page):
            room = round(ROOM * np.sqrt(area(seen.on_scan))) if seen.kind == "signature" else 0
            score = candidates.chance(seen.log_odds)
            box = on_image(widened(seen.on_scan, room), page.grey.shape)
            if score >= min_score and min(box.width, box.height, seen.box.width, seen.box.height) >= 2:
                crop = self.clean(_cut_out(seen), seen.kind)
                regions.append(Region(seen.kind, box, score, crop, seen.view.angle(seen.corners)))
        return sorted(regions, key=lambda region: -region.score)

    def to_grey(self, cut_out: Page, kind: str) -> Grey:
        return cut_outs.best_grey(cut_out, kind)

    def clean(self, image: Grey, kind: str) -> Grey:
        return cleaning.clean(image) if kind == "signature" else cleaning.clean_logo(image)
