"""The two steps that make training material: cutting samples out, and drawing pages."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from sigindex_plugins.common.boxes import cut
from sigindex_plugins.networks.cleaning import clean
from sigindex_plugins.networks.ink import to_ink

from .. import corpus
from ..synthesis.bank import Bank
from ..synthesis.pages import HELD_BACK_PAGES, invented_pages, real_pages, save_pages


def cut_samples(datasets: Path, work: Path) -> None:
    corpus.save(
        work / "crops.npz",
        [s for name in corpus.CROP_SETS for s in corpus.samples(datasets / name / "train")],
    )
    corpus.save(work / "letters.npz", list(corpus.samples(datasets / "tobacco800" / "train")))
    corpus.save(work / "logos.npz", list(corpus.samples(datasets / "tobacco800" / "train", "logo")))
    corpus.save(work / "stamps.npz", list(_stamps(datasets / "permits" / "train")))


def _stamps(folder: Path) -> Iterator[corpus.Sample]:
    """The seals that little of a signature touches, with that little cut away."""
    for path, grey, labels in corpus.labelled_pages(folder):
        ink, signed = to_ink(grey), np.zeros_like(grey)
        for label in labels:
            cut(signed, label.box)[:] |= label.kind == "signature"
        for box in (label.box for label in labels if label.kind == "stamp"):
            if cut(signed, box).mean() < 0.2 and not corpus.held_back(path.name, HELD_BACK_PAGES):
                seal = cut(ink, box) * (1 - cut(signed, box))
                yield corpus.Sample("permits", None, corpus.standard(seal))


def full_bank(work: Path) -> Bank:
    return Bank(signatures(work), corpus.load(work / "logos.npz"), corpus.load(work / "stamps.npz"))


def signatures(work: Path) -> list[corpus.Sample]:
    """All real signatures. Those from letters come with print, which the trained cleaner takes out."""
    letters = [
        replace(s, ink=corpus.standard(255 - clean(255 - s.ink))) for s in corpus.load(work / "letters.npz")
    ]
    return letters + corpus.load(work / "crops.npz")


def draw_pages(datasets: Path, work: Path, count: int) -> None:
    bank = full_bank(work)
    save_pages(work / "pages", "real", real_pages(datasets, bank))
    save_pages(work / "pages", "invented", invented_pages(bank, count))
