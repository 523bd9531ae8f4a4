"""The encoder: three stages of an ImageNet ResNet-18, fitted to tell writers apart by a cosine margin."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from huggingface_hub import hf_hub_download
from numpy.random import Generator
from safetensors.torch import load_file
from torch import Tensor, nn

from sigindex.contracts import Grey
from sigindex_plugins.networks.framing import frame
from sigindex_plugins.networks.ink import resize, trim

from .. import corpus
from ..synthesis.clutter import clutter
from ..synthesis.compose import bend, change_pen, lay, log_uniform, turn
from ..synthesis.degrade import bilevel, blur
from ..synthesis.writers import Writer
from .loop import as_batch, half_precision, train
from .prepare import signatures

PRETRAINED = "timm/resnet18.a1_in1k"
DIMENSIONS = 256
BATCH = 48
SCALE, MARGIN = 24.0, 0.25
INVENTED_WRITERS = 1000
SHARES = {
    "tobacco800": 0.17,
    "crops-cedar": 0.15,
    "crops-dutch": 0.16,
    "crops-nfi": 0.13,
    "crops-hindi": 0.12,
    "invented": 0.27,
}
MIRRORS = (0.46, 0.18, 0.18, 0.18)  # A real writer's mirror images count as three more writers.


class Block(nn.Module):
    """ResNet's basic block, with the names that the pretrained file uses."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = outputs // inputs
        self.conv1, self.bn1 = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False), nn.BatchNorm2d(outputs)
        self.conv2, self.bn2 = nn.Conv2d(outputs, outputs, 3, 1, 1, bias=False), nn.BatchNorm2d(outputs)
        shortcut = [nn.Conv2d(inputs, outputs, 1, stride, bias=False), nn.BatchNorm2d(outputs)]
        self.downsample = nn.Sequential(*shortcut * (stride > 1))

    def forward(self, features: Tensor) -> Tensor:
        inner = self.bn1(self.conv1(features)).relu()
        return (self.bn2(self.conv2(inner)) + self.downsample(features)).relu()


class Encoder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.conv1, self.bn1 = nn.Conv2d(1, 64, 7, 2, 3, bias=False), nn.BatchNorm2d(64)
        self.layer1 = nn.Sequential(Block(64, 64))
        self.layer2 = nn.Sequential(Block(64, 128), Block(128, 128))
        self.layer3 = nn.Sequential(Block(128, 256), Block(256, 256))
        # Two rows of four overlapping cells: coarse enough that a longer or shorter name shifts little.
        self.head = nn.Sequential(
            nn.AvgPool2d((2, 5), 2),
            nn.Flatten(),
            nn.Dropout(0.2),
            nn.Linear(256 * 8, DIMENSIONS),
            nn.BatchNorm1d(DIMENSIONS),
        )

    def features(self, ink: Tensor) -> Tensor:
        stem = nn.functional.max_pool2d(self.bn1(self.conv1(ink)).relu(), 3, 2, 1)
        return self.layer3(self.layer2(self.layer1(stem)))

    def forward(self, ink: Tensor) -> Tensor:
        return self.head(self.features(ink))

    def start_from_pretrained(self) -> None:
        weights = load_file(hf_hub_download(PRETRAINED, "model.safetensors"))
        weights["conv1.weight"] = -weights["conv1.weight"].sum(1, keepdim=True)
        self.load_state_dict(weights, strict=False)


def vary(ink: Grey, rng: Generator) -> Grey:
    """The same signature as it might come another day, from another scanner, cleaned well or badly."""
    ink = turn(ink, rng.normal(0, 4), rng.normal(0, 0.12))
    if rng.random() < 0.14 and ink.shape[1] > 2 * ink.shape[0]:  # One name of two.
        kept = int(ink.shape[1] * rng.uniform(0.42, 0.8))
        ink = ink[:, :kept] if rng.random() < 0.6 else ink[:, -kept:]
    ink = trim(change_pen(bend(ink, rng.uniform(1, 6), rng, (3, int(rng.integers(4, 10)))), rng))
    height, width = ink.shape
    if rng.random() < 0.25:  # A box that cuts flourishes off.
        top, bottom, left, right = (rng.uniform(0, 0.15, 4) * (height, height, width / 2, width / 2)).astype(
            int
        )
        ink = ink[top : height - bottom, left : width - right]
    ink = ink.copy()
    if (fate := rng.random()) < 0.35:
        others = clutter(ink.shape, rng)
        if fate < 0.13:
            lay(ink, others, 0, 0)
        else:  # Print was taken out, but took some strokes along and left some bits behind.
            ink[blur(others, 1.0) > rng.uniform(60, 200)] = 0
            lay(ink, others[:, : rng.integers(1, 90)], int(rng.integers(ink.shape[1])), 0, rng.random())
    if rng.random() < 0.25:
        ink = resize(ink, rng.uniform(0.3, 0.7))
    if rng.random() < 0.4 and ink.max() > 150:
        soft = blur(ink, 0.8)
        level = np.percentile(soft[soft > 8], 80) * rng.uniform(0.3, 0.8)
        ink = bilevel(ink, level, rng) * (soft > 2)
    jitter = np.eye(3)
    jitter[:2] += rng.normal(0, 1, (2, 3)) * [[0.06, 0.015, 0.035], [0.05, 0.08, 0.05]]
    return frame(ink, jitter)


def fit(work: Path, steps: int) -> None:
    inks: dict[tuple[str, str], list[Grey]] = defaultdict(list)
    for sample in signatures(work):
        if sample.identity and not corpus.held_back(sample.identity):
            inks[sample.source, sample.identity].append(sample.ink)
    writers = list(inks.values())
    numbers = {source: [n for n, key in enumerate(inks) if key[0] == source] for source in SHARES}
    invented = [Writer(seed) for seed in range(INVENTED_WRITERS)]

    def example(rng: Generator) -> tuple[Grey, int]:
        source = str(rng.choice(list(SHARES), p=list(SHARES.values())))
        if source == "invented":
            number = int(rng.integers(len(invented)))
            writer = invented[number]
            form = int(rng.choice([0, 1, 2, 5])) if writer.usual < 3 and rng.random() < 0.3 else None
            return vary(corpus.standard(writer.sign(rng, form, log_uniform(rng, 0.4, 1))), rng), number
        number, mirror = int(rng.choice(numbers[source])), int(rng.choice(4, p=MIRRORS))
        ink = writers[number][rng.integers(len(writers[number]))]
        ink = np.ascontiguousarray(ink[:: -1 if mirror & 1 else 1, :: -1 if mirror & 2 else 1])
        return vary(ink, rng), len(invented) + 4 * number + mirror

    encoder = Encoder()
    encoder.start_from_pretrained()
    centres = nn.Linear(DIMENSIONS, len(invented) + 4 * len(writers), bias=False)
    nn.init.normal_(centres.weight, std=0.01)

    def loss_of(rng: Generator) -> Tensor:
        images, classes = zip(*(example(rng) for _ in range(BATCH)), strict=True)
        with half_precision():
            features = encoder.features(as_batch(images))
        unit = nn.functional.normalize
        cosines, truth = unit(encoder.head(features.float())) @ unit(centres.weight).T, torch.tensor(classes)
        margins = MARGIN * nn.functional.one_hot(truth, cosines.shape[1])
        return nn.functional.cross_entropy(SCALE * (cosines - margins), truth)

    train(nn.ModuleDict({"encoder": encoder, "centres": centres}), loss_of, work / "encoder.pt", steps, 2e-3)
