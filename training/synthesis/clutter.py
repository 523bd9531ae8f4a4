"""The print, rules and stamps that a cut-out signature comes with."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from sigindex.contracts import Grey

from . import marks
from .compose import lay, log_uniform, turn
from .typeset import Face


def clutter(shape: tuple[int, ...], rng: Generator, seal: Callable[[Generator], Grey] = marks.stamp) -> Grey:
    """Ink to lie under a signature that fills an image of this shape."""
    height, width = shape
    side = np.sqrt(height * width)
    ink = np.zeros(shape, np.uint8)
    family = str(rng.choice(["typewriter", "latin"])) if rng.random() < 0.7 else None
    face = Face.pick(rng, side * log_uniform(rng, 0.07, 0.24), family)
    strength = rng.uniform(0.6, 1.3)
    for chance, y, step in (
        (0.6, rng.uniform(-0.1, 0.25), -1.2),
        (0.7, rng.uniform(0.6, 1.05), 1.2),
        (0.15, 0.5, 1.3),
    ):
        if rng.random() < chance:
            x = width * rng.uniform(-0.25, 0.35)
            for row in range(rng.integers(1, 4)):
                line = face.line(rng, width * rng.uniform(0.4, 1.3), upper=rng.random() < 0.25)
                lay(ink, line, x, y * height + (row * step - 0.8) * face.size, strength)
    if rng.random() < 0.55:
        rule = np.zeros((10, int(width * rng.uniform(0.9, 1.5))), np.uint8)
        rule[2 : rng.integers(3, 9)] = 255
        if rng.random() < 0.15:
            period = rng.integers(5, 16)
            rule[:, np.arange(rule.shape[1]) % period > period // 2] = 0
        lay(
            ink,
            turn(rule, rng.normal(0, 0.7)),
            width * rng.uniform(-0.2, 0.05),
            height * rng.uniform(0.45, 0.95),
            strength,
        )
    if rng.random() < 0.12:
        corner = int(width * rng.uniform(-0.3, 0.2)), int(height * rng.uniform(-0.3, 0.2))
        other = int(width * rng.uniform(0.6, 1.2)), int(height * rng.uniform(0.7, 1.2))
        cv2.rectangle(ink, corner, other, 230, int(rng.integers(1, 4)))
    if rng.random() < 0.4:
        make = (seal, seal, marks.round_stamp, marks.round_stamp, marks.address_stamp)[rng.integers(5)]
        stamp = marks.fit(make(rng), side * rng.uniform(0.8, 2.6))
        x, y = rng.normal(0.5, 0.22, 2) * (width, height) - np.array(stamp.shape[::-1]) / 2
        lay(ink, stamp, x, y, rng.uniform(0.35, 1.15))
    if rng.random() < 0.12:
        lay(ink, marks.smudge(rng), rng.uniform(-50, width), rng.uniform(-50, height), rng.random())
    return ink
