"""The steps that three of the papers' detectors share.

A sheet is cut into components, and an SVM picks those that belong to a signature. These are grouped in
several ways. A second SVM, on the same features, scores each group as a whole, and of overlapping groups
the best is kept. A detector says how it cuts a sheet and how it describes a shape.
"""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from sigindex.contracts import Box, Grey, Label, Page, Region, Vectors
from sigindex.errors import UsageError
from sigindex_plugins.common.boxes import area, common_area, cut, overlap, widened
from sigindex_plugins.papers.imaging.components import MAX_HEIGHT, MAX_WIDTH, Component
from sigindex_plugins.papers.imaging.grouping import groupings
from sigindex_plugins.papers.imaging.masks import Mask
from sigindex_plugins.papers.imaging.sheet import DPI, Sheet
from sigindex_plugins.papers.learning.models import Arrays, Model, nested, part
from sigindex_plugins.papers.learning.sampling import Reservoir
from sigindex_plugins.papers.learning.svm import FOLDS, Svm, fit_svm

Describe: TypeAlias = Callable[[Sequence[Mask]], Vectors]
Pages: TypeAlias = Iterable[tuple[Page, Sequence[Label]]]
Example: TypeAlias = tuple[Mask, str | None]
"""A shape and its kind; None for print and everything else."""

# Components are grouped from each of these probabilities: the sure ones alone, then the doubtful too.
COMPONENT_CUTOFFS = (0.6, 0.15)
# Bounds the time of grouping on a page full of handwriting. The likeliest components are kept.
MAX_GROUPED = 60
# Labelled boxes leave about this much paper around the ink.
MARGIN = 3
# A group is dropped when it shares more than this of the smaller box with a better one.
MAX_SHARED = 0.3
# Resizing hides a shape's size, so its logarithm joins the features at this weight.
SIZE_WEIGHT = 0.25

# The kernel matrix grows with the square of this.
MAX_EXAMPLES = 7000
# Of a page's other components the largest are the hard ones; a few more, at random, stand for the print.
LARGEST_OTHERS, RANDOM_OTHERS = 6, 4
# A labelled box holds print too. A component is part of the region when it lies mostly inside and reaches
# this share of the box's height.
MIN_INSIDE, MIN_EXTENT = 0.7, 0.3
# Groups that overlap a label by more than the first are right, and by less than the second wrong.
RIGHT_OVERLAP, WRONG_OVERLAP = 0.7, 0.45


