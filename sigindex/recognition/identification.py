"""`identify` from start to end."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sigindex import defaults
from sigindex.contracts import Box, Grey
from sigindex.errors import PluginError, UsageError
from sigindex.indexing.detection import PathLike, detect, detection_recipe
from sigindex.plugin_host.checked import CheckedEncoder
from sigindex.reading import ReadOptions
from sigindex.recognition.cut_outs import CutOutWorkers
from sigindex.recognition.methods import Method, method_named
from sigindex.recognition.recogniser import Recogniser
from sigindex.results import DetectedPage, Progress
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import signers
from sigindex.storage.coding import unpack_crop

# Samples encoded between two reports of progress.
_BATCH = 64


@dataclass(frozen=True)
class Identification:
    """`signer` is None for "unknown": then the `score` of the `nearest` signer is below `threshold`."""

    box: Box
    signer: str | None
    nearest: str
    score: float
    threshold: float
    crop: Grey = field(repr=False, compare=False)


@dataclass(frozen=True)
class IdentifiedPage:
    """A page with its signatures, top to bottom. The other fields are those of a `DetectedPage`."""

    path: Path
    page: int | None
    signatures: tuple[Identification, ...] = ()
    dpi: float | None = None
    error: str | None = None
    supported: bool = True


@dataclass(frozen=True)
class IdentifyOptions:
    """The keyword arguments of `Index.identify`."""

    method: str
    encoder: str | None
    threshold: float | None
    kind: str
    detector: str | None
    min_score: float | None
    jobs: int | None
    reading: ReadOptions
    timeout: float

    def __post_init__(self) -> None:
        if self.threshold is not None and math.isnan(self.threshold):
            raise UsageError("--threshold must be a number.")


def identify(
    toolkit: Toolkit, paths: Sequence[PathLike], options: IdentifyOptions, progress: Progress
) -> Iterator[IdentifiedPage]:
    method, store = method_named(options.method), toolkit.store
    samples = []
    if store.exists:
        toolkit.settings()
        with store.reading() as db:
            samples = [sample for sample in signers.samples(db) if sample.kind == options.kind]
    if not samples:
        kind = "" if options.kind == defaults.KIND else f" --kind {options.kind}"
        raise UsageError(
            f"No {options.kind} is enrolled in {store.folder}; "
            f"add some with `sigindex enroll NAME SAMPLE{kind}`."
        )
    encoder = toolkit.encoder_for(options.encoder or method.encoder, options.kind)
    recogniser = _fit(method, encoder, samples, progress)
    threshold = recogniser.threshold if options.threshold is None else options.threshold
    detector = options.detector or toolkit.settings().detector  # The one that cleaned the samples.
    recipe = detection_recipe(store, detector, options.min_score, options.reading)
    with CutOutWorkers(options.kind, options.jobs, options.timeout) as workers:
        for page in detect(workers, paths, recipe, progress, [store.folder]):
            try:
                named, error = tuple(_name(page, options.kind, encoder, recogniser, threshold)), page.error
            except PluginError as cause:
                named, error = (), str(cause)
            yield IdentifiedPage(page.path, page.page, named, page.dpi, error, page.supported)


def _fit(
    method: Method, encoder: CheckedEncoder, samples: Sequence[signers.SampleRow], progress: Progress
) -> Recogniser:
    vectors = []
    for start in range(0, len(samples), _BATCH):
        progress("Encoding samples", start, len(samples))
        vectors.append(encoder.encode([unpack_crop(row.png) for row in samples[start : start + _BATCH]]))
    return Recogniser(method, encoder, np.concatenate(vectors), [row.name for row in samples])


def _name(
    page: DetectedPage, kind: str, encoder: CheckedEncoder, recogniser: Recogniser, threshold: float
) -> Iterator[Identification]:
    for region in sorted(page.regions, key=lambda region: (region.box.y, region.box.x)):
        if region.kind == kind:
            scores = recogniser.scores(encoder.encode([region.crop.copy()]))[0]
            nearest, score = recogniser.signers[scores.argmax()], float(scores.max())
            signer = nearest if score >= threshold else None
            yield Identification(region.box, signer, nearest, score, threshold, region.crop)
