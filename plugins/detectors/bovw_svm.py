"""The bag-of-words paper's detector of signatures and logos (sections 3.1, 3.2 and 4.6).

Each connected component is described by SIFT on a 14 x 14 grid, 256 words and a three-level spatial
pyramid, and classified by an SVM with a Gaussian kernel. Harris corners and DBSCAN group the components.
"""

from collections.abc import Sequence
from dataclasses import replace

from sigindex.contracts import Page
from sigindex_plugins.papers.imaging.components import Component, components, without_rules
from sigindex_plugins.papers.imaging.masks import Mask
from sigindex_plugins.papers.imaging.sheet import Sheet
from sigindex_plugins.papers.learning.codebook import Codebook, check_codebook, fit_codebook
from sigindex_plugins.papers.learning.models import Arrays, Model
from sigindex_plugins.papers.learning.svm_detector import Describe, SvmDetector

GRID = 14
# Dots, and most letters of body text, are smaller than this and are not classified.
MIN_PIXELS, MIN_HEIGHT = 40, 18
# Closes the one-pixel breaks that a scanner leaves in thin strokes.
JOIN = (2, 2)


class BovwSvm(SvmDetector):
    """`dimensions` values are kept for each cell of the pyramid; 0 keeps one for every word."""

    kinds = ("signature", "logo")

    def __init__(self, words: int = 256, dimensions: int = 16, model: str = "") -> None:
        check_codebook(words, dimensions)
        self.words, self.dimensions = words, dimensions
        self._model = Model("bovw-svm", model, words=words, dimensions=dimensions)

    def sheet(self, page: Page) -> Sheet:
        sheet = Sheet.of(page)
        return replace(sheet, ink=without_rules(sheet.ink))

    def components(self, sheet: Sheet) -> list[Component]:
        return components(sheet.ink, MIN_PIXELS, MIN_HEIGHT, JOIN)

    def fit_features(self, shapes: Sequence[Mask]) -> Arrays:
        return fit_codebook(shapes, GRID, self.words, self.dimensions)

    def describer(self, codebook: Arrays) -> Describe:
        return Codebook(codebook).describe
