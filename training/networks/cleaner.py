"""The cleaner: a small U-Net that says, for each inked pixel of a cut-out, whether it is signature."""

from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator, default_rng
from torch import Tensor, nn

from sigindex.contracts import Grey
from sigindex_plugins.networks.cleaning import AREA
from sigindex_plugins.networks.ink import resize, to_ink

from .. import corpus
from ..synthesis.bank import Bank
from ..synthesis.clutter import clutter
from ..synthesis.compose import change_pen, lay, log_uniform, turn
from ..synthesis.degrade import blur, scan
from .loop import as_batch, doubled, half_precision, train, unit
from .resuming import start_from_shipped

WINDOW = 96, 224
BATCH = 16
LOST_STROKE_COST = 2.0  # Rubbing out a stroke hurts a search more than leaving some print.


class Cleaner(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.down2 = unit(1, 16, 2, 6)
        self.down4 = nn.Sequential(unit(16, 32, 2), unit(32, 32))
        self.down8 = nn.Sequential(unit(32, 48, 2), unit(48, 48))
        self.down16 = nn.Sequential(unit(48, 64, 2), unit(64, 64), unit(64, 48, dilation=2))
        self.up8, self.up4, self.up2 = unit(48, 32), unit(32, 16), unit(16, 16)
        self.out = nn.Sequential(nn.Conv2d(16, 4, 1), nn.PixelShuffle(2))

    def forward(self, ink: Tensor) -> Tensor:
        at2 = self.down2(ink)
        at4 = self.down4(at2)
        at8 = self.down8(at4)
        up = self.up8(at8 + doubled(self.down16(at8)))
        up = self.up4(at4 + doubled(up))
        return self.out(self.up2(at2 + doubled(up)))


def material(work: Path) -> Bank:
    """The signatures that come without print, and the real seals."""
    return Bank(corpus.load(work / "crops.npz"), stamps=corpus.load(work / "stamps.npz"))


def example(bank: Bank, rng: Generator) -> tuple[Grey, Grey]:
    """A window of a cluttered signature, and the mask of its strokes."""
    strokes = corpus.standard(
        turn(bank.signature(rng), rng.normal(0, 4), rng.normal(0, 0.15), log_uniform(rng, 0.8, 1.4))
    )
    strokes = change_pen(strokes, rng)
    margins = np.sqrt(strokes.size) * rng.uniform(0, 0.7 if rng.random() < 0.25 else 0.12, (2, 2))
    strokes = np.pad(strokes, margins.astype(int))
    others = clutter(strokes.shape, rng, bank.stamp) if rng.random() < 0.88 else np.zeros_like(strokes)
    strength = min(1, rng.uniform(0.4, 1.6))
    both = others.copy()
    lay(both, strokes, 0, 0, strength)
    coarse = rng.uniform(0.4, 1) if rng.random() < 0.4 else 1
    ink = to_ink(scan(resize(both, coarse), rng, strength, one_bit=0.55))
    mask = blur(strokes, 1.0) > np.maximum(14, 0.35 * blur(others, 1.0))

    scale = np.sqrt(AREA / strokes.size) * log_uniform(rng, 0.8, 1.2)
    mask_image = resize(mask.astype(np.uint8) * 255, scale)
    ink = np.asarray(cv2.resize(resize(ink, scale / coarse), mask_image.shape[::-1]), np.uint8)
    y, x = (rng.uniform(min(w - s, 0), max(w - s, 0)) for w, s in zip(WINDOW, ink.shape, strict=True))
    window, target = np.zeros(WINDOW, np.uint8), np.zeros(WINDOW, np.uint8)
    lay(window, ink, x, y)
    lay(target, mask_image, x, y)
    return window, target


def fit(work: Path, steps: int, afresh: bool) -> None:
    bank, model = material(work), Cleaner()
    if not afresh:
        examples = [example(bank, default_rng(seed))[0] for seed in range(64)]
        start_from_shipped(model, "cleaner", as_batch(examples))

    def loss_of(rng: Generator) -> Tensor:
        ink, mask = map(as_batch, zip(*(example(bank, rng) for _ in range(BATCH)), strict=True))
        with half_precision():
            logits = model(ink)
        weight = ink * (1 + (LOST_STROKE_COST - 1) * mask)
        errors = torch.binary_cross_entropy_with_logits(logits.float(), mask, weight, reduction=0)
        return errors.sum() / weight.sum()

    train(model, loss_of, work / "cleaner.pt", steps, 4e-3)
