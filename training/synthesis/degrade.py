"""What scanners, faxes, cameras and compression do to a page."""

from functools import cache

import cv2
import numpy as np
from numpy.random import Generator, default_rng

from sigindex.contracts import Grey

from .compose import clouds, log_uniform

NOISE_SIDE = 2600


@cache
def _noise() -> Grey:
    """Gaussian noise around 128 with deviation 32. Cutting from one tile is much faster than drawing anew."""
    return default_rng(0).normal(128, 32, (NOISE_SIDE, NOISE_SIDE)).clip(0, 255).astype(np.uint8)


def add_noise(image: Grey, sigma: float, rng: Generator) -> Grey:
    height, width = image.shape
    y, x = rng.integers(NOISE_SIDE - height), rng.integers(NOISE_SIDE - width)
    noise = _noise()[y : y + height, x : x + width]
    return np.asarray(cv2.addWeighted(image, 1, noise, sigma / 32, -4 * sigma), np.uint8)


def blur(image: Grey, sigma: float) -> Grey:
    return np.asarray(cv2.GaussianBlur(image, (0, 0), sigma), np.uint8)


def bilevel(ink: Grey, level: float, rng: Generator) -> Grey:
    """A 1-bit scan, with ragged edges and sometimes specks or a fax's tall pixels."""
    ink = add_noise(blur(ink, rng.uniform(0.4, 1.0)), level * rng.choice([0.1, 0.2, 0.3, 0.38]), rng)
    if rng.random() < 0.15:
        ink = np.repeat(ink[::2], 2, axis=0)[: len(ink)]
    return np.asarray(cv2.threshold(ink, level, 255, cv2.THRESH_BINARY)[1], np.uint8)


def scan(ink: Grey, rng: Generator, palest: float = 1.0, one_bit: float = 0.35) -> Grey:
    """The grey image that some device makes of the ink. Strokes of strength `palest` survive."""
    device = rng.random()
    if device < one_bit:
        return 255 - bilevel(ink, 255 * palest * rng.uniform(0.2, 0.5), rng)
    grey = 255 - ink
    if device > 0.85:  # Born digital.
        return grey
    camera = rng.random() < 0.3
    tone = rng.uniform(170, 255) if rng.random() < 0.6 else 255
    light = clouds(
        grey.shape, max(grey.shape) / rng.uniform(1, 4), tone * (0.5 if camera else 0.96), tone, rng
    )
    grey = np.asarray(
        cv2.convertScaleAbs(grey, alpha=(a := rng.uniform(0.55, 1)), beta=255 * (1 - a)), np.uint8
    )
    grey = blur(
        np.asarray(cv2.multiply(grey, light, scale=1 / 255), np.uint8),
        rng.uniform(0.3, 1.4 if camera else 0.8),
    )
    grey = add_noise(
        grey, log_uniform(rng, 1, 7) * palest if rng.random() < 0.88 else rng.uniform(10, 28) * palest**2, rng
    )
    if rng.random() < 0.5:
        packed = cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(12, 80))])[1]
        grey = np.asarray(cv2.imdecode(packed, cv2.IMREAD_GRAYSCALE), np.uint8)
    return grey
