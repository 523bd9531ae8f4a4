"""The numbers that `training.networks.calibrate` fits on the held-back part of `train`."""

import json
import math
from dataclasses import dataclass
from functools import cache

from sigindex_plugins.weights import FOLDER

FILE = FOLDER / "calibration.json"


@dataclass(frozen=True)
class Calibration:
    """`detector` holds a logistic model for each kind, and `match` a threshold for each plugin.

    A model's three weights go with the log odds of the network, with `in_letterhead`, and with 1.
    """

    detector: dict[str, list[float]]
    match: dict[str, float]

    def chance(self, kind: str, strength: float, down: float) -> float:
        """The chance that a detection is right, `down` of the way from the top of its page."""
        slope, at_top, offset = self.detector[kind]
        return 1 / (1 + math.exp(-(slope * log_odds(strength) + at_top * in_letterhead(down) + offset)))

    def least_strength(self, kind: str, chance: float) -> float:
        """The strength below which a detection cannot reach `chance`, wherever it lies."""
        slope, at_top, offset = self.detector[kind]
        return 1 / (1 + math.exp((offset + max(at_top, 0) - log_odds(chance)) / slope))


def in_letterhead(down: float) -> float:
    """1 in the top 15% of a page, where logos and routing notes are, falling to 0 at 35%."""
    return min(max((0.35 - down) / 0.2, 0), 1)


def log_odds(strength: float) -> float:
    strength = min(max(strength, 1e-4), 1 - 1e-4)
    return math.log(strength / (1 - strength))


@cache
def calibration() -> Calibration:
    return Calibration(**json.loads(FILE.read_text(encoding="utf-8")))
