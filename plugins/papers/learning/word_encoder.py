"""What the bag-of-words encoders share: a codebook for each layer of a crop, and its fitting."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from sigindex.contracts import Grey, Label, Page, Vectors
from sigindex.errors import UsageError
from sigindex_plugins.common.boxes import cut
from sigindex_plugins.common.scaling import unit
from sigindex_plugins.papers.imaging.frames import windows
from sigindex_plugins.papers.imaging.masks import Mask
from sigindex_plugins.papers.imaging.reservoirs import background
from sigindex_plugins.papers.learning.codebook import MAX_SHAPES, Codebook, check_codebook, fit_codebook
from sigindex_plugins.papers.learning.models import Arrays, Model, nested, part
from sigindex_plugins.papers.learning.sampling import Reservoir

LAYERS: Mapping[str, Callable[[Mask], Mask]] = {"foreground": lambda ink: ink, "background": background}
# A broken stroke drains a reservoir, so at equal weight the background harms retrieval on real scans.
WEIGHTS = {"foreground": 1.0, "background": 0.6}


class WordEncoder:
    """Concatenates one spatial pyramid for each of `layers`. The model holds those of `fitted_layers`."""

    kind = "signature"
    metric = "cosine"
    threshold: float | None = None

    family: str
    grid: int
    layers: tuple[str, ...]
    fitted_layers: tuple[str, ...]

    def __init__(self, words: int, dimensions: int, model: str) -> None:
        check_codebook(words, dimensions)
        self.words, self.dimensions = words, dimensions
        self._model = Model(self.family, model, words=words, dimensions=dimensions)

    @property
    def version(self) -> str:
        return f"1-{self._model.digest}"

    def encode(self, crops: Sequence[Grey]) -> Vectors:
        inks = windows(crops)
        pyramids = [
            WEIGHTS[name] * codebook.describe([LAYERS[name](ink) for ink in inks])
            for name, codebook in self._codebooks.items()
        ]
        return unit(np.hstack(pyramids))

    def fit(self, pages: Iterable[tuple[Page, Sequence[Label]]]) -> Arrays:
        sample = Reservoir[Mask](MAX_SHAPES)
        for page, labels in pages:
            crops = [cut(page.grey, label.box) for label in labels if label.kind == self.kind]
            for ink in windows([crop for crop in crops if crop.size]):
                sample.add(ink)
        if not sample.items:
            raise UsageError("The labels hold no signature; label some to fit a codebook.")
        arrays: dict[str, np.ndarray] = {}
        for name in self.fitted_layers:
            shapes = [LAYERS[name](ink) for ink in sample.items]
            arrays |= nested(name, fit_codebook(shapes, self.grid, self.words, self.dimensions))
        return self._model.stamped(arrays)

    @cached_property
    def _codebooks(self) -> dict[str, Codebook]:
        return {name: Codebook(part(name, self._model.arrays)) for name in self.layers}
