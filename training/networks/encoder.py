"""The encoder: three stages of an ImageNet ResNet-18, fitted to tell writers apart by a cosine margin."""

from collections import Counter
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator, default_rng
from torch import Tensor, nn

from .. import corpus
from ..synthesis.hands import Hand, all_hands, vary
from . import resnet
from .loop import as_batch, half_precision, train
from .prepare import signatures
from .resuming import start_from_shipped

DIMENSIONS = 256
BATCH = 48
SCALE, MARGIN = 28.0, 0.28
SHARES = {
    "tobacco800": 0.14,
    "unknown": 0.02,
    "letters": 0.07,
    "crops-cedar": 0.08,
    "crops-dutch": 0.11,
    "crops-nfi": 0.08,
    "crops-hindi": 0.1,
    "crops-pen": 0.1,
    "crops-ruled": 0.09,
    "crops-chinese": 0.025,
    "words": 0.035,
    "invented": 0.15,
}
UNMIRRORED = 2.5  # How much more often a writer is drawn than each of their mirror images.


class Encoder(resnet.ResNet):
    def __init__(self) -> None:
        super().__init__((1, 2, 2))
        # Two rows of four overlapping cells: coarse enough that a longer or shorter name shifts little.
        self.head = nn.Sequential(
            nn.AvgPool2d((2, 5), 2),
            nn.Flatten(),
            nn.Dropout(0.2),
            nn.Linear(resnet.CHANNELS * 8, DIMENSIONS),
            nn.BatchNorm1d(DIMENSIONS),
        )

    def forward(self, ink: Tensor) -> Tensor:
        return self.head(self.features(ink))


def _first_centres(encoder: Encoder, hands: list[Hand]) -> Tensor:
    """Where the encoder puts each writer now, so that the first steps do not undo what it knows."""
    rng, centres = default_rng(0), []
    for start in range(0, len(hands), BATCH):
        batch = as_batch([vary(hand.sign(rng), rng) for hand in hands[start : start + BATCH] for _ in "ab"])
        with torch.no_grad(), half_precision():
            centres.append(encoder.eval()(batch).float().view(-1, 2, DIMENSIONS).mean(1))
    return 0.3 * nn.functional.normalize(torch.cat(centres))


def fit(work: Path, steps: int, afresh: bool) -> None:
    samples = signatures(work) + corpus.load(work / "invented.npz")
    hands = list(all_hands(samples, corpus.load(work / "words.npz")))
    weights = np.array([1 if hand.mirror else UNMIRRORED for hand in hands])
    totals: Counter[str] = Counter()
    for hand, weight in zip(hands, weights, strict=True):
        totals[hand.source] += weight
    weights *= [SHARES[hand.source] / totals[hand.source] for hand in hands]

    def examples(rng: Generator, count: int) -> tuple[Tensor, Tensor]:
        drawn = rng.choice(len(hands), count, p=weights / weights.sum())
        return as_batch([vary(hands[n].sign(rng), rng) for n in drawn]), torch.from_numpy(drawn)

    encoder, centres = Encoder(), nn.Linear(DIMENSIONS, len(hands), bias=False)
    nn.init.normal_(centres.weight, std=0.01)
    if afresh:
        encoder.start_from_pretrained()
    elif not (work / "encoder.pt").exists():
        start_from_shipped(encoder, "encoder", examples(default_rng(0), 4 * BATCH)[0])
        centres.load_state_dict({"weight": _first_centres(encoder, hands)})

    def loss_of(rng: Generator) -> Tensor:
        images, truth = examples(rng, BATCH)
        with half_precision():
            features = encoder.features(images)
        unit = nn.functional.normalize
        cosines = unit(encoder.head(features.float())) @ unit(centres.weight).T
        margins = MARGIN * nn.functional.one_hot(truth, cosines.shape[1])
        return nn.functional.cross_entropy(SCALE * (cosines - margins), truth)

    both = nn.ModuleDict({"encoder": encoder, "centres": centres})
    train(both, loss_of, work / "encoder.pt", steps, 2e-3)
