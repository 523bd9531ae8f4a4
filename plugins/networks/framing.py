"""Lays a signature on the encoder's fixed frame by the moments of its ink.

Unlike a bounding box, moments hardly move when a flourish is cut off or a speck is left over. Taking out
the regression of y on x makes a tilted signature level.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import level_at, resize

HEIGHT, WIDTH = 64, 176
SPREAD_X, SPREAD_Y = 2.1, 2.5  # Standard deviations from the centre to the frame's edges.
OVERSAMPLING = 2  # Warping at twice the size and halving keeps thin strokes whole.


def frame(ink: Grey, jitter: NDArray[np.float64] | None = None) -> Grey:
    """The framed ink. Training passes `jitter`, a 3 x 3 map of the square from -1 to 1."""
    scale = OVERSAMPLING * max(WIDTH / ink.shape[1], HEIGHT / ink.shape[0] / 1.5)
    if scale < 0.7:
        ink = resize(ink, scale)
    moments = cv2.moments(ink)
    mass = moments["m00"]
    if not mass:
        return np.zeros((HEIGHT, WIDTH), np.uint8)
    variance_x = moments["mu20"] / mass + 1
    slope = moments["mu11"] / mass / variance_x
    reach_x = SPREAD_X * np.sqrt(variance_x)
    reach_y = SPREAD_Y * np.sqrt(max(moments["mu02"] / mass - slope**2 * variance_x, 0) + 1)
    from_square = np.array(
        [[reach_x, 0, moments["m10"] / mass], [slope * reach_x, reach_y, moments["m01"] / mass]]
    )
    if jitter is not None:
        from_square = from_square @ jitter
    width, height = OVERSAMPLING * WIDTH, OVERSAMPLING * HEIGHT
    to_square = np.array([[2 / width, 0, -1], [0, 2 / height, -1], [0, 0, 1]])
    large = cv2.warpAffine(
        ink, from_square @ to_square, (width, height), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    )
    framed = cv2.resize(large, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
    full = max(1, level_at(framed, 0.8, above=int(framed.max()) // 8))
    return np.asarray(cv2.convertScaleAbs(framed, alpha=255 / full), np.uint8)
