"""The detector's training pages: invented ones, real ones, and real ones signed anew."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator, default_rng

from sigindex.contracts import Box, Grey, Label
from sigindex_plugins.common.boxes import cut
from sigindex_plugins.detectors.net import page_ink
from sigindex_plugins.networks.cleaning import strokes
from sigindex_plugins.networks.ink import resize, to_ink

from .. import corpus
from .bank import Bank
from .compose import lay
from .degrade import scan
from .layouts import invent_page
from .sheet import LONG_SIDE, Sheet

HELD_BACK_PAGES = 8  # One real page in this many is kept for calibration.


@dataclass(frozen=True)
class TrainingPage:
    """Ink as the detector sees it. `source` is a data set's name, or "invented"."""

    source: str
    ink: Grey
    labels: list[Label]


def scaled(labels: list[Label], scale: float) -> list[Label]:
    return [replace(label, box=Box(*(round(value * scale) for value in label.box))) for label in labels]


def as_seen(source: str, grey: Grey, labels: list[Label]) -> TrainingPage:
    ink = page_ink(grey)
    return TrainingPage(source, ink, scaled(labels, max(ink.shape) / max(grey.shape)))


def _scanned(source: str, sheet: Sheet) -> TrainingPage:
    rng = sheet.rng
    if sheet.chance(0.08):  # The reverse side shows through.
        lay(sheet.ink, np.ascontiguousarray(sheet.ink[:, ::-1]), 0, 11, 0.25 * sheet.pen * rng.random())
    grey = scan(sheet.ink, rng, sheet.pen, one_bit=0.25).copy()
    labels = sheet.labels
    if sheet.chance(0.12):  # A scanner's lid, or the table under a photographed page.
        top, bottom, left, right = map(int, rng.integers(0, 220, 4) * (rng.random(4) < 0.7))
        grey = np.pad(
            grey, ((top, bottom), (left, right)), constant_values=rng.choice([0, int(rng.integers(150))])
        )
        labels = [replace(a, box=a.box._replace(x=a.box.x + left, y=a.box.y + top)) for a in labels]
    return as_seen(source, grey, labels)


def invented_pages(bank: Bank, count: int, first_seed: int = 0) -> Iterator[TrainingPage]:
    for number in range(first_seed, first_seed + count):
        yield _scanned("invented", invent_page(bank, default_rng(number)))


def _signed_anew(ink: Grey, labels: list[Label], bank: Bank, rng: Generator) -> Sheet:
    """A real page with its signatures swapped for others, and more things added."""
    sheet = Sheet(ink.copy(), bank, rng)
    sheet.labels = [label for label in labels if label.kind != "signature"]
    for box in (label.box for label in labels if label.kind == "signature"):
        place = cut(sheet.ink, box, 6)
        place[cv2.dilate(strokes(place), np.ones((5, 5), np.uint8)) > 0] = 0
        side = np.sqrt(box.width * box.height) * rng.uniform(0.7, 1.2)
        sheet.signature(box.x + box.width / 2, box.y + box.height / 2, side)
    if sheet.chance(0.4) and (spot := sheet.free_spot(220, 480)):
        sheet.signing_place(spot[0] + 40, spot[1] + 40, 420, signed=True)
    sheet.litter(int(rng.integers(3)))
    return sheet


def real_pages(datasets: Path, bank: Bank) -> Iterator[TrainingPage]:
    rng = default_rng(0)
    for name in corpus.PAGE_SETS:
        for path, grey, labels in corpus.labelled_pages(datasets / name / "train"):
            if corpus.held_back(path.name, HELD_BACK_PAGES):
                continue
            yield as_seen(name, grey, labels)
            scale = LONG_SIDE / max(grey.shape)
            ink, labels = to_ink(resize(grey, scale)), scaled(labels, scale)
            if name == "tobacco800":
                yield _scanned(name, _signed_anew(ink, labels, bank, rng))
                continue
            for _ in range(4):  # Signatures under stamps cannot be rubbed out; these pages only get more.
                sheet = Sheet(ink.copy(), bank, rng)
                sheet.labels, sheet.pen, sheet.stamped = list(labels), rng.uniform(0.3, 0.6), True
                if spot := sheet.free_spot(260, 480):
                    sheet.signing_place(spot[0] + 40, spot[1] + 60, 420, signed=sheet.chance(0.8))
                yield _scanned(name, sheet)


def save_pages(folder: Path, name: str, pages: Iterable[TrainingPage]) -> None:
    """Raw pixels in one file, to be mapped when training, and their description in another."""
    folder.mkdir(exist_ok=True)
    described = []
    with open(folder / f"{name}.pixels", "wb") as pixels:
        for page in pages:
            pixels.write(page.ink.tobytes())
            described.append([page.source, page.ink.shape, [[a.kind, *map(int, a.box)] for a in page.labels]])
    (folder / f"{name}.json").write_text(json.dumps(described))


def load_pages(folder: Path) -> list[TrainingPage]:
    pages = []
    for file in sorted(folder.glob("*.json")):
        pixels, start = np.memmap(file.with_suffix(".pixels"), np.uint8, "r"), 0
        for source, (height, width), labels in json.loads(file.read_text()):
            ink = np.asarray(pixels[start : start + height * width]).reshape(height, width)
            pages.append(TrainingPage(source, ink, [Label(kind, Box(*box)) for kind, *box in labels]))
            start += ink.size
    return pages