class SvmDetector(ABC):
    threshold = 0.2  # Precision and recall were best balanced here, on signers held out of the fitting.
    kinds: tuple[str, ...] = ("signature",)
    kernel = "gaussian"
    _model: Model

    @abstractmethod
    def sheet(self, page: Page) -> Sheet:
        """The page after the paper's preprocessing."""

    @abstractmethod
    def components(self, sheet: Sheet) -> list[Component]:
        """The shapes to classify, largest first."""

    @abstractmethod
    def describer(self, codebook: Arrays) -> Describe:
        """The paper's features, given what `fit_features` returned."""

    def fit_features(self, shapes: Sequence[Mask]) -> Arrays:
        return {}

    def crop(self, sheet: Sheet, box: Box) -> Grey:
        return sheet.crop(box)

    @property
    def version(self) -> str:
        return f"1-{self._model.digest}"

    def detect(self, page: Page, min_score: float) -> list[Region]:
        describe, machines = self._fitted
        sheet = self.sheet(page)
        parts = self.components(sheet)
        rows = _rows(describe, [component.mask for component in parts])
        scored = []
        for kind, (component_svm, group_svm) in machines.items():
            boxes = _groups(parts, component_svm.probabilities(rows))
            scores = group_svm.probabilities(_rows(describe, [cut(sheet.ink, box) for box in boxes]))
            scored += [(float(score), kind, box) for score, box in zip(scores, boxes, strict=True)]
        kept: list[Box] = []
        regions = []
        for score, kind, box in sorted(scored, reverse=True):
            if score >= min_score and not any(_crowds(box, better) for better in kept):
                kept.append(box)
                regions.append(Region(kind, sheet.to_page(box), score, self.crop(sheet, box)))
        return regions

    def fit(self, pages: Pages) -> Arrays:
        examples = self.component_examples(pages)
        kinds = [kind for kind in self.kinds if sum(label == kind for _, label in examples) >= FOLDS]
        if not kinds:
            wanted = " or ".join(self.kinds)
            raise UsageError(
                f"Fewer than {FOLDS} labelled regions of kind {wanted} hold ink; label more pages."
            )
        codebook = self.fit_features([shape for shape, _ in examples])
        describe = self.describer(codebook)
        arrays = {"kinds": np.array(kinds), **nested("codebook", codebook)}
        for kind in kinds:
            arrays |= nested(f"{kind} components", self._fit_svm(describe, examples, kind))
        machines = {kind: Svm(part(f"{kind} components", arrays)) for kind in kinds}
        for kind, groups in self._group_examples(pages, describe, machines).items():
            # A few pages may give no wrong group at all, so some print always stands among them.
            print_ = [example for example in examples if example[1] is None][
                :: LARGEST_OTHERS + RANDOM_OTHERS
            ]
            arrays |= nested(f"{kind} groups", self._fit_svm(describe, groups + print_, kind))
        return self._model.stamped(arrays)

    def component_examples(self, pages: Pages) -> list[Example]:
        """The components of labelled regions, and a sample of the others."""
        sample, chance = Reservoir[Example](MAX_EXAMPLES), random.Random(0)
        for page, labels in pages:
            sheet = self.sheet(page)
            truths = [(label.kind, sheet.from_page(label.box)) for label in labels]
            others = []
            for component in self.components(sheet):
                touched = [(kind, box) for kind, box in truths if common_area(component.box, box)]
                if not touched:
                    others.append(component.mask)
                elif owner := next((kind for kind, box in touched if _belongs(component.box, box)), None):
                    sample.add((component.mask, owner))
            rest = others[LARGEST_OTHERS:]
            for shape in others[:LARGEST_OTHERS] + chance.sample(rest, min(RANDOM_OTHERS, len(rest))):
                sample.add((shape, None))
        return sample.items

    def _group_examples(
        self, pages: Pages, describe: Describe, machines: dict[str, Svm]
    ) -> dict[str, list[Example]]:
        samples = {kind: Reservoir[Example](MAX_EXAMPLES) for kind in machines}
        for page, labels in pages:
            sheet = self.sheet(page)
            parts = self.components(sheet)
            rows = _rows(describe, [component.mask for component in parts])
            for kind, machine in machines.items():
                truths = [sheet.from_page(label.box) for label in labels if label.kind == kind]
                for box in _groups(parts, machine.probabilities(rows)) + truths:
                    best = max((overlap(box, truth) for truth in truths), default=0)
                    shape = cut(sheet.ink, box).copy()
                    if shape.size and not WRONG_OVERLAP <= best <= RIGHT_OVERLAP:
                        samples[kind].add((shape, kind if best > RIGHT_OVERLAP else None))
        return {kind: sample.items for kind, sample in samples.items()}

    def _fit_svm(self, describe: Describe, examples: Sequence[Example], kind: str) -> Arrays:
        positive = np.array([label == kind for _, label in examples])
        if min(positive.sum(), (~positive).sum()) < FOLDS:
            raise UsageError(
                f"Too few examples to tell a {kind} from print; label more whole pages with both."
            )
        return fit_svm(_rows(describe, [shape for shape, _ in examples]), positive, self.kernel)

    @cached_property
    def _fitted(self) -> tuple[Describe, dict[str, tuple[Svm, Svm]]]:
        arrays = self._model.arrays
        machines = {
            kind: (Svm(part(f"{kind} components", arrays)), Svm(part(f"{kind} groups", arrays)))
            for kind in arrays["kinds"].tolist()
        }
        return self.describer(part("codebook", arrays)), machines


def _rows(describe: Describe, shapes: Sequence[Mask]) -> Vectors:
    sizes = np.array([shape.shape for shape in shapes], np.float32).reshape(-1, 2)
    return np.hstack([describe(shapes), SIZE_WEIGHT * np.log(sizes / DPI)])


def _groups(parts: Sequence[Component], probabilities: Vectors) -> list[Box]:
    likeliest = np.argsort(-probabilities, kind="stable")[:MAX_GROUPED]
    choices = dict.fromkeys(
        tuple(likeliest[probabilities[likeliest] >= cutoff]) for cutoff in COMPONENT_CUTOFFS
    )
    boxes = dict.fromkeys(box for chosen in choices for box in groupings([parts[n] for n in chosen]))
    return [widened(box, MARGIN) for box in boxes if box.width <= MAX_WIDTH and box.height <= MAX_HEIGHT]


def _crowds(a: Box, b: Box) -> bool:
    return common_area(a, b) > MAX_SHARED * min(area(a), area(b))


def _belongs(component: Box, region: Box) -> bool:
    inside = common_area(component, region) >= MIN_INSIDE * area(component)
    return inside and component.height >= MIN_EXTENT * region.height
