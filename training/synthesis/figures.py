"""Print that can pass for a signature: charts, halftones, and white lettering on black."""

import cv2
import numpy as np
from numpy.random import Generator

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import resize, trim

from . import marks
from .compose import clouds, lay, log_uniform
from .pen import smooth
from .typeset import Face


def chart(rng: Generator) -> Grey:
    """Curves, peaks or a trace, on axes with figures."""
    height, width = int(rng.integers(140, 420)), int(rng.integers(220, 600))
    ink, across = np.zeros((height, width), np.uint8), np.linspace(0, 1, 200)
    style, thickness, face = rng.integers(4), int(rng.integers(1, 4)), Face.pick(rng, 16, "latin")
    for _ in range(rng.integers(1, 5)):
        if style == 0:
            up = np.interp(across, np.linspace(0, 1, knots := rng.integers(4, 30)), rng.random(knots))
        elif style == 1:
            peaks = rng.uniform((0, 0.003, 0.1), (1, 0.05, 0.9), (rng.integers(2, 14), 3))
            up = peaks[:, 2] @ np.exp(-(((across - peaks[:, :1]) / peaks[:, 1:2]) ** 2)) + 0.05
        elif style == 2:
            up = rng.random() + np.cumsum(rng.normal(0, 0.03, len(across)))
        else:
            up = rng.uniform(0.3, 1) * across ** rng.uniform(0.3, 2) * np.exp(-across * rng.uniform(0, 2))
        curve = np.c_[40 + across * (width - 50), (height - 30) * (1 - np.clip(up, 0, 0.98))]
        points = smooth(curve, rng.uniform(0.3, 3)).astype(np.int32)
        cv2.polylines(ink, [points], False, 255, thickness, cv2.LINE_AA)
        for x, y in points[:: rng.integers(12, 40)].tolist() if rng.random() < 0.4 else ():
            cv2.circle(ink, (x, y), 4, 255, int(rng.choice([-1, 1])))
    if rng.random() < 0.85:
        ink[:-28, 38 : 38 + thickness] = ink[-30 : thickness - 30, 38:] = 255
        for x in range(30, width, int(rng.integers(45, 120))):
            lay(ink, face.text(str(rng.integers(100))), x, height - 28)
        for y in range(0, height - 40, int(rng.integers(30, 80))):
            lay(ink, face.text(str(rng.integers(100))), 8, y)
    return ink


def halftone(rng: Generator) -> Grey:
    """A photograph as a printer screens it, or as a 1-bit scanner breaks it up."""
    tones = resize(marks.picture(rng), rng.uniform(1, 2))
    if rng.random() < 0.5:
        rows, columns = np.indices(tones.shape, np.float32) * rng.uniform(0.5, 1.3)
        screen = 127 + 63 * (np.cos(rows + columns) + np.cos(rows - columns))
        return (tones > screen).astype(np.uint8) * 255
    return (tones > clouds(tones.shape, log_uniform(rng, 1, 14), 40, 220, rng)).astype(np.uint8) * 255


def white_on_black(rng: Generator) -> Grey:
    """A banner, often in a script typeface."""
    face = Face.pick(rng, log_uniform(rng, 30, 110), str(rng.choice(["script", "latin", "latin", "hand"])))
    letters = trim(face.line(rng, rng.uniform(200, 900), upper=face.family == "latin" and rng.random() < 0.5))
    letters = np.pad(letters, (tuple(rng.integers(6, 90, 2)), tuple(rng.integers(10, 200, 2))))
    ground = clouds(letters.shape, log_uniform(rng, 2, 150), rng.uniform(120, 255), 300, rng)
    return np.asarray(cv2.subtract(ground, letters), np.uint8)
