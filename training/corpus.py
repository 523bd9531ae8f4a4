"""The `train` folders, as the networks' trainers need them, and the share that is held back from them."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sigindex.contracts import Grey, Label
from sigindex.evaluation import labelled
from sigindex_plugins.common.boxes import cut
from sigindex_plugins.networks.ink import resize, to_ink, trim

CROP_SETS = (
    "crops-cedar",
    "crops-dutch",
    "crops-hindi",
    "crops-nfi",
    "crops-pen",
    "crops-ruled",
    "crops-chinese",
)
HELD_BACK_PAGES = 8  # One real page in this many is kept for calibration.
AREA = 45_000  # Pixels of a stored signature: about 380 x 120.


@dataclass(frozen=True)
class Sample:
    source: str
    identity: str | None
    ink: Grey


def held_back(name: str, share: int = 5) -> bool:
    """Whether a writer or page is among the one in `share` that only calibration sees."""
    return zlib.crc32(name.encode()) % share == 0


def page_held_back(path: Path) -> bool:
    return held_back(path.name, HELD_BACK_PAGES)


def labelled_pages(folder: Path) -> Iterator[tuple[Path, Grey, list[Label]]]:
    return ((path, page.grey, labels) for path, page, labels in labelled.labelled_pages(folder))


def standard(ink: Grey) -> Grey:
    ink = trim(ink, 2)
    return resize(ink, np.sqrt(AREA / ink.size))


def sample(source: str, grey: Grey, label: Label) -> Sample:
    """A labelled region, as ink at the standard size."""
    ink = to_ink(cut(grey, label.box), reach=75 if label.kind == "logo" else 9)
    return Sample(source, label.identity, standard(ink))


def samples(folder: Path, kind: str = "signature") -> Iterator[Sample]:
    """The regions of one kind, but for those of the pages that are held back."""
    for path, grey, labels in labelled_pages(folder):
        if not page_held_back(path):
            yield from (sample(folder.parent.name, grey, label) for label in labels if label.kind == kind)


def save(path: Path, items: list[Sample]) -> None:
    np.savez(
        path,
        sources=[s.source for s in items],
        identities=[s.identity or "" for s in items],
        shapes=[s.ink.shape for s in items],
        pixels=np.concatenate([s.ink.ravel() for s in items]),
    )


def load(path: Path) -> list[Sample]:
    with np.load(path) as saved:
        images = np.split(saved["pixels"], np.cumsum(saved["shapes"].prod(axis=1))[:-1])
        return [
            Sample(str(source), str(identity) or None, image.reshape(shape))
            for source, identity, image, shape in zip(
                saved["sources"], saved["identities"], images, saved["shapes"], strict=True
            )
        ]
