"""Pen strokes: single-line letter shapes (the Hershey fonts), ways to disturb them, and drawing."""

from functools import cache
from pathlib import Path
from typing import TypeAlias

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from sigindex.contracts import Grey

Stroke: TypeAlias = NDArray[np.float64]
"""Points (x, y) with y down. The baseline is at 0 and a small letter is 9 high."""

HERSHEY = Path("/usr/share/hershey-fonts")  # Debian's hershey-fonts-data.


@cache
def alphabet(name: str) -> dict[str, tuple[list[Stroke], int]]:
    """Each ASCII character's strokes and advance."""
    glyphs = {}
    for code, line in enumerate((HERSHEY / f"{name}.jhf").read_text().splitlines(), ord(" ")):
        left, right = (ord(c) - ord("R") for c in line[8:10])
        strokes: list[list[tuple[int, int]]] = [[]]
        for x, y in zip(line[10::2], line[11::2], strict=True):
            if x + y == " R":
                strokes.append([])
            else:
                strokes[-1].append((ord(x) - ord("R") - left, ord(y) - ord("R") - 9))
        glyphs[chr(code)] = [resample(np.array(s, float)) for s in strokes if len(s) > 1], right - left
    return glyphs


def resample(stroke: Stroke, step: float = 1.0) -> Stroke:
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(stroke, axis=0).T))]
    places = np.linspace(0, along[-1], max(2, int(along[-1] / step) + 1))
    return np.c_[np.interp(places, along, stroke[:, 0]), np.interp(places, along, stroke[:, 1])]


def smooth(stroke: Stroke, sigma: float) -> Stroke:
    """Round the corners as a fast hand does."""
    size = 2 * int(2.5 * sigma) + 1
    return np.asarray(cv2.GaussianBlur(stroke, (1, size), 0, sigmaY=sigma, borderType=cv2.BORDER_REPLICATE))


def wobble(stroke: Stroke, amount: float, wavelength: float, rng: Generator) -> Stroke:
    """Add slow noise along the path of the pen."""
    knots = rng.normal(0, amount, (int(len(stroke) / wavelength) + 2, 2))
    return stroke + cv2.resize(knots, (2, len(stroke)), interpolation=cv2.INTER_CUBIC)


def draw(strokes: list[Stroke], scale: float, thickness: float) -> Grey:
    """Ink with `scale` pixels a unit and lines `thickness` pixels wide."""
    points = np.vstack(strokes)
    low, margin = points.min(axis=0), thickness + 2
    width, height = ((points.max(axis=0) - low) * scale + 2 * margin).astype(int)
    ink = np.zeros((height, width), np.uint8)
    lines = [(((s - low) * scale + margin) * 16).astype(np.int32) for s in strokes]
    cv2.polylines(ink, lines, False, 255, max(1, round(thickness)), cv2.LINE_AA, shift=4)
    return ink
