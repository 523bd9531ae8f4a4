"""How the two looks add up to a chance, as `training.networks.chances` fits it on held-back pages."""

import hashlib
import json
import math
from functools import cache
from typing import NamedTuple

from sigindex_plugins.weights import FOLDER

FILE = FOLDER / "calibration.json"


@cache
def models() -> dict[str, list[float]]:
    """For each kind, a weight for each of the `terms`, and the offset."""
    return dict(json.loads(FILE.read_text(encoding="utf-8")))


def digest() -> str:
    return hashlib.sha256(json.dumps(models()).encode()).hexdigest()[:8]


class Evidence(NamedTuple):
    """The log odds of each look, and `in_letterhead`."""

    first: float
    second: float
    at_top: float


def terms(evidence: Evidence) -> tuple[float, ...]:
    """The last lets the first look, which sees the closing and the name, hold out against the second."""
    return *evidence, max(evidence.first, 0) * min(evidence.second, 0)


def weighed(kind: str, evidence: Evidence) -> float:
    """The log odds that a sighting is right."""
    return sum(weight * value for weight, value in zip(models()[kind], (*terms(evidence), 1), strict=True))


def in_letterhead(down: float) -> float:
    """1 in the top 15% of a page, where logos and routing notes are, falling to 0 at 35%."""
    return min(max((0.35 - down) / 0.2, 0), 1)


def log_odds(strength: float) -> float:
    strength = min(max(strength, 1e-4), 1 - 1e-4)
    return math.log(strength / (1 - strength))


def chance(odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(odds / 2)
