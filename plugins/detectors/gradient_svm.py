"""The gradient paper's detector.

The page is dilated and, if asked, median-filtered. Components of 350 pixels or more are resized to
126 x 126, described by any combination of five feature sets, and classified by an SVM.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from sigindex.contracts import Page
from sigindex_plugins.common.settings import one_of
from sigindex_plugins.papers.features.feature_sets import FEATURE_SETS, feature_rows
from sigindex_plugins.papers.imaging.components import Component, components, without_rules
from sigindex_plugins.papers.imaging.masks import Mask
from sigindex_plugins.papers.imaging.sheet import DPI, Sheet
from sigindex_plugins.papers.learning.codebook import Codebook, fit_codebook
from sigindex_plugins.papers.learning.models import Arrays, Model
from sigindex_plugins.papers.learning.svm import KERNELS
from sigindex_plugins.papers.learning.svm_detector import Describe, SvmDetector

# The paper gives no resolution for its 350 pixels. They are taken at 200 dpi, an office scanner's usual.
MIN_PIXELS = round(350 * (DPI / 200) ** 2)
DILATION = (3, 3)
# The paper does not say how its SIFT keypoints become one vector. Here they are a small bag of words.
SIFT_GRID, SIFT_WORDS, SIFT_DIMENSIONS = 8, 128, 16


class GradientSvm(SvmDetector):
    """`features` joins names with "+": gradient, hog, sift, ltp, global."""

    def __init__(
        self,
        features: str = "gradient+global",
        kernel: str = "gaussian",
        denoise: bool = False,
        model: str = "",
    ) -> None:
        self.features = sorted({name.strip().lower() for name in features.split("+")})
        for name in self.features:
            one_of("features", name, [*FEATURE_SETS, "sift"])
        one_of("kernel", kernel, KERNELS)
        self.kernel, self.denoise = kernel, denoise
        self._model = Model(
            "gradient-svm", model, features="+".join(self.features), kernel=kernel, denoise=denoise
        )

    def sheet(self, page: Page) -> Sheet:
        sheet = Sheet.of(page)
        ink = without_rules(sheet.ink)
        return replace(sheet, ink=np.asarray(cv2.medianBlur(ink, 3), np.uint8) if self.denoise else ink)

    def components(self, sheet: Sheet) -> list[Component]:
        return components(sheet.ink, MIN_PIXELS, join=DILATION)

    def fit_features(self, shapes: Sequence[Mask]) -> Arrays:
        return fit_codebook(shapes, SIFT_GRID, SIFT_WORDS, SIFT_DIMENSIONS) if "sift" in self.features else {}

    def describer(self, codebook: Arrays) -> Describe:
        sets = [
            Codebook(codebook).describe if n == "sift" else partial(feature_rows, n) for n in self.features
        ]
        return lambda shapes: np.hstack([describe(shapes) for describe in sets])
