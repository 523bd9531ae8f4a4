"""The wavelet paper's detector (algorithm 1).

Border strips and lines are removed and a median filter is applied. Of the components with a large enough
area, the signature is the one whose wavelet features are nearest, by Canberra distance, to an enrolled
sample. It finds one signature a page at most.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from sigindex.contracts import Grey, Page, Region, Vectors
from sigindex.errors import UsageError
from sigindex_plugins.common.boxes import area, cut
from sigindex_plugins.encoders.dwt import Dwt
from sigindex_plugins.papers.imaging.components import components, without_rules
from sigindex_plugins.papers.imaging.grouping import groupings
from sigindex_plugins.papers.imaging.masks import as_grey
from sigindex_plugins.papers.imaging.sheet import Sheet

# In a sheet's pixels: a part of a signature is taller than print, and the whole covers 0.2 square inch.
MIN_PIXELS, MIN_HEIGHT, MIN_AREA = 60, 26, 4500
# Closes the breaks that the median filter leaves in thin strokes.
JOIN = (5, 3)
# Bounds the time that a page of large type takes. The largest components are kept.
MAX_COMPONENTS = 40


class DwtSamples:
    """The features are the paper's 16 values by default. A grid of them, as in `dwt`, finds fewer."""

    version = "1"
    threshold = 0.975  # On training pages, no right candidate scored less.

    def __init__(self, levels: int = 2, wavelet: str = "haar") -> None:
        self._features = Dwt(levels, wavelet, columns=1, rows=1)
        self._samples: Vectors = self._features.encode([])

    def use_samples(self, crops: Sequence[Grey]) -> None:
        self._samples = self._features.encode(crops)

    def detect(self, page: Page, min_score: float) -> list[Region]:
        if not len(self._samples):
            raise UsageError(
                "The dwt-samples detector needs sample signatures; "
                "add some with `sigindex enroll NAME SAMPLE...`."
            )
        sheet = Sheet.of(page)
        # Border strips are too large to count as components.
        smooth = np.asarray(cv2.medianBlur(without_rules(sheet.ink), 3), np.uint8)
        parts = components(smooth, MIN_PIXELS, MIN_HEIGHT, JOIN)[:MAX_COMPONENTS]
        boxes = [box for box in groupings(parts) if area(box) >= MIN_AREA]
        candidates = self._features.encode([as_grey(cut(sheet.ink, box)) for box in boxes])
        scores = [1 - float(mean_canberra(candidate, self._samples).min()) for candidate in candidates]
        if not scores or max(scores) < min_score:
            return []
        score, box = max(zip(scores, boxes, strict=True))
        return [Region("signature", sheet.to_page(box), score, sheet.crop(box))]


def mean_canberra(row: Vectors, others: Vectors) -> Vectors:
    """The Canberra distance to each of `others`, divided by the number of values: from 0 to 1."""
    return (np.abs(others - row) / np.maximum(np.abs(others) + np.abs(row), 1e-12)).mean(axis=1)
