"""Proposals that the verifier has judged: how likely each is, and which of several is kept.

`training.networks.chances` fits the calibration, which weighs the two networks, on held-back pages.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from sigindex.contracts import Box
from sigindex_plugins.common.boxes import area, common_area, from_corners, overlap
from sigindex_plugins.networks.proposer import INSIDE, Floats, Proposal
from sigindex_plugins.networks.sheets.view import View
from sigindex_plugins.networks.verifier import verify
from sigindex_plugins.weights import FOLDER

CALIBRATION = FOLDER / "calibration.json"
VERIFIERS_SAY = 0.9  # How far a box moves from the proposer's to the verifier's.
MOST_PROPOSALS = 200  # On one view, where a list has room for about a hundred signatures.
# Shares of a page's height. The letterhead, with its logos and routing notes, fades out and ends at `BODY`.
BODY, FADING = 0.35, 0.2
FAINTEST_IN_BODY = 0.4  # Of a logo's proposal. Fainter ones there are many, and the verifier accepts none.
PIECE = 0.4  # Of the length of another candidate.
SAME_MARK, FAR_LIKELIER = 0.4, 2.0  # An overlap of a signature with a logo, and log odds.
# Signatures above one another: the share of a width in common, the gap in heights, and the verifier's gain.
IN_COLUMN, STACK_GAP, STACKED = 0.6, 0.4, 1.5
SURE_ENOUGH = 2.0  # Log odds beyond which a view's `preference` decides between candidates, not the networks.


@cache
def calibration() -> dict[str, list[float]]:
    """For each kind, a weight for each of `RawScores.terms`, and the offset."""
    return dict(json.loads(CALIBRATION.read_text(encoding="utf-8")))


def calibration_digest() -> str:
    return hashlib.sha256(json.dumps(calibration()).encode()).hexdigest()[:8]


def _log_odds(strength: float) -> float:
    strength = min(max(strength, 1e-4), 1 - 1e-4)
    return math.log(strength / (1 - strength))


def chance(odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(odds / 2)


class RawScores(NamedTuple):
    """The log odds of each network, and from 0 to 1 how far up in the letterhead the box lies."""

    proposer: float
    verifier: float
    at_top: float

    def terms(self) -> tuple[float, ...]:
        """The last lets the proposer, which sees the closing and the name, hold out against the verifier."""
        return *self, max(self.proposer, 0) * min(self.verifier, 0)


@dataclass(frozen=True)
class Candidate:
    """Something at `corners` of `view`, with the `raw` scores that the calibration weighs.

    `preference` is added to its log odds when it competes with another candidate of the same thing.
    """

    kind: str
    view: View
    corners: Floats
    raw: RawScores
    preference: float = 0.0

    @cached_property
    def log_odds(self) -> float:
        weights = calibration()[self.kind]
        return sum(weight * term for weight, term in zip(weights, (*self.raw.terms(), 1), strict=True))

    @cached_property
    def box(self) -> Box:
        """In the view's pixels."""
        return from_corners(self.corners)

    @cached_property
    def on_scan(self) -> Box:
        return self.view.on_scan(self.corners)


def strongest(proposals: Iterable[Proposal]) -> list[Proposal]:
    """Those of one view that are verified."""
    return sorted(proposals, key=lambda each: -each.strength)[:MOST_PROPOSALS]


def verified(view: View, proposals: Iterable[Proposal], whole_page: bool) -> Iterator[Candidate]:
    """Each proposal as the verifier judges it. Only a `whole_page` has a letterhead."""
    height, width = view.grey.shape
    limits = np.array([width, height] * 2, float)
    for kind, seen, strength in strongest(proposals):
        first = np.minimum(np.maximum(seen / view.scale, 0), limits).astype(np.float32)
        in_body = whole_page and first[1] > BODY * height
        if (first[2:] - first[:2]).min() < 2 or (kind == "logo" and in_body and strength < FAINTEST_IN_BODY):
            continue
        opinion = verify(view.grey, first, view.scale)
        corners = np.minimum(np.maximum(first + VERIFIERS_SAY * (opinion.corners - first), 0), limits)
        down = (corners[1] + corners[3]) / 2 / height
        at_top = min(max((BODY - down) / FADING, 0), 1) if whole_page else 0.5 * (kind == "logo")
        if (corners[2:] - corners[:2]).min() >= 2:
            yield Candidate(
                kind, view, corners, RawScores(_log_odds(strength), opinion.log_odds[kind], at_top)
            )


def preferred(candidates: Iterable[Candidate], preference: float) -> list[Candidate]:
    return [replace(each, preference=each.preference + preference) for each in candidates]


def _same(a: Candidate, b: Candidate) -> bool:
    """Boxes around turned boxes overlap far more than those do, so one view's own are compared there."""
    first, second = (a.box, b.box) if a.view is b.view else (a.on_scan, b.on_scan)
    return a.kind == b.kind and common_area(first, second) >= INSIDE * min(area(first), area(second))


def _is_piece(part: Candidate, whole: Candidate) -> bool:
    smaller = max(part.on_scan[2:]) < PIECE * max(whole.on_scan[2:])
    return smaller and part.log_odds < whole.log_odds and _same(part, whole)


def _claim(candidate: Candidate, others: Iterable[Candidate]) -> tuple[float, float]:
    """No preference lets a doubtful candidate displace a sure one, or a piece a likelier whole."""
    odds, preference = candidate.log_odds, candidate.preference
    counts = preference and odds > 0 and not any(_is_piece(candidate, other) for other in others)
    return min(odds, SURE_ENOUGH) + preference * counts, odds


def _is_logo(candidate: Candidate, others: Iterable[Candidate]) -> bool:
    """Whether what may be a signature is far more likely a letterhead's logo, as a word mark in script is."""
    return candidate.kind == "signature" and any(
        other.kind == "logo"
        and other.raw.at_top > 0
        and other.log_odds > max(candidate.log_odds + FAR_LIKELIER, 0)
        and overlap(candidate.on_scan, other.on_scan) > SAME_MARK
        for other in others
    )


def _is_stacked(box: Box, other: Box) -> bool:
    shared = min(box.x + box.width, other.x + other.width) - max(box.x, other.x)
    gap = max(box.y, other.y) - min(box.y + box.height, other.y + other.height)
    return shared > IN_COLUMN * min(box.width, other.width) and gap < STACK_GAP * max(
        box.height, other.height
    )


def with_neighbours(kept: Sequence[Candidate]) -> Iterator[Candidate]:
    """What stands straight over or under a signature is likelier one too, though two look like a note."""
    signatures = [each for each in kept if each.kind == "signature" and each.log_odds > 0]
    for each in kept:
        others = (other for other in signatures if other is not each and other.view is each.view)
        if each.kind == "signature" and any(_is_stacked(each.box, other.box) for other in others):
            each = replace(each, raw=each.raw._replace(verifier=each.raw.verifier + STACKED))
        yield each


def distinct(candidates: Sequence[Candidate]) -> list[Candidate]:
    """One candidate of each thing."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda each: _claim(each, candidates), reverse=True):
        if not any(_same(candidate, other) for other in kept):
            kept.append(candidate)
    return [each for each in kept if not _is_logo(each, kept)]
