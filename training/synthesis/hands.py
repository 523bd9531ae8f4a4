"""The writers that the encoder learns to tell apart, and how a signature varies from one day to the next."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np
from numpy.random import Generator, default_rng

from sigindex.contracts import Grey
from sigindex_plugins.networks.framing import frame
from sigindex_plugins.networks.ink import resize, trim

from ..corpus import AREA, Sample, held_back, standard
from .clutter import clutter
from .compose import bend, change_pen, lay, log_uniform, turn
from .degrade import bilevel, blur
from .writers import Writer

INVENTED_WRITERS, NAMESAKES, SIGNATURES_EACH = 1200, 3, 7
CLUTTERS = 2000  # Setting print anew for each example would take as long as the network does.
MIRRORED = (
    "tobacco800",
    "crops-cedar",
    "crops-dutch",
    "crops-nfi",
    "crops-hindi",
    "crops-pen",
    "crops-ruled",
)


@dataclass(frozen=True)
class Hand:
    """One class for the encoder: signatures that should match each other, and no others."""

    source: str
    inks: list[Grey]
    mirror: int = 0  # Bit 0 turns them upside down, and bit 1 from left to right.

    def sign(self, rng: Generator) -> Grey:
        ink = self.inks[rng.integers(len(self.inks))]
        return np.ascontiguousarray(ink[:: -1 if self.mirror & 1 else 1, :: -1 if self.mirror & 2 else 1])


def all_hands(signatures: Iterable[Sample], words: Iterable[Sample]) -> Iterator[Hand]:
    """A writer's mirror images count as three more writers, and a signature with no known signer as one.

    The words are all by one hand, so each spelling counts as a writer: a like slant does not make a match.
    """
    known: dict[tuple[str, str], list[Grey]] = defaultdict(list)
    for sample in signatures:
        if sample.identity is None:
            yield Hand("unknown" if sample.source == "tobacco800" else sample.source, [sample.ink])
        elif sample.source == "invented" or not held_back(sample.identity):
            known[sample.source, sample.identity].append(sample.ink)
    for word in words:
        if word.identity and len(word.identity) > 3:
            unstretched = cv2.resize(word.ink, (42 * len(word.identity) + 24, 128))
            known["words", word.identity].append(standard(np.asarray(unstretched, np.uint8)))
    for (source, _), inks in known.items():
        yield from (Hand(source, inks, mirror) for mirror in range(4 if source in MIRRORED else 1))


def invented_signatures() -> Iterator[Sample]:
    """Every few writers share a surname, and some of them the first name too."""
    for seed in range(INVENTED_WRITERS):
        writer, relative, rng = Writer(seed), Writer(seed - seed % NAMESAKES), default_rng([seed, 1])
        writer.last = relative.last
        if seed % NAMESAKES == 1:
            writer.first = relative.first
        for _ in range(SIGNATURES_EACH):
            form = int(rng.choice([0, 1, 2, 5])) if writer.usual < 3 and rng.random() < 0.3 else None
            ink = writer.sign(rng, form, log_uniform(rng, 0.4, 1))
            yield Sample("invented", f"invented-{seed}", standard(ink))


@cache
def _clutter(seed: int) -> Grey:
    return clutter((130, 350), default_rng(seed))


def _respaced(ink: Grey, rng: Generator) -> Grey:
    """Some letters wider and some narrower, and the gaps between words far more so."""
    width = ink.shape[1]
    pace = np.exp(np.interp(np.arange(width), np.linspace(0, width, 6), rng.normal(0, 0.2, 6)))
    pace[ink.max(axis=0) < 64] *= log_uniform(rng, 0.3, 3)
    ends = np.cumsum(pace)
    return np.ascontiguousarray(ink[:, np.searchsorted(ends, np.arange(0.5, ends[-1]))])


def vary(ink: Grey, rng: Generator) -> Grey:
    """The same signature as it might come another day, from another scanner, cleaned well or badly."""
    tilt, slant = rng.normal(0, np.where(rng.random(2) < 0.2, (13, 0.25), (4, 0.12)))
    ink = turn(_respaced(ink, rng) if rng.random() < 0.5 else ink, tilt, slant)
    if ink.size > 2 * AREA:
        ink = standard(ink)
    if rng.random() < 0.16 and ink.shape[1] > 2 * ink.shape[0]:  # One name of two.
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
        others = np.asarray(cv2.resize(_clutter(int(rng.integers(CLUTTERS))), ink.shape[::-1]), np.uint8)
        if fate < 0.13:
            lay(ink, others, 0, 0)
        else:  # Print was taken out, but took some strokes along and left some bits behind.
            ink[blur(others, 1.0) > rng.uniform(60, 200)] = 0
            lay(ink, others[:, : rng.integers(1, 90)], int(rng.integers(ink.shape[1])), 0, rng.random())
    if rng.random() < 0.1:  # A scrap of the signature above or below.
        scrap = ink[::-1, ::-1][
            : int(len(ink) * rng.uniform(0.15, 0.35)), : int(width * rng.uniform(0.2, 0.6))
        ]
        scrap = np.pad(scrap, ((0, 0), (shift := int(rng.integers(ink.shape[1] - scrap.shape[1] + 1)), 0)))
        scrap = np.pad(scrap, ((0, 0), (0, ink.shape[1] - scrap.shape[1])))
        ink = np.vstack([scrap[::-1], ink] if shift % 2 else [ink, scrap[::-1]])
    if rng.random() < 0.25:
        ink = resize(ink, rng.uniform(0.3, 0.7))
    if rng.random() < 0.4 and ink.max() > 150:
        soft = blur(ink, 0.8)
        level = np.percentile(soft[soft > 8], 80) * rng.uniform(0.3, 0.8)
        ink = bilevel(ink, level, rng) * (soft > 2)
    jitter = np.eye(3)
    jitter[:2] += rng.normal(0, 1, (2, 3)) * [[0.06, 0.015, 0.035], [0.05, 0.08, 0.05]]
    return frame(ink, jitter)
