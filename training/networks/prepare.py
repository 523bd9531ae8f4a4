"""The two steps that make training material: cutting samples out, and drawing pages."""

from dataclasses import replace
from pathlib import Path

from sigindex_plugins.networks.cleaning import clean

from .. import corpus
from ..synthesis.bank import Bank
from ..synthesis.pages import invented_pages, real_pages, save_pages


def cut_samples(datasets: Path, work: Path) -> None:
    corpus.save(
        work / "crops.npz",
        [s for name in corpus.CROP_SETS for s in corpus.samples(datasets / name / "train")],
    )
    corpus.save(work / "letters.npz", list(corpus.samples(datasets / "tobacco800" / "train")))
    corpus.save(work / "logos.npz", list(corpus.samples(datasets / "tobacco800" / "train", "logo")))


def signatures(work: Path) -> list[corpus.Sample]:
    """All real signatures. Those from letters come with print, which the trained cleaner takes out."""
    letters = [
        replace(s, ink=corpus.standard(255 - clean(255 - s.ink))) for s in corpus.load(work / "letters.npz")
    ]
    return letters + corpus.load(work / "crops.npz")


def draw_pages(datasets: Path, work: Path, count: int) -> None:
    bank = Bank(signatures(work), corpus.load(work / "logos.npz"))
    save_pages(work / "pages", "real", real_pages(datasets, bank))
    save_pages(work / "pages", "invented", invented_pages(bank, count))
