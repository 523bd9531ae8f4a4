"""Turns checkpoints into the shipped ONNX files."""

from pathlib import Path

from numpy.random import default_rng
from torch import Tensor, nn

from sigindex_plugins.networks.proposer import fold
from sigindex_plugins.networks.runtime import as_input
from sigindex_plugins.weights import FOLDER

from .. import corpus
from ..synthesis.hands import vary
from ..synthesis.pages import load_pages
from . import cleaner, encoder, proposer, verifier
from .export import export
from .loop import restore

EXAMPLES = 96


class Scores(nn.Module):
    """The proposer, giving chances in place of log odds."""

    def __init__(self, model: nn.Module) -> None:
        super().__init__()
        self.model = model

    def forward(self, ink: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        heat, sides, turns = self.model(ink)
        return heat.sigmoid(), sides, turns.softmax(1)


def ship_cleaner(work: Path) -> None:
    model, bank, rng = cleaner.Cleaner(), cleaner.material(work), default_rng(0)
    restore(model, work / "cleaner.pt")
    examples = [as_input(cleaner.example(bank, rng)[0]) for _ in range(EXAMPLES)]
    export(model, examples, FOLDER / "cleaner.onnx", ["/out"])


def ship_proposer(work: Path) -> None:
    model, pages, rng = proposer.Proposer(), load_pages(work / "pages"), default_rng(0)
    restore(model, work / "proposer.pt")
    proposer.average_with_start(model, work, pages)
    inks = [fold(proposer.window(pages[n], rng)[0]) for n in rng.choice(len(pages), EXAMPLES)]
    export(Scores(model), list(map(as_input, inks)), FOLDER / "proposer.onnx", ["/head", "/turn"])


def ship_verifier(work: Path) -> None:
    verifier.write(
        verifier.Verifier(), work / "verifier.pt", verifier.drawing(work), FOLDER / "verifier.onnx"
    )


def ship_encoder(work: Path) -> None:
    model, samples, rng = encoder.Encoder(), corpus.load(work / "crops.npz"), default_rng(0)
    restore(model, work / "encoder.pt", prefix="encoder.")
    inks = [vary(samples[n].ink, rng) for n in rng.choice(len(samples), EXAMPLES)]
    export(model, list(map(as_input, inks)), FOLDER / "encoder.onnx", ["/head"])
