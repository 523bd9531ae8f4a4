"""Gaussian noise on pages, as in the papers' tests of robustness."""

import zlib
from dataclasses import replace

import numpy as np

from sigindex.reading import Scan


def with_noise(scan: Scan, variance: float) -> Scan:
    """`variance` is for tones from 0 to 1. The pixels seed the noise, so a page always gets the same."""
    if not variance:
        return scan
    grey = scan.page.grey
    chance = np.random.default_rng(zlib.crc32(grey.tobytes()))
    noisy = grey + chance.standard_normal(grey.shape, np.float32) * (255 * variance**0.5)
    return replace(scan, page=replace(scan.page, grey=noisy.round().clip(0, 255).astype(np.uint8)))
