"""Logos: a summary of their details, whatever the framing, beside the directions of edges on a 7 x 7 grid.

The summary is Jégou et al.'s VLAD of small patches, reduced to the axes along which two cut-outs of one logo
differ least. The rigid grid needs the same framing, but holds on to plain shapes and to blotchy scans.
Directions are taken without their sign, so a logo and its negative get the same vector.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import cv2
import numpy as np

from sigindex.contracts import Grey, Vectors
from sigindex_plugins.common.patches import STEP, outlined, patches
from sigindex_plugins.common.scaling import unit
from sigindex_plugins.networks.ink import resize
from sigindex_plugins.weights import FOLDER

SIDE, CELLS, DIRECTIONS = 84, 7, 8
SPREAD = 2.0  # Standard deviations of the outlines from the centre to the frame's edge.
BLUR = 1.0
CENTRING = 0.5  # How much of what all cells or all directions share is taken out.
GRID_SHARE = 0.3  # Of the cosine. With more, a cut-out that holds small print falls behind other logos.
GRID_LENGTH = CELLS**2 * DIRECTIONS
FILE = FOLDER / "logo.npz"


@cache
def fitted() -> Mapping[str, Vectors]:
    """What `training.logos` fits, for this encoder and for the re-ranker `details`."""
    with np.load(FILE) as arrays:
        return {name: arrays[name].astype(np.float32) for name in arrays}


def _framed(crop: Grey) -> Vectors:
    """The logo on a square, placed by the moments of its outlines, which fills and margins do not move."""
    crop = resize(crop, 1.3 * SIDE / np.sqrt(crop.size))
    edges = cv2.morphologyEx(crop, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    edges = cv2.threshold(edges, edges.max() / 4, 0, cv2.THRESH_TOZERO)[1]
    moments = cv2.moments(cv2.dilate(edges, np.ones((7, 7), np.uint8)))
    mass = moments["m00"] + 1
    reach_x, reach_y = (SPREAD * np.sqrt(moments[name] / mass + 1) for name in ("mu20", "mu02"))
    matrix = np.array(
        [
            [2 * reach_x / SIDE, 0, moments["m10"] / mass - reach_x],
            [0, 2 * reach_y / SIDE, moments["m01"] / mass - reach_y],
        ]
    )
    edge = np.sort(np.concatenate([crop[0], crop[-1], crop[:, 0], crop[:, -1]], dtype=np.float32))
    rim = float(edge[len(edge) // 2] + edge[(len(edge) - 1) // 2]) / 2
    framed = cv2.warpAffine(
        crop, matrix, (SIDE, SIDE), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderValue=rim
    )
    return np.asarray(cv2.GaussianBlur(framed.astype(np.float32), (0, 0), BLUR), np.float32)


def grid(crop: Grey) -> Vectors:
    image = _framed(crop)
    strength, angle = cv2.cartToPolar(cv2.Sobel(image, -1, 1, 0), cv2.Sobel(image, -1, 0, 1))
    place = angle * np.float32(DIRECTIONS / np.pi)
    lower = place.astype(np.intp)
    planes = np.zeros((SIDE, SIDE, DIRECTIONS), np.float32)
    upper_share = (place - lower) * strength
    np.put_along_axis(planes, (lower % DIRECTIONS)[..., None], (strength - upper_share)[..., None], axis=2)
    np.put_along_axis(planes, ((lower + 1) % DIRECTIONS)[..., None], upper_share[..., None], axis=2)
    centres = (np.arange(CELLS) + 0.5) * SIDE / CELLS
    pooling = np.exp(-0.5 * ((np.arange(SIDE) - centres[:, None]) * 2.5 * CELLS / SIDE) ** 2).astype(
        np.float32
    )
    cells = np.sqrt(pooling @ (pooling @ planes.reshape(SIDE, -1)).reshape(CELLS, SIDE, DIRECTIONS))
    cells = cells - CENTRING * (cells.mean(axis=(0, 1)) + cells.mean(axis=2, keepdims=True))
    return np.asarray(cells.ravel() / max(np.linalg.norm(cells), 1e-6), np.float32)


def summary(crop: Grey, words: Vectors) -> Vectors:
    """How the patches that are nearest to each of the `words` differ from it.

    Each level weighs the same. Small print shows only at the finest, and so counts for little.
    """
    values, _, levels = patches(outlined(crop))
    nearest = (values @ words.T - (words**2).sum(axis=1) / 2).argmax(axis=1)
    weights = (nearest == np.arange(len(words))[:, None]) * STEP ** (-2 * levels)
    sums = weights @ values - weights.sum(axis=1, keepdims=True) * words
    return unit((sums / np.sqrt(np.linalg.norm(sums, axis=1, keepdims=True) + 1e-6)).ravel())


def vector(crop: Grey, model: Mapping[str, Vectors]) -> Vectors:
    details = unit((summary(crop, model["words"]) - model["mean"]) @ model["axes"])
    return np.r_[GRID_SHARE**0.5 * grid(crop), (1 - GRID_SHARE) ** 0.5 * details].astype(np.float32)


class LogoEncoder:
    """Logos, by their details and by the directions of their edges on a grid."""

    version = "2"  # Has to rise with each new fit, too.
    kind = "logo"
    metric = "cosine"
    reranker = "details"

    @property
    def threshold(self) -> float:
        with np.load(FILE) as arrays:  # A search for a signature asks for this, and for none of the rest.
            return round(float(arrays["threshold"]), 3)

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        model = fitted()
        rows = np.array([vector(crop, model) for crop in crops], np.float32)
        return rows.reshape(len(crops), GRID_LENGTH + model["axes"].shape[1])
