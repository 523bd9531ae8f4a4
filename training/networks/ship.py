"""Turns checkpoints into the shipped ONNX files."""

from pathlib import Path

from numpy.random import default_rng
from torch import Tensor, nn

from sigindex_plugins.detectors.net import fold
from sigindex_plugins.weights import FOLDER

from .. import corpus
from ..synthesis.bank import Bank
from ..synthesis.pages import load_pages
from . import cleaner, detector, encoder
from .export import export
from .loop import restore

EXAMPLES = 96


class Scores(nn.Module):
    """The detector, giving chances in place of log odds."""

    def __init__(self, model: nn.Module) -> None:
        super().__init__()
        self.model = model

    def forward(self, ink: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        heat, sides, turns = self.model(ink)
        return heat.sigmoid(), sides, turns.softmax(1)


def ship_cleaner(work: Path) -> None:
    model, bank, rng = cleaner.Cleaner(), Bank(corpus.load(work / "crops.npz")), default_rng(0)
    restore(model, work / "cleaner.pt")
    export(model, [cleaner.example(bank, rng)[0] for _ in range(EXAMPLES)], FOLDER / "cleaner.onnx", ["/out"])


def ship_detector(work: Path) -> None:
    model, pages, rng = detector.Detector(), load_pages(work / "pages"), default_rng(0)
    restore(model, work / "detector.pt")
    inks = [fold(detector.window(pages[n], rng)[0]) for n in rng.choice(len(pages), EXAMPLES)]
    export(Scores(model), inks, FOLDER / "detector.onnx", ["/heat", "/sides", "/turn"])


def ship_encoder(work: Path) -> None:
    model, samples, rng = encoder.Encoder(), corpus.load(work / "crops.npz"), default_rng(0)
    restore(model, work / "encoder.pt", prefix="encoder.")
    inks = [encoder.vary(samples[n].ink, rng) for n in rng.choice(len(samples), EXAMPLES)]
    export(model, inks, FOLDER / "encoder.onnx", ["/head"])
