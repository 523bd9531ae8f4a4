"""The proposer: scores and box sides at stride 8, and the page's orientation, from a three-level pyramid."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator, default_rng
from numpy.typing import NDArray
from torch import Tensor, nn

from sigindex.contracts import Box, Grey
from sigindex_plugins.common.boxes import cut
from sigindex_plugins.networks.ink import pad_to_multiple
from sigindex_plugins.networks.proposer import DEEPEST_STRIDE, KINDS, STRIDE, fold

from ..synthesis.compose import log_uniform
from ..synthesis.pages import WITH_LOGOS, TrainingPage, load_pages
from .loop import as_batch, doubled, half_precision, train, unit
from .resuming import average, start_from_shipped
from .teachers import Teachers, as_it_began

WINDOW, BATCH = np.array([384, 256]), 12  # Signatures and logos are wider than high.
SHARES = {"invented": 0.56, "tobacco800": 0.22, "permits": 0.05, "unsigned": 0.1, "handwriting": 0.07}
TURNED = 0.15  # The share of windows that lie sideways or upside down.
SIDE_UNIT = 24.0
START, STARTS_SHARE = "proposer-start.pt", 0.3
# How often mistakes are sought, on how many pages, from what heat, and their share of the windows.
MINING_STEPS, MINED_PAGES, MISTAKE, HARD = 4000, 1600, 0.35, 0.25
# What it costs to differ from the teachers, and the heat under which they have missed a region.
TEACHERS_SAY, MISSED = 2.0, 0.45


class Residual(nn.Module):
    def __init__(self, channels: int, dilation: int = 1) -> None:
        super().__init__()
        self.body = unit(channels, channels, dilation=dilation)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.body(features)


class Proposer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.down8 = nn.Sequential(unit(16, 32), unit(32, 32, 2), Residual(32))
        self.down16 = nn.Sequential(unit(32, 64, 2), Residual(64), Residual(64))
        self.down32 = nn.Sequential(unit(64, 96, 2), Residual(96), Residual(96, 2), Residual(96, 3))
        self.from32, self.up16 = unit(96, 64, size=1), Residual(64)
        self.from16, self.up8 = unit(64, 32, size=1), unit(32, 32)
        # In floats, one product of matrices takes a fifth of the time of convolutions.
        self.head, self.turn = nn.Linear(32, len(KINDS) + 4), nn.Conv2d(96, 5, 1)
        self.head.bias = nn.Parameter(torch.tensor([-4.5] * len(KINDS) + [0.0] * 4))

    def forward(self, ink: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        at8 = self.down8(ink)
        at16 = self.down16(at8)
        at32 = self.down32(at16)
        up = self.up16(at16 + doubled(self.from32(at32)))
        up = self.up8(at8 + doubled(self.from16(up)))
        with torch.autocast("cpu", enabled=False):
            cells, votes = up.permute(0, 2, 3, 1), self.turn(at32.float()).flatten(2)
            planes = self.head(cells.reshape(-1, self.head.in_features).float())
            planes = planes.reshape(*cells.shape[:3], -1).permute(0, 3, 1, 2)
            heat, sides = planes.split([len(KINDS), 4], dim=1)
            turns = (votes[:, :4] * votes[:, 4:].sigmoid()).sum(2) / votes[:, 4:].sigmoid().sum(2).clamp(
                min=1
            )
            return heat, SIDE_UNIT * sides.clamp(-4, 4).exp(), turns


def window(
    page: TrainingPage, rng: Generator, near: NDArray[np.float64] | None = None
) -> tuple[Grey, list[tuple[int, NDArray[np.float64]]], int]:
    """A piece of the page, its boxes as (kind, corners), and the quarter turns it was given."""
    labels = [label for label in page.labels if label.kind in KINDS]
    if near is None and labels and rng.random() < 0.7:
        x, y, width, height = labels[rng.integers(len(labels))].box
        near = np.array([x + width / 2, y + height / 2])
    if near is None:
        centre = rng.uniform(0.12, 0.88, 2) * page.ink.shape[::-1]
    else:
        centre = near + rng.uniform(-0.33, 0.33, 2) * WINDOW
    quarters = int(rng.integers(1, 4)) if rng.random() < TURNED else 0
    degrees = 90 * quarters + (rng.normal(0, 5) if rng.random() < 0.15 else rng.normal(0, 0.6))
    scale = log_uniform(rng, 0.8, 1.25) if rng.random() < 0.85 else log_uniform(rng, 0.65, 2.1)
    matrix = cv2.getRotationMatrix2D((0, 0), degrees, scale)
    matrix[0] *= log_uniform(rng, 0.88, 1.14)
    if rng.random() < 0.3:  # Unwarped, as sharp as a page is in use.
        matrix = cv2.getRotationMatrix2D((0, 0), 90 * quarters, 1).round()
    matrix[:, 2] = (WINDOW / 2 - matrix[:, :2] @ centre).round()
    ink = cv2.warpAffine(page.ink, matrix, WINDOW.tolist())
    tones = 255 * (np.arange(256) / 255) ** log_uniform(rng, 0.6, 1.5) * rng.uniform(0.7, 1.25)
    boxes = []
    for label in labels:
        x, y, width, height = label.box
        # Writing does not reach a box's corners, so a turned box is taken around an octagon.
        octagon = np.array([[0.2, 0], [0.8, 0], [1, 0.2], [1, 0.8], [0.8, 1], [0.2, 1], [0, 0.8], [0, 0.2]])
        points = (octagon * (width, height) + (x, y)) @ matrix[:, :2].T + matrix[:, 2]
        boxes.append((KINDS.index(label.kind), np.r_[points.min(axis=0), points.max(axis=0)]))
    return np.asarray(cv2.LUT(ink, tones.clip(0, 255).astype(np.uint8)), np.uint8), boxes, quarters


def targets(boxes: list[tuple[int, NDArray[np.float64]]], knows_logos: bool) -> NDArray[np.float32]:
    """Planes: the heat of each kind, how much each counts, four sides, and how much those count."""
    columns, rows = ((np.arange(side // STRIDE) + 0.5) * STRIDE for side in WINDOW)
    planes = np.zeros((9, len(rows), len(columns)), np.float32)
    heat, care, sides, weight = planes[:2], planes[2:4], planes[4:8], planes[8]
    care[0], care[1] = 1, knows_logos
    for kind, whole in sorted(boxes, key=lambda b: -np.prod(b[1][2:] - b[1][:2])):
        left, top, right, bottom = whole.clip(0, np.tile(WINDOW, 2))
        seen = (right - left) * (bottom - top) / np.prod(whole[2:] - whole[:2])
        if seen < 0.7:
            care[
                kind,
                int(top / STRIDE) : int(np.ceil(bottom / STRIDE)),
                int(left / STRIDE) : int(np.ceil(right / STRIDE)),
            ] *= seen == 0
            continue
        across, down = (
            np.exp(-0.5 * ((cells - (low + high) / 2) / max((high - low) / 6, 4.5)) ** 2)
            for cells, low, high in ((columns, left, right), (rows, top, bottom))
        )
        bell = np.outer(down, across)
        bell /= bell.max()
        np.maximum(heat[kind], np.minimum(1.4 * bell, 1), out=heat[kind])
        near = bell > 0.2
        x, y = np.meshgrid(columns, rows)
        sides[:, near] = np.stack([x - left, y - top, right - x, bottom - y])[:, near].clip(0.5)
        weight[near] = bell[near] / bell[near].sum()
        # A small signature has few cells; each counts for more, so that it matters as much as a large one.
        care[kind, near] *= np.clip(np.sqrt(20 / bell[near].sum()), 0.7, 2.5)
    return planes


def box_loss(sides: Tensor, truth: Tensor) -> Tensor:
    """One minus the generalised IoU, at each cell."""

    def area(s: Tensor) -> Tensor:
        return (s[:, 0] + s[:, 2]) * (s[:, 1] + s[:, 3])

    common, hull = area(torch.minimum(sides, truth)), area(torch.maximum(sides, truth))
    union = area(sides) + area(truth) - common
    return 2 - common / union - union / hull


def where_right(said: NDArray[np.float32], planes: NDArray[np.float32]) -> NDArray[np.float32]:
    """For each kind, 1 in the cells near which a teacher's heat neither misses a region nor makes one up."""
    near, right = np.ones((9, 9), np.uint8), []
    for heat, truth, care in zip(said, planes[:2], planes[2:4], strict=True):
        missed = (truth == 1) & (cv2.dilate(heat, np.ones((3, 3), np.uint8)) < MISSED)
        wrong = missed | ((heat > MISTAKE) & (truth < 0.05))
        right.append((cv2.dilate(wrong.astype(np.uint8), near) == 0) & (care > 0))
    return np.array(right, np.float32)


