"""Makes a page of decoded pixels: dark ink on light paper, with its colour if it has any."""

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Colour, Page
from sigindex.reading.negatives import is_negative

# Rounding in JPEG and in colour profiles moves the channels of a grey pixel apart by up to this much.
GREY_TOLERANCE = 4
# Rows looked at in one go: a coloured page is known as such after the first band that has colour.
BAND = 128


def page_of(pixels: NDArray[np.uint8], dpi: float | None) -> Page:
    """From grey or RGB pixels. The same pixels give the same page, whatever file they came from."""
    colour = None
    if pixels.ndim == 3:
        colour = pixels if _has_colour(pixels) else None
        pixels = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY).astype(np.uint8, copy=False)
    if is_negative(pixels):
        return Page(255 - pixels, dpi, None if colour is None else 255 - colour)
    return Page(pixels, dpi, colour)


def _has_colour(pixels: Colour) -> bool:
    for top in range(0, len(pixels), BAND):
        red, green, blue = cv2.split(pixels[top : top + BAND])
        if max(cv2.norm(red, green, cv2.NORM_INF), cv2.norm(blue, green, cv2.NORM_INF)) > GREY_TOLERANCE:
            return True
    return False
