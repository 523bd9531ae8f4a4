"""Draws signatures and pages. A signer is a number, and each `take` of their signature differs a little."""

import cv2
import numpy as np
from PIL import Image

WIDTH, HEIGHT = 600, 800
LEFT, FIRST_TOP, SPACING = 300, 520, 130


def signature(signer, take=0, ink=0):
    """Ink that touches all four edges. No two signers have the same width."""
    width = 180 + 4 * signer
    points = np.random.default_rng(signer).uniform((4, 4), (width - 4, 86), (9, 2))
    points[:, 0] = np.linspace(4, width - 4, 9)
    points[:, 1] += np.random.default_rng([signer, take]).uniform(-2, 2, 9)
    image = np.full((100, width + 10), 255, np.uint8)
    cv2.polylines(image, [points.astype(np.int32) + 3], False, ink, 5)
    x, y, width, height = cv2.boundingRect(255 - image)
    return image[y : y + height, x : x + width]


def logo():
    image = np.zeros((60, 80), np.uint8)
    image[10:30, 10:50] = 255
    return image


def page(*signers, take=0, with_logo=False, width=WIDTH, ink=0):
    """A letter with the signatures one below the other, from (LEFT, FIRST_TOP)."""
    image = np.full((HEIGHT, width), 255, np.uint8)
    for line in range(18):
        text = f"Letter {take}, line {line}: the goods were sent on the date agreed"
        cv2.putText(image, text, (40, 130 + 20 * line), cv2.FONT_HERSHEY_SIMPLEX, 0.5, 0, 1, cv2.LINE_AA)
    if with_logo:
        image[30:90, 40:120] = logo()
    for position, signer in enumerate(signers):
        drawn, top = signature(signer, take, ink), FIRST_TOP + SPACING * position
        image[top : top + drawn.shape[0], LEFT : LEFT + drawn.shape[1]] = drawn
    return image


def save(path, *images):
    """Write one image, or several as the pages of a TIFF or PDF, and return the path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    first, *rest = map(Image.fromarray, images)
    options = {".tif": {"compression": "tiff_lzw"}, ".pdf": {"resolution": 200, "quality": 95}}
    first.save(path, save_all=bool(rest), append_images=rest, **options.get(path.suffix, {}))
    return path