def _focal_loss(heat: Tensor, wanted: Tensor, care: Tensor) -> Tensor:
    errors = torch.binary_cross_entropy_with_logits(heat, wanted, care, reduction=0)
    return (errors * (heat.sigmoid() - wanted) ** 2).sum() / (4 * BATCH)


def mistakes(model: Proposer, pages: list[TrainingPage]) -> list[tuple[TrainingPage, NDArray[np.float64]]]:
    """The places where the network sees something outside every label: notes, smudges, punch holes."""
    found = []
    model.eval()
    for page in pages:
        with torch.no_grad(), half_precision():
            heat = model(as_batch([fold(pad_to_multiple(page.ink, DEEPEST_STRIDE))]))[0][0].sigmoid().numpy()
        for kind, plane in zip(KINDS[: None if page.source in WITH_LOGOS else 1], heat, strict=False):
            for label in page.labels:
                if label.kind == kind:
                    cut(plane, Box(*(value // STRIDE for value in label.box)), 2)[:] = 0
            peaks = (plane > MISTAKE) & (plane == cv2.dilate(plane, np.ones((15, 15), np.uint8)))
            found += [(page, STRIDE * (cell[::-1] + 0.5)) for cell in np.argwhere(peaks)[:4]]
    model.train()
    return found


def drawing(pages: list[TrainingPage]) -> Callable[[Generator, int], list[TrainingPage]]:
    """Draws so many pages by `SHARES`."""
    by_source = [[page for page in pages if page.source == source] for source in SHARES]

    def draw(rng: Generator, count: int) -> list[TrainingPage]:
        sources = (by_source[n] for n in rng.choice(len(SHARES), count, p=list(SHARES.values())))
        return [among[rng.integers(len(among))] for among in sources]

    return draw


def fit(work: Path, steps: int, afresh: bool, earlier: Sequence[Path] = ()) -> None:
    """The shipped proposer teaches, and so do those in the folders `earlier`."""
    model, pages = Proposer(), load_pages(work / "pages")
    draw = drawing(pages)
    teachers = Teachers([as_it_began(work, "proposer"), *(folder / "proposer.onnx" for folder in earlier)])

    if not afresh and not (work / "proposer.pt").exists():
        rng = default_rng(0)
        examples = [fold(window(pages[n], rng)[0]) for n in rng.choice(len(pages), 48)]
        start_from_shipped(model, "proposer", as_batch(examples))
        torch.save(model.state_dict(), work / START)

    if not afresh:
        model.down8[:2].requires_grad_(False)  # They only find strokes, and would take a fifth of the time.

    hard: list[tuple[TrainingPage, NDArray[np.float64]]] = []
    calls = itertools.count()

    def loss_of(rng: Generator) -> Tensor:
        if next(calls) % MINING_STEPS == 0:
            real = [page for page in pages if page.source != "invented"]
            mined = [real[n] for n in rng.choice(len(real), MINED_PAGES, replace=False)]
            hard[:] = mistakes(model, mined + [pages[n] for n in rng.choice(len(pages), MINED_PAGES // 3)])
        inks, planes, quarters = [], [], []
        taught = np.zeros((2, BATCH, len(KINDS), *WINDOW[::-1] // STRIDE), np.float32)
        for n, drawn in enumerate(draw(rng, BATCH)):
            page, near = hard[rng.integers(len(hard))] if hard and rng.random() < HARD else (drawn, None)
            ink, boxes, quarter = window(page, rng, near)
            inks.append(fold(ink))
            planes.append(targets(boxes, knows_logos=page.source in WITH_LOGOS))
            quarters.append(quarter)
            if page.source != "invented" and not afresh:  # They may not know what was invented since.
                taught[:, n] = (said := teachers(inks[-1])), where_right(said, planes[-1])
        batch, truth = as_batch(inks), torch.from_numpy(np.stack(planes))
        with half_precision():
            heat, sides, turns = model(batch)
        focal = _focal_loss(heat, truth[:, :2], truth[:, 2:4])
        focal += TEACHERS_SAY * _focal_loss(heat, *torch.from_numpy(taught))
        boxes_off = (box_loss(sides, truth[:, 4:8]) * truth[:, 8]).sum() / BATCH
        inked = batch.mean(dim=(1, 2, 3)) > 0.004
        turned = (nn.functional.cross_entropy(turns, torch.tensor(quarters), reduction="none") * inked).mean()
        return focal + 2 * boxes_off + 0.3 * turned

    train(model, loss_of, work / "proposer.pt", steps, 4e-3 if afresh else 1.5e-3)


def average_with_start(model: Proposer, work: Path, pages: list[TrainingPage]) -> None:
    """Average the weights with those that training went on from. Each has faults that the other has not."""
    if (work / START).exists():
        draw, rng = drawing(pages), default_rng(0)
        batches = (as_batch([fold(window(page, rng)[0]) for page in draw(rng, 16)]) for _ in range(50))
        average(model, torch.load(work / START, weights_only=True), STARTS_SHARE, batches)
