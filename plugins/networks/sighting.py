"""Both looks at one upright view, and the choice among sightings of the same thing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sigindex.contracts import Box
from sigindex_plugins.common.boxes import area, common_area, from_corners
from sigindex_plugins.networks.calibration import Evidence, in_letterhead, log_odds, weighed
from sigindex_plugins.networks.first_look import INSIDE, Finding, Floats
from sigindex_plugins.networks.second_look import look_closely
from sigindex_plugins.networks.sheets.view import View

SECOND_BOX = 0.9  # How far a box moves from the first look's to the second's.
MOST_FINDINGS = 200  # On one view, where a list has room for about a hundred signatures.
PIECE = 0.4  # Of the length of another sighting.
SURE_ENOUGH = 2.0  # Log odds beyond which a view's `preference` decides between sightings, not the networks.


@dataclass(frozen=True)
class Sighting:
    """Something at `corners` of `view`, with the `evidence` that the calibration weighs.

    `preference` is added to its log odds when it competes with another sighting of the same thing.
    """

    kind: str
    view: View
    corners: Floats
    evidence: Evidence
    preference: float = 0.0

    @cached_property
    def log_odds(self) -> float:
        return weighed(self.kind, self.evidence)

    @cached_property
    def box(self) -> Box:
        """In the view's pixels."""
        return from_corners(self.corners)

    @cached_property
    def on_scan(self) -> Box:
        return self.view.on_scan(self.corners)


def strongest(findings: Iterable[Finding]) -> list[Finding]:
    """Those of one view that get a second look."""
    return sorted(findings, key=lambda each: -each.strength)[:MOST_FINDINGS]


def verified(view: View, findings: Iterable[Finding], whole_page: bool) -> Iterator[Sighting]:
    """The second look at each finding. Only a `whole_page` has a letterhead."""
    height, width = view.grey.shape
    limits = np.array([width, height] * 2, float)
    for kind, seen, strength in strongest(findings):
        first = np.minimum(np.maximum(seen / view.scale, 0), limits).astype(np.float32)
        if (first[2:] - first[:2]).min() < 2:
            continue
        opinion = look_closely(view.grey, first, view.scale)
        corners = np.minimum(np.maximum(first + SECOND_BOX * (opinion.corners - first), 0), limits)
        at_top = (
            in_letterhead((corners[1] + corners[3]) / 2 / height) if whole_page else 0.5 * (kind == "logo")
        )
        if (corners[2:] - corners[:2]).min() >= 2:
            yield Sighting(kind, view, corners, Evidence(log_odds(strength), opinion.log_odds[kind], at_top))


def preferred(sightings: Iterable[Sighting], preference: float) -> list[Sighting]:
    return [replace(each, preference=each.preference + preference) for each in sightings]


def _same(a: Sighting, b: Sighting) -> bool:
    """Boxes around turned boxes overlap far more than those do, so one view's own are compared there."""
    first, second = (a.box, b.box) if a.view is b.view else (a.on_scan, b.on_scan)
    return a.kind == b.kind and common_area(first, second) >= INSIDE * min(area(first), area(second))


def _is_piece(part: Sighting, whole: Sighting) -> bool:
    smaller = max(part.on_scan[2:]) < PIECE * max(whole.on_scan[2:])
    return smaller and part.log_odds < whole.log_odds and _same(part, whole)


def _claim(sighting: Sighting, others: Iterable[Sighting]) -> tuple[float, float]:
    """No preference lets a doubtful sighting displace a sure one, or a piece a likelier whole."""
    odds, preference = sighting.log_odds, sighting.preference
    counts = preference and odds > 0 and not any(_is_piece(sighting, other) for other in others)
    return min(odds, SURE_ENOUGH) + preference * counts, odds


def distinct(sightings: Sequence[Sighting]) -> list[Sighting]:
    """One sighting of each thing."""
    kept: list[Sighting] = []
    for sighting in sorted(sightings, key=lambda each: _claim(each, sightings), reverse=True):
        if not any(_same(sighting, other) for other in kept):
            kept.append(sighting)
    return kept
