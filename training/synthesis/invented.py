"""Invented pages: a layout, some litter, and what a scanner or camera makes of the sheet."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator, default_rng

from sigindex_plugins.networks.ink import resize

from . import figures, hard_layouts, layouts, modern_layouts
from .bank import Bank
from .compose import lay, log_uniform
from .degrade import blur, scan
from .pages import ScannedPage
from .sheet import LONG_SIDE, Sheet

# Each layout, its weight among the pages, and how often it lies in landscape.
LAYOUTS = (
    (layouts.letter, 9, 0.03),
    (layouts.contract, 10, 0.08),
    (layouts.crowd, 9, 0.1),
    (layouts.letterheads, 12, 0.0),
    (layouts.approvals, 10, 0.08),
    (layouts.form, 9, 0.1),
    (layouts.register, 5, 0.3),
    (layouts.cheque, 13, 1.0),
    (layouts.certificate, 5, 0.7),
    (layouts.book, 4, 0.05),
    (layouts.note, 3, 0.1),
    (layouts.screen, 2, 1.0),
    (layouts.blank, 2, 0.3),
    (hard_layouts.invoice, 7, 0.0),
    (hard_layouts.memo, 5, 0.0),
    (hard_layouts.particulars, 4, 0.0),
    (hard_layouts.partners, 11, 0.05),
    (hard_layouts.stamped, 9, 0.1),
    (hard_layouts.sealed, 20, 0.05),
    (hard_layouts.distribution, 4, 0.0),
    (hard_layouts.illustrated, 3, 0.1),
    (hard_layouts.close_up, 4, 0.5),
    (hard_layouts.title_block, 4, 0.6),
    (hard_layouts.title_blocks, 7, 0.3),
    (hard_layouts.over_capitals, 10, 0.1),
    (hard_layouts.received, 14, 0.0),
    (modern_layouts.letter, 16, 0.0),
    (modern_layouts.letterheads, 22, 0.0),
    (modern_layouts.agreement, 18, 0.0),
    (modern_layouts.witnessed, 18, 0.05),
    (modern_layouts.report, 12, 0.15),
    (modern_layouts.circular, 7, 0.0),
    (modern_layouts.pale_form, 7, 0.0),
    (modern_layouts.sideways, 7, 0.05),
)
LONE_SIGNATURE = 0.2  # The share of pages with one that no line, name or closing announces.
MARGIN_NOTES, SQUARED, WATERMARKED, FOLDED = 0.25, 0.05, 0.05, 0.08
BLANK_BACK, SHOWS_THROUGH = 0.04, 0.07


def _sheet(bank: Bank, rng: Generator) -> Sheet:
    weights = np.array([weight for _, weight, _ in LAYOUTS])
    layout, _, landscape = LAYOUTS[rng.choice(len(LAYOUTS), p=weights / weights.sum())]
    short = int(
        LONG_SIDE * (rng.uniform(0.42, 0.48) if layout is layouts.cheque else rng.uniform(0.68, 0.78))
    )
    shape = (short, LONG_SIDE) if rng.random() < landscape else (LONG_SIDE, short)
    sheet = Sheet(np.zeros(shape, np.uint8), bank, rng)
    layout(sheet)
    if rng.random() < LONE_SIGNATURE and (spot := sheet.free_spot(260, 560)):
        sheet.signature(spot[0] + 280, spot[1] + 130, log_uniform(rng, 90, 220), (520, 240))
    sheet.litter(int(rng.integers(0, 4)))
    for _ in range(rng.integers(1, 4) * sheet.chance(MARGIN_NOTES)):
        sheet.margin_note()
    _mark_paper(sheet)
    return sheet


def _mark_paper(sheet: Sheet) -> None:
    """What runs across everything else: squares or lines, a watermark, a fold."""
    rng = sheet.rng
    if sheet.chance(SQUARED):
        step, thickness, grid = rng.uniform(22, 62), rng.integers(1, 4), np.zeros_like(sheet.ink)
        grid[np.arange(sheet.height) % step < thickness] = 255
        grid[:, (np.arange(sheet.width) % step < thickness) & sheet.chance(0.8)] = 255
        lay(sheet.ink, grid, 0, 0, rng.uniform(0.15, 1.3))
    if sheet.chance(WATERMARKED):
        mark = figures.watermark(rng)
        x, y = (sheet.width - mark.shape[1]) / 2, (sheet.height - len(mark)) * rng.uniform(0.3, 0.8)
        lay(sheet.ink, mark, x, y, rng.uniform(0.08, 0.35))
    for _ in range(rng.integers(1, 5) * sheet.chance(FOLDED)):
        x, y = rng.uniform(-0.1, 0.9, 2) * (sheet.width, sheet.height)
        lay(sheet.ink, resize(figures.crease(rng), rng.uniform(1, 3)), x, y, rng.uniform(0.2, 0.8))


def _show_through(sheet: Sheet, strongest: float) -> None:
    """A signed letter on the other side: faint, blurred and in mirror image."""
    back = Sheet(np.zeros_like(sheet.ink), sheet.bank, sheet.rng)
    back.pen = back.toner = 1
    (layouts.letter if back.chance(0.5) else layouts.contract)(back)
    mirrored = blur(np.ascontiguousarray(back.ink[:, ::-1]), sheet.rng.uniform(0.5, 2))
    lay(sheet.ink, mirrored, 0, 0, strongest * sheet.rng.uniform(0.35, 1))


def scanned(source: str, sheet: Sheet, one_bit: float = 0.25) -> ScannedPage:
    rng, labels = sheet.rng, sheet.labels
    born_digital = sheet.in_colour and sheet.chance(0.25)
    grey = 255 - sheet.ink if born_digital else scan(sheet.ink, rng, sheet.pen, one_bit).copy()
    if sheet.chance(0.12):  # A scanner's lid, or the table under a photographed page.
        top, bottom, left, right = map(int, rng.integers(0, 220, 4) * (rng.random(4) < 0.7))
        grey = np.pad(
            grey, ((top, bottom), (left, right)), constant_values=rng.choice([0, int(rng.integers(150))])
        )
        labels = [replace(a, box=a.box._replace(x=a.box.x + left, y=a.box.y + top)) for a in labels]
    return ScannedPage(source, grey, labels)


def invented_page(bank: Bank, rng: Generator) -> ScannedPage:
    if (fate := rng.random()) < BLANK_BACK:
        sheet = Sheet(np.zeros((LONG_SIDE, int(0.73 * LONG_SIDE)), np.uint8), bank, rng)
        sheet.pen = 0.4
        _show_through(sheet, 0.3)
    else:
        sheet = _sheet(bank, rng)
        if fate > BLANK_BACK + SHOWS_THROUGH:
            return scanned("invented", sheet, one_bit=0.06 if sheet.in_colour else 0.25)
        _show_through(sheet, 0.28 * sheet.pen)
    return scanned("invented", sheet, one_bit=0)


def invented_pages(bank: Bank, count: int, first_seed: int = 0) -> Iterator[ScannedPage]:
    return (invented_page(bank, default_rng(seed)) for seed in range(first_seed, first_seed + count))
