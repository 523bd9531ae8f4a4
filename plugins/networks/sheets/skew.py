"""How far a page lies askew. Lines of print and rules put their energy on one ray of the page's spectrum."""

from functools import cache, lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import resize

SIDE = 256  # A page holds up to about 100 lines, which this still resolves.
RADII = np.arange(14, 124, 2, dtype=np.float32)  # In cycles a page. Lower ones are paragraphs and pictures.
STEPS = 90  # Degrees. The networks tell the quarter turns apart.
LEVEL = 3  # Up to this many degrees, the networks do not mind.


class Skew(NamedTuple):
    """Turning anticlockwise by `degrees` makes the lines level or plumb, and `gain` times as sharp."""

    degrees: float
    gain: float


@cache
def _rays() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    angles = np.radians(np.arange(2 * STEPS, dtype=np.float32))[:, None]
    return RADII * np.cos(angles) % SIDE, RADII * np.sin(angles) % SIDE


@lru_cache(maxsize=8)
def _tapered(*shape: int) -> NDArray[np.float32]:
    """Fades the rim, so that the picture's own edges are no lines."""
    places = ((np.arange(length, dtype=np.float32) + 0.5) / length for length in shape)
    down, across = (np.minimum(np.minimum(place, 1 - place) / 0.12, 1) for place in places)
    return np.outer(np.sin(down * np.float32(np.pi / 2)), np.sin(across * np.float32(np.pi / 2))) ** 2


def skew(ink: Grey) -> Skew:
    small = resize(ink, SIDE / max(ink.shape))
    height, width = small.shape
    square = np.zeros((SIDE, SIDE), np.float32)
    np.multiply(small - np.float32(cv2.mean(small)[0]), _tapered(height, width), out=square[:height, :width])
    half = cv2.dft(square, flags=cv2.DFT_COMPLEX_OUTPUT)[: SIDE // 2]  # The other mirrors it.
    spectrum = np.abs(half.view(np.complex64)[..., 0])
    along = cv2.remap(spectrum, *_rays(), cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP) @ np.sqrt(RADII)
    sharpness = np.maximum(along[:STEPS], along[STEPS:]) + 1e-3
    best = int(sharpness.argmax())
    before, at, after = sharpness.take([best - 1, best, best + 1], mode="wrap")
    degrees = (best + (after - before) / (2 * (2 * at - before - after) + 1e-6) + 45) % 90 - 45
    return Skew(float(degrees), float(at / sharpness.take(range(-LEVEL, LEVEL + 1), mode="wrap").max()))
