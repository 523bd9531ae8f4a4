"""The recogniser paper's segmentation (Mandal et al., section II.A).

Otsu's threshold, a Hough deskew and a dilation give word blocks. An SVM with a Gaussian kernel
classifies their gradient features. Printed characters in or touching a signature are then removed.
"""

from dataclasses import replace
from functools import partial

from sigindex.contracts import Box, Grey, Page
from sigindex_plugins.papers.features.feature_sets import feature_rows
from sigindex_plugins.papers.imaging.components import Component, components, without_rules
from sigindex_plugins.papers.imaging.print_removal import without_print
from sigindex_plugins.papers.imaging.sheet import Sheet
from sigindex_plugins.papers.imaging.skew import skew
from sigindex_plugins.papers.learning.models import Arrays, Model
from sigindex_plugins.papers.learning.svm_detector import Describe, SvmDetector

# The paper's 5 x 5 pixels at 300 dpi. More than this joins a signature to the lines of print around it.
DILATION = (3, 3)
# Punctuation, and words of body text without a tall letter, are smaller than this once dilated.
MIN_PIXELS, MIN_HEIGHT = 80, 18


class WordSvm(SvmDetector):
    def __init__(self, model: str = "") -> None:
        self._model = Model("word-svm", model)

    def sheet(self, page: Page) -> Sheet:
        sheet = Sheet.of(page)
        level = sheet.turned(skew(sheet.ink))
        return replace(level, ink=without_rules(level.ink))

    def components(self, sheet: Sheet) -> list[Component]:
        return components(sheet.ink, MIN_PIXELS, MIN_HEIGHT, DILATION)

    def describer(self, codebook: Arrays) -> Describe:
        return partial(feature_rows, "gradient")

    def crop(self, sheet: Sheet, box: Box) -> Grey:
        return without_print(sheet.crop(box))

    def clean(self, image: Grey, kind: str) -> Grey:
        return without_print(image) if kind == "signature" else image
