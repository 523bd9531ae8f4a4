"""Moving, bending and laying down pieces of ink."""

import cv2
import numpy as np
from numpy.random import Generator

from sigindex.contracts import Box, Grey


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def lay(sheet: Grey, ink: Grey, x: float, y: float, strength: float = 1.0) -> Box:
    """Add ink to the sheet as one ink lies over another, and return the box that it covers there."""
    x, y = int(x), int(y)
    left, top = max(x, 0), max(y, 0)
    right, bottom = min(x + ink.shape[1], sheet.shape[1]), min(y + ink.shape[0], sheet.shape[0])
    if right <= left or bottom <= top:
        return Box(left, top, 0, 0)
    under = sheet[top:bottom, left:right]
    over = ink[top - y : bottom - y, left - x : right - x]
    under += np.asarray(cv2.multiply(255 - under, over, scale=min(strength, 1) / 255), np.uint8)
    return Box(left, top, right - left, bottom - top)


def turn(ink: Grey, degrees: float, shear: float = 0.0, stretch: float = 1.0) -> Grey:
    """Rotate, slant and widen, on a canvas that holds all of the result."""
    linear = cv2.getRotationMatrix2D((0, 0), degrees, 1)[:, :2] @ np.array([[stretch, shear], [0, 1]])
    height, width = ink.shape
    corners = np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ linear.T
    size = np.ceil(np.ptp(corners, axis=0)).astype(int)
    return np.asarray(cv2.warpAffine(ink, np.c_[linear, -corners.min(axis=0)], tuple(size)), np.uint8)


def bend(ink: Grey, amount: float, rng: Generator, knots: tuple[int, int] = (3, 7)) -> Grey:
    """Displace the ink smoothly by about `amount` pixels."""
    ink = np.pad(ink, int(1.5 * amount) + 1)
    height, width = ink.shape
    shift = rng.normal(0, amount, (*knots, 2)).astype(np.float32)
    flow = np.asarray(cv2.resize(shift, (width, height), interpolation=cv2.INTER_CUBIC), np.float32)
    flow[..., 0] += np.arange(width, dtype=np.float32)
    flow[..., 1] += np.arange(height, dtype=np.float32)[:, None]
    return np.asarray(cv2.remap(ink, flow, None, cv2.INTER_LINEAR), np.uint8)


def clouds(shape: tuple[int, ...], grain: float, low: float, high: float, rng: Generator) -> Grey:
    """A smooth random field between two levels, with blobs about `grain` pixels wide."""
    coarse = rng.uniform(low, high, (int(shape[0] / grain) + 2, int(shape[1] / grain) + 2))
    return np.asarray(cv2.resize(coarse.clip(0, 255).astype(np.uint8), (shape[1], shape[0])), np.uint8)


def fade(ink: Grey, depth: float, grain: float, rng: Generator) -> Grey:
    """Uneven pressure: patches lose up to `depth` of their ink."""
    return np.asarray(
        cv2.multiply(ink, clouds(ink.shape, grain, 255 * (1 - depth), 290, rng), scale=1 / 255), np.uint8
    )


def hairline(ink: Grey) -> Grey:
    """The middle of each stroke alone, as a ballpoint leaves it in a large signature."""
    depth = cv2.distanceTransform((ink > 70).astype(np.uint8), cv2.DIST_L2, 3)
    ridge = (depth > 0) & (depth >= cv2.dilate(depth, np.ones((3, 3), np.uint8)) - 0.6)
    return np.asarray(cv2.GaussianBlur(ridge.astype(np.uint8) * 255, (3, 3), 0.6), np.uint8)


def broadened(ink: Grey, nib: int) -> Grey:
    """The same strokes from a felt pen, or from a copier that lets them bleed."""
    shape = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (nib, nib))
    return np.asarray(cv2.dilate(np.pad(ink, nib // 2), shape), np.uint8)


def change_pen(ink: Grey, rng: Generator) -> Grey:
    """The same strokes from a broader, finer or drier pen."""
    choice = rng.random()
    if choice < 0.35:
        nib = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, tuple(map(int, rng.integers(2, 6, 2))))
        ink = np.asarray(cv2.dilate(np.pad(ink, 2), nib), np.uint8)
    elif choice < 0.55:
        thin = np.asarray(cv2.erode(ink, np.ones((2, 2), np.uint8)), np.uint8)
        ink = thin if thin.mean() > 0.4 * ink.mean() else ink
    return fade(ink, rng.uniform(0.2, 0.8), log_uniform(rng, 3, 40), rng) if rng.random() < 0.4 else ink
