"""Tells from its pixels whether a query is blank, a cut-out, or a page."""

import cv2
import numpy as np

from sigindex.contracts import Grey

# Grey levels by which ink is darker than paper; the palest pencil has about twice this.
_LEAST_CONTRAST = 20
_LEAST_INK_PIXELS = 8


def is_blank(image: Grey) -> bool:
    smooth = cv2.blur(image, (3, 3))
    return int((smooth < np.median(smooth[::2, ::2]) - _LEAST_CONTRAST).sum()) < _LEAST_INK_PIXELS


def is_page(image: Grey) -> bool:
    """Whether an image is a document, in which signatures have yet to be found."""
    return min(image.shape) > 900
