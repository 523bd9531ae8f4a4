"""From a scan to ink: 0 is bare paper and 255 the darkest stroke, whatever the paper and the light."""

from functools import lru_cache

import cv2
import numpy as np
from cv2.typing import MatLike
from numpy.typing import NDArray

from sigindex.contracts import Box, Grey
from sigindex_plugins.common.boxes import cut

PAPER_CELLS = 112  # Paper tone is estimated on a grid with this many cells along the long side.
DARKEST_PAPER = 0.35  # Of the usual paper tone. Anything darker is a filled shape, not a shadow.
MAX_GAIN = 4.0  # Enough for pencil; more would turn the grain of blank paper into strokes.
STRONG_INK = 0.998  # The share of pixels that are paler than "full" ink.
GRAIN = 10  # Ink up to this level is paper texture or compression noise.


def resize(image: Grey, scale: float) -> Grey:
    """Scale an image. Halving is by far OpenCV's fastest way to shrink without losing thin strokes."""
    size = max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale))
    while scale < 2 / 3 and min(image.shape[:2]) > 1:
        height, width = image.shape[0] // 2, image.shape[1] // 2
        half = cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
        image, scale = np.asarray(half, np.uint8), scale * 2
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_LINEAR), np.uint8)


def tally(image: MatLike) -> NDArray[np.float64]:
    """How many pixels lie at or below each level. Quantiles cost a tenth of numpy's this way."""
    return cv2.calcHist([image], [0], None, [256], [0, 256]).cumsum(dtype=np.float64)


def level_at(image: MatLike, share: float, above: int | None = None) -> int:
    """The quantile of all levels, or of those higher than `above`."""
    counts = tally(image)
    skipped = 0 if above is None else counts[above]
    return int(counts.searchsorted(skipped + share * (counts[-1] - skipped)))


def to_ink(grey: Grey, reach: int = 9) -> Grey:
    """Divide out the paper and stretch the contrast. Marks up to `reach` cells wide stay solid."""
    cell = max(2, round(max(grey.shape) / PAPER_CELLS))
    coarse = cv2.dilate(grey[:: cell // 2, :: cell // 2], np.ones((2, 2), np.uint8))[::2, ::2]
    paper = cv2.morphologyEx(coarse, cv2.MORPH_CLOSE, np.ones((reach, reach), np.uint8))
    if paper.min() < 255:
        floor = max(1, int(DARKEST_PAPER * level_at(paper, 0.75)))
        paper = cv2.resize(cv2.blur(np.maximum(paper, floor), (3, 3)), grey.shape[::-1])
        grey = np.asarray(cv2.divide(grey, paper, scale=255), np.uint8)
    ink = cv2.bitwise_not(grey)

    counts = tally(ink[::3])
    usual, strong = counts.searchsorted((0.4 * counts[-1], STRONG_INK * counts[-1])).tolist()
    grain = GRAIN + min(usual, 60)
    gain = min(MAX_GAIN, 255 / max(strong - grain, 1))
    return np.asarray(cv2.LUT(ink, _stretching(grain, gain)), np.uint8)


@lru_cache(maxsize=1024)
def _stretching(grain: int, gain: float) -> Grey:
    return np.clip((np.arange(256) - grain) * gain, 0, 255).astype(np.uint8)


def extent(ink: Grey, level: int = 64) -> Box | None:
    """The box around all ink above `level`, or None on bare paper."""
    box = Box(*cv2.boundingRect(cv2.threshold(ink, level, 255, cv2.THRESH_BINARY)[1]))
    return box if box.width else None


def trim(ink: Grey, margin: int = 0) -> Grey:
    box = extent(ink)
    return cut(ink, box, margin) if box else ink


def pad_to_multiple(ink: Grey, step: int) -> Grey:
    below, right = -ink.shape[0] % step, -ink.shape[1] % step
    return np.asarray(cv2.copyMakeBorder(ink, 0, below, 0, right, cv2.BORDER_CONSTANT, value=0), np.uint8)


def square(side: float) -> Grey:
    """A kernel of about this side, with a pixel at its middle."""
    return np.ones((2 * round(side / 2) + 1,) * 2, np.uint8)
