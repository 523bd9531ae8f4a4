"""Real pages, as they are and with signatures added, so that the kind of page gives nothing away."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator, default_rng

from sigindex.contracts import Box, Grey, Label
from sigindex_plugins.common.boxes import cut
from sigindex_plugins.networks.cleaning import strokes
from sigindex_plugins.networks.ink import level_at, resize, to_ink

from .. import corpus
from .bank import Bank
from .compose import log_uniform
from .degrade import bilevel
from .invented import scanned
from .pages import ScannedPage, scaled
from .sheet import LONG_SIDE, Sheet

# How many altered copies are made of each page of a set.
COPIES = {"tobacco800": 2, "permits": 5, "unsigned": 1, "handwriting": 2}


def _signed_anew(ink: Grey, labels: list[Label], bank: Bank, rng: Generator) -> Sheet:
    """A real page with its signatures swapped for others, and more things added."""
    sheet = Sheet(ink.copy(), bank, rng)
    sheet.labels = [label for label in labels if label.kind != "signature"]
    for box in (label.box for label in labels if label.kind == "signature"):
        place = cut(sheet.ink, box, 6)
        place[cv2.dilate(strokes(place), np.ones((5, 5), np.uint8)) > 0] = 0
        x, y = box.x + box.width / 2, box.y + box.height / 2
        if sheet.chance(0.15):
            sheet.stamped_place(x, y, signed=sheet.chance(0.7))
        elif sheet.chance(0.22):
            sheet.stacked_signatures(box.x, y - rng.uniform(20, 90), 2)
        elif sheet.chance(0.9):
            sheet.signature(x, y, np.sqrt(box.width * box.height) * rng.uniform(0.7, 1.2))
    if sheet.chance(0.4) and (spot := sheet.free_spot(220, 480)):
        sheet.signing_place(spot[0] + 40, spot[1] + 40, 420, signed=True)
    if sheet.chance(0.4) and (spot := sheet.free_spot(260, 300)) and spot[1] < sheet.height / 3:
        sheet.logo(spot[0] + 150, spot[1] + 10)
    sheet.litter(int(rng.integers(4)))
    if sheet.chance(0.4):
        sheet.margin_note()
    return sheet


def _signed_again(ink: Grey, labels: list[Label], bank: Bank, rng: Generator) -> Sheet:
    """Signatures under stamps cannot be rubbed out, so these pages only get more."""
    sheet = Sheet(ink.copy(), bank, rng)
    sheet.labels, sheet.pen, sheet.stamped = list(labels), rng.uniform(0.3, 0.6), True
    if spot := sheet.free_spot(260, 480):
        sheet.signing_place(spot[0] + 40, spot[1] + 60, 420, signed=sheet.chance(0.8))
    if spot := sheet.free_spot(320, 420):
        sheet.fine_pen, sheet.paraphs = True, 0.35
        sheet.sealed_place(spot[0] + 210, spot[1] + 160, int(sheet.chance(0.75)))
    return sheet


def _written_on(source: str, grey: Grey, ink: Grey, bank: Bank, rng: Generator) -> ScannedPage:
    """An unsigned page in its own pixels. Where it is full, a place is cleared for what is added."""
    under, over = Sheet(ink, bank, rng), Sheet(np.zeros_like(ink), bank, rng)
    grey, scale = grey.copy(), max(grey.shape) / LONG_SIDE
    over.pen = max(over.pen, 0.5)
    height, width = min(230, len(ink) - 1), min(500, ink.shape[1] - 1)
    for _ in range(rng.integers(1, 4)):
        spot = under.free_spot(height, width)
        x, y = spot or (int(rng.integers(ink.shape[1] - width)), int(rng.integers(len(ink) - height)))
        if over.covers_a_label(Box(x, y, width, height)):
            continue
        if spot is None:
            cut(grey, Box(*(round(value * scale) for value in (x, y, width, height))))[:] = level_at(
                grey, 0.8
            )
        if (style := rng.random()) < 0.45:
            over.signing_place(x + 30, y + 40, 420, signed=over.chance(0.85))
        elif style < 0.55:
            over.stacked_signatures(x + 30, y + 10, 2)
        elif style < 0.7:
            over.signature(x + width / 2, y + height / 2, log_uniform(rng, 80, 220), (width, height))
        elif style < 0.8:
            over.stamped_place(x + width / 2, y + height / 2, signed=over.chance(0.7))
        else:
            over.written(bank.remark(rng), x, y + height, rng.uniform(30, 55), width)
    one_bit = len(np.unique(grey[::7, ::7])) <= 2
    added = (
        bilevel(over.ink, 80 * over.pen, rng)
        if one_bit or (source == "unsigned" and over.chance(0.7))
        else over.ink
    )
    added = np.asarray(cv2.resize(added, grey.shape[::-1], interpolation=cv2.INTER_AREA), np.uint8)
    grey = np.asarray(cv2.multiply(grey, 255 - added, scale=1 / 255), np.uint8)
    return ScannedPage(source, grey, scaled(over.labels, scale))


def _altered(page: ScannedPage, bank: Bank, rng: Generator) -> Iterator[ScannedPage]:
    scale = LONG_SIDE / max(page.grey.shape)
    ink, labels = to_ink(resize(page.grey, scale)), scaled(page.labels, scale)
    for _ in range(COPIES[page.source]):
        if page.source == "tobacco800":
            yield scanned(page.source, _signed_anew(ink, labels, bank, rng), one_bit=0.55)
        elif page.source == "permits":
            yield scanned(page.source, _signed_again(ink, labels, bank, rng))
        elif min(ink.shape) > 440:
            yield _written_on(page.source, page.grey, ink, bank, rng)


def real_pages(datasets: Path, bank: Bank, held_back: bool = False, seed: int = 0) -> Iterator[ScannedPage]:
    """The pages to train on, or else those that are held back, each followed by its altered copies."""
    rng = default_rng(seed)
    for name in COPIES:
        for path, grey, labels in corpus.labelled_pages(datasets / name / "train"):
            if corpus.page_held_back(path) == held_back:
                yield (page := ScannedPage(name, grey, labels, untouched=True))
                yield from _altered(page, bank, rng)
