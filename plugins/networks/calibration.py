"""The numbers that `training.networks.calibrate` fits on the part of `train` that no network has seen."""

import json
import math
from dataclasses import dataclass
from functools import cache

from ..weights import FOLDER

FILE = FOLDER / "calibration.json"


@dataclass(frozen=True)
class Calibration:
    """`detector` holds Platt's slope and offset for each kind; `match` a threshold for each plugin."""

    detector: dict[str, list[float]]
    match: dict[str, float]

    def chance(self, kind: str, strength: float) -> float:
        """The chance that a detection of this strength is right."""
        slope, offset = self.detector[kind]
        return 1 / (1 + math.exp(-(slope * log_odds(strength) + offset)))

    def strength(self, kind: str, chance: float) -> float:
        """The inverse of `chance`."""
        slope, offset = self.detector[kind]
        return 1 / (1 + math.exp((offset - log_odds(chance)) / slope))


def log_odds(strength: float) -> float:
    strength = min(max(strength, 1e-4), 1 - 1e-4)
    return math.log(strength / (1 - strength))


@cache
def calibration() -> Calibration:
    return Calibration(**json.loads(FILE.read_text(encoding="utf-8")))
