"""Reads a line with the project's own small network."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey, Reading
from sigindex_plugins.networks.ink import level_at
from sigindex_plugins.networks.runtime import Network
from sigindex_plugins.ocr.alphabet import UNKNOWN, doubt, spell

NETWORK = Network("reader")
HEIGHT, STEP = 32, 4  # The network's input, and the columns for which it gives one character or none.
NARROWING = 0.62  # Time goes by width.
ROOM = 32  # Added to every width, which keeps short crops wide: a script font's letters are small.
PRINT, SCRIPT_FONT, HANDWRITING = range(3)
LONGEST = 150  # In heights of the crop. Nothing that is print is longer.
SURELY_A_FONT = 0.9
PAPER = 0.3  # The share of a crop that is bare paper at least.


class Result(NamedTuple):
    """A reading, and the chances: that it is handwriting, of each character, and of each step's classes."""

    reading: Reading
    handwriting: float
    sure: list[float]
    chances: NDArray[np.float32]

    @property
    def weakest(self) -> float:
        """The chance of the least sure choice, to write a character or to leave one out."""
        return min(*self.sure, 1 - doubt(self.chances)) if self.reading.score else 0.0


def width_for(aspect: float) -> int:
    return STEP * round((NARROWING * HEIGHT * aspect + ROOM) / STEP)


def scaled(ink: Grey, width: int) -> Grey:
    """At the network's height, with its strongest ink at 255."""
    while len(ink) > 1.6 * HEIGHT and ink.shape[1] > 1:
        height, length = len(ink) // 2, ink.shape[1] // 2
        half = cv2.resize(ink[: 2 * height, : 2 * length], (length, height), interpolation=cv2.INTER_AREA)
        ink = np.asarray(half, np.uint8)
    image = cv2.resize(ink, (width, HEIGHT), interpolation=cv2.INTER_LINEAR)
    return np.asarray(cv2.normalize(image, image, 0, 255, cv2.NORM_MINMAX), np.uint8)


def as_ink(crop: Grey) -> Grey:
    """The network's input."""
    ink = scaled(255 - crop, width_for(min(crop.shape[1] / len(crop), LONGEST)))
    if np.count_nonzero(ink) < (1 - PAPER) * ink.size:
        return ink
    paper = level_at(ink, PAPER)
    return np.asarray(
        cv2.addWeighted(ink, (gain := 255 / max(255 - paper, 1)), ink, 0, -gain * paper), np.uint8
    )


def read(crop: Grey) -> Result:
    return _read(crop.tobytes(), crop.shape)


@lru_cache(maxsize=32)
def _read(pixels: bytes, shape: tuple[int, ...]) -> Result:
    """Kept, since a line that is read with care has just been skimmed."""
    return read_ink(as_ink(np.frombuffer(pixels, np.uint8).reshape(shape)))


def read_ink(ink: Grey) -> Result:
    chances, styles = NETWORK(ink)
    text, sure = spell(chances)
    hand = float(styles[HANDWRITING])
    if not text or UNKNOWN in text:
        return Result(Reading(text, 0.0), hand, sure, chances)
    score = min(max(sum(sure) / len(sure) * (1 - hand), 0.0), 1.0)
    return Result(Reading(text, score, bool(styles[SCRIPT_FONT] >= SURELY_A_FONT)), hand, sure, chances)
