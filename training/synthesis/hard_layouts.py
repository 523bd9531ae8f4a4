"""Kinds of page on which signatures are easily missed, or on which other things pass for one."""

import cv2
import numpy as np

from sigindex.contracts import Box, Grey, Label
from sigindex_plugins.networks.ink import resize, trim

from . import figures, marks
from .bank import REMARKS
from .compose import lay, log_uniform, turn
from .layouts import body, letterhead
from .pen import draw, resample, smooth, wobble
from .sheet import SIGN_HERE, Sheet
from .typeset import Face


def _strike_out(sheet: Sheet, x: float, y: float, width: float, height: float) -> None:
    """The slash, hook or Z with which a clerk closes an empty column."""
    rng = sheet.rng
    shapes = (
        [[0.8, 0], [0.2, 1]],
        [[0.1, 0], [0.9, 0], [0.1, 1], [0.9, 1]],
        [[0.3, 0.1], [0.7, 0], [0.8, 0.3], [0.3, 1]],
        [[0.7, 0], [0.3, 0.4], [0.7, 0.6], [0.3, 1]],
        [[0.6, 0], [0.4, 1], [0.3, 0.85], [0.7, 0.9]],
    )
    corners = np.array(shapes[rng.integers(len(shapes))]) * (width, height) / 4
    stroke = wobble(smooth(resample(corners), rng.uniform(1, 12)), 1.5, 25, rng)
    lay(sheet.ink, draw([stroke], 4, rng.uniform(1.5, 4)), x, y, sheet.pen)


def invoice(sheet: Sheet) -> None:
    """A printed form with its goods and amounts written in, signed over or inside the firm's stamp."""
    rng, top = sheet.rng, letterhead(sheet)
    for _ in range(rng.integers(1, 3)):
        top += 60
        sheet.field(sheet.left, top, (sheet.right - sheet.left) * rng.uniform(0.5, 1), filled=True)
    top, bottom = top + 40, sheet.height * rng.uniform(0.62, 0.8)
    edges = sheet.left + (sheet.right - sheet.left) * np.array([0, 0.08, rng.uniform(0.5, 0.62), 0.74, 1])
    for x, width in zip(edges, np.diff(edges), strict=False):
        sheet.frame(x, top, width, bottom - top, 2)
        sheet.put(sheet.face.line(rng, width * 0.6), x + 8, top)
    sheet.rule(sheet.left, top + 45, sheet.right - sheet.left)
    y, size = top + 60, rng.uniform(36, 80)
    for _ in range(rng.integers(1, 4)):
        y += size * 1.2
        goods = sheet.bank.handwriting(rng, int(rng.integers(1, 4)))
        sheet.written(goods, edges[1] + rng.uniform(5, 60), y, size, edges[2] - edges[1])
        sheet.written(sheet.bank.amount(rng), edges[3] + 8, y, size, edges[4] - edges[3])
    if bottom - y > 180:
        _strike_out(sheet, edges[3], y + 20, edges[4] - edges[3], (bottom - y - 80) * rng.uniform(0.4, 1))
    sheet.written(sheet.bank.amount(rng), edges[3] + 8, bottom - 5, size, edges[4] - edges[3])
    sheet.paragraph(bottom + 30, int(rng.integers(1, 6)), width=sheet.width * 0.4)
    x, y = sheet.width * rng.uniform(0.68, 0.85), min(bottom + rng.uniform(140, 200), sheet.height - 130)
    sheet.put(sheet.face.line(rng, 320), x, y - 130, 0.5)
    sheet.put(sheet.face.line(rng, 220), x, y + 60, 0.5)
    sheet.stamped_place(x, y, signed=sheet.chance(0.8))


def memo(sheet: Sheet) -> None:
    """Signed or initialled at its head beside the sender's name, and often no more below."""
    rng, y = sheet.rng, letterhead(sheet)
    for word in rng.permutation(["To:", "From:", "Date:", "Subject:"]):
        y += sheet.face.size * rng.uniform(1.6, 3)
        sheet.put(sheet.face.label(rng, (word, word.upper())), sheet.left, y)
        typed = sheet.face.line(rng, sheet.face.size * rng.uniform(5, 11))
        x = sheet.left + 6 * sheet.face.size
        if word != "From:" or sheet.chance(0.8):
            x += sheet.put(typed, x, y).width
        if word == "From:" and sheet.chance(0.85):
            side = log_uniform(rng, 60, 170)
            sheet.signature(x + side * rng.uniform(0.1, 0.9), y + rng.normal(0, 10), side, (420, 130))
    y = body(sheet, y + 80, sheet.height * rng.uniform(0.4, 0.85))
    if sheet.chance(0.3):
        sheet.signing_row(y + 30)


def particulars(sheet: Sheet) -> None:
    """Blocks of close ruled rows, typed in but for the one that is signed."""
    rng, y = sheet.rng, body(sheet, 80, sheet.height * sheet.rng.uniform(0.05, 0.3))
    step = sheet.face.size * rng.uniform(1.7, 2.8)
    while y < sheet.height - 7 * step:
        x, signed_row = sheet.left + rng.uniform(0, 300), rng.integers(4)
        for row in range(4):
            y += step
            if row == signed_row:
                sheet.signature_field(x, y, sheet.right - x)
            else:
                sheet.field(x, y, min(rng.uniform(500, 900), sheet.right - x), filled=True, typed=0.85)
        y = sheet.paragraph(y + step, int(rng.integers(1, 3)))


def partners(sheet: Sheet) -> None:
    """Two or three people who sign close together on bare paper, and others who sign alone in two words."""
    rng, y = sheet.rng, body(sheet, 80, sheet.height * sheet.rng.uniform(0.05, 0.35)) + 40
    while y < sheet.height - 330:
        side, x = log_uniform(rng, 110, 300), sheet.left + rng.uniform(0, 400)
        sheet.pen = min(1.0, rng.uniform(0.35, 1.3))
        if (style := rng.random()) < 0.55:
            for _ in range(rng.integers(2, 4)):
                sheet.fine_pen = sheet.chance(0.5)
                room = side * rng.uniform(0.9, 1.6), 1.2 * side
                if x + room[0] < sheet.width:
                    box = sheet.signature(x + room[0] / 2, y + side * rng.normal(0.5, 0.1), 1.2 * side, room)
                    x = box.x + box.width + side * rng.uniform(-0.12, 0.25)
        elif style < 0.72:
            box = sheet.signature(x + 250, y + side / 4, side, (600, side / 2))
            below = box.y + box.height * rng.uniform(0.85, 1.1) + side / 4
            sheet.signature(x + rng.normal(250, 40), below, side, (600, side / 2))
        elif style < 0.86:
            sheet.put(marks.fit(marks.address_stamp(rng), rng.uniform(130, 220)), x + 250, y + side / 4, 0.5)
            sheet.signature(x + rng.normal(250, 40), y + side / 2, 1.3 * side, (600, 1.3 * side))
        else:
            sheet.signature(x + 300, y + side / 2, side, (800, side))
        y = sheet.paragraph(y + 1.2 * side + 20, int(rng.integers(1, 3))) + 40


def stamped(sheet: Sheet) -> None:
    """Round stamps with a signature inside, and some without."""
    rng, y = sheet.rng, body(sheet, 80, sheet.height * sheet.rng.uniform(0.05, 0.4))
    while (y := y + rng.uniform(180, 260)) < sheet.height - 160:
        for x in np.arange(rng.uniform(200, 500), sheet.width - 160, rng.uniform(420, 800)):
            if sheet.chance(0.6):
                sheet.put(sheet.face.line(rng, 350), x + rng.normal(0, 80), y + rng.normal(0, 70), 0.5)
            sheet.stamped_place(x, y, signed=sheet.chance(0.7))
        y = sheet.paragraph(y + 170, int(rng.integers(1, 3)))


def sealed(sheet: Sheet) -> None:
    """Firms' seals over the thin strokes of a ballpoint, and over print alone."""
    rng, y = sheet.rng, body(sheet, 80, sheet.height * sheet.rng.uniform(0.05, 0.3))
    sheet.fine_pen, sheet.broad_pen, sheet.paraphs = sheet.chance(0.8), False, 0.35
    sheet.pen = rng.uniform(0.35, 0.9)
    while (y := y + rng.uniform(180, 240)) < sheet.height - 200:
        for x in np.arange(rng.uniform(280, 500), sheet.width - 200, rng.uniform(500, 800)):
            signatures = int(rng.choice(4, p=(0.25, 0.55, 0.12, 0.08)))
            if not signatures and sheet.chance(0.7):
                sheet.paragraph(y - 70, int(rng.integers(2, 6)), x - 230, 460)
            elif sheet.chance(0.6):
                sheet.put(sheet.face.line(rng, 220), x - rng.uniform(100, 220), y + rng.normal(0, 40), 1)
            sheet.sealed_place(x, y, signatures)
        y = sheet.paragraph(y + 190, 1)


def distribution(sheet: Sheet) -> None:
    """A letter with a list of its readers, who are ticked off by hand."""
    rng, y = sheet.rng, sheet.heading(sheet.rng.uniform(60, 160))
    step = sheet.face.size * rng.uniform(1.05, 1.5)
    rows, size = int(rng.integers(4, 11)), step * rng.uniform(0.9, 2)
    for x in np.arange(sheet.left + 60, sheet.right - 250, rng.uniform(350, 700)):
        for row in range(rows):
            sheet.put(sheet.face.line(rng, rng.uniform(130, 300)), x, y + row * step)
            if sheet.chance(0.75):
                tick = rng.normal([[0, 0.6], [0.2, 1], [0.9, 0]], 0.08)
                ink = draw([resample(tick, 0.1)], size, rng.uniform(1, 3))
                lay(sheet.ink, ink, x - size * rng.uniform(0.3, 1), y + (row + 1) * step - size, sheet.pen)
    sheet.signing_row(body(sheet, y + (rows + 2) * step, sheet.height * rng.uniform(0.6, 0.8)))


def illustrated(sheet: Sheet) -> None:
    """A report or an advertisement."""
    rng, y = sheet.rng, sheet.heading(sheet.rng.uniform(40, 120), script=0.4)
    makers = (figures.chart, figures.chart, figures.halftone, figures.white_on_black)
    while y < sheet.height - 300:
        x, tallest = sheet.left, 0
        while x < sheet.right - 250:
            box = sheet.put(marks.fit(makers[rng.integers(len(makers))](rng), rng.uniform(140, 420)), x, y)
            x, tallest = x + box.width + rng.uniform(30, 200), max(tallest, box.height)
        y = sheet.paragraph(y + tallest + 20, int(rng.integers(1, 4)))
        if sheet.chance(0.15) and y < sheet.height - 300:
            y = sheet.signing_row(y + 30)


def close_up(sheet: Sheet) -> None:
    """A card of specimens, or the foot of a page seen from near: a few very large or wide signatures."""
    rng, y = sheet.rng, sheet.rng.uniform(20, 200)
    sheet.face, printed = Face.pick(rng, log_uniform(rng, 22, 70)), sheet.chance(0.7)
    while y < sheet.height - 300:
        if printed:
            y = sheet.paragraph(y, int(rng.integers(1, 3)))
        side = log_uniform(rng, 200, 480)
        room = min(1100, sheet.width - 20), min(520, sheet.height - 20)
        box = sheet.signature(sheet.width * rng.uniform(0.35, 0.65), y + side * 0.3, side, room)
        y = max(y, box.y) + box.height * rng.uniform(0.8, 1.3)
        sheet.rule(box.x - 50, y, (box.width + 200) * sheet.chance(0.4))


def title_block(sheet: Sheet) -> None:
    """A drawing or a dense table, with tiny signatures in a grid of cells."""
    rng = sheet.rng
    sheet.face, sheet.fine_pen = Face.pick(rng, rng.uniform(10, 16)), sheet.chance(0.6)
    sheet.frame(50, 30, sheet.width - 80, sheet.height - 60, 2)
    for _ in range(rng.integers(4, 25)):
        x, y, width, height = rng.uniform((0.05, 0.03, 0.02, 0.02), (0.75, 0.55, 0.25, 0.2))
        sheet.frame(x * sheet.width, y * sheet.height, width * sheet.width, height * sheet.height)
        sheet.put(sheet.face.line(rng, 120), x * sheet.width + 5, y * sheet.height)
    step = rng.uniform(20, 34)
    _signed_grid(sheet, sheet.width - 30 - 26 * step, sheet.height - 30 - 8 * step, step)


def _signed_grid(sheet: Sheet, x: float, y: float, step: float) -> None:
    """Eight rows, `step` high. Often one person signs them all, and a seal lies across."""
    rng, share = sheet.rng, sheet.rng.uniform(0.5, 1)
    room = rng.uniform(2.4, 3.6) * step, rng.uniform(0.8, 1.25) * step
    same = sheet.signature_ink(3 * step, room) if sheet.chance(0.4) else None
    for row in range(8):
        top = y + row * step
        for start, cells in ((0, 4), (4, 4), (8, 3), (11, 2), (13, 13)):
            sheet.frame(x + start * step, top, cells * step, step, int(rng.integers(1, 3)))
            if (cells != 3 or row < 2) and sheet.chance(0.8):
                sheet.put(sheet.face.line(rng, 0.7 * cells * step), x + start * step + 3, top)
        if row > 1 and sheet.chance(share):
            ink = sheet.signature_ink(3 * step, room) if same is None else same
            sheet.sign(ink, x + 9.5 * step, top + step / 2, 0.25)
    if sheet.chance(0.4):
        sheet.stamp(x + rng.uniform(4, 14) * step, y + rng.uniform(1, 7) * step)


def title_blocks(sheet: Sheet) -> None:
    """Such grids as the detector's closer look shows them: enlarged, and so blurred."""
    rng, y = sheet.rng, sheet.rng.uniform(20, 120)
    while y + 8 * (step := rng.uniform(30, 62)) < sheet.height:
        sheet.face, sheet.fine_pen = Face.pick(rng, step * rng.uniform(0.5, 0.7)), sheet.chance(0.3)
        _signed_grid(sheet, rng.uniform(-4 * step, sheet.width - 14 * step), y, step)
        y += 8 * step + rng.uniform(60, 200)
    coarse = resize(sheet.ink, rng.uniform(0.3, 0.7))
    sheet.ink[:] = cv2.resize(coarse, (sheet.width, sheet.height), interpolation=cv2.INTER_LINEAR)


def over_capitals(sheet: Sheet) -> None:
    """Short signatures, centred over bold print as an emblem is over a firm's name."""
    rng, y = sheet.rng, body(sheet, 80, sheet.height * sheet.rng.uniform(0.05, 0.3))
    while (y := y + rng.uniform(170, 260)) < sheet.height - 200:
        for x in np.arange(rng.uniform(200, 500), sheet.width - 160, rng.uniform(450, 800)):
            face, side = Face.pick(rng, rng.uniform(22, 36), "latin"), rng.uniform(80, 200)
            sheet.broad_pen, sheet.fine_pen = sheet.chance(0.4), False
            sheet.put(face.line(rng, rng.uniform(160, 320), upper=True), x, y + 40, 0.5)
            sheet.put(face.scaled(0.85).label(rng, SIGN_HERE), x, y + 40 + 1.4 * face.size, 0.5)
            if sheet.chance(0.3):
                sheet.put(np.rot90(marks.fit(marks.barcode(rng), 140)), x + rng.uniform(150, 220), y - 190)
            if sheet.chance(0.9):
                inks = (sheet.signature_ink(side, (380, 190)) for _ in range(3))
                ink = min(inks, key=lambda each: each.shape[1] / len(each))
                sheet.sign(ink, x + rng.normal(0, 30), y + rng.uniform(5, 65) - len(ink) / 2)
        y = sheet.paragraph(y + 150, int(rng.integers(1, 3)))


def received(sheet: Sheet) -> None:
    """The heads of letters that went round an office, with stamps and short notes that sign nothing."""
    rng, y = sheet.rng, sheet.rng.uniform(30, 110)
    while y < sheet.height - 420:
        left, middle, right = rng.permutation([0.2, 0.5, 0.8]) * sheet.width
        if sheet.chance(0.3):  # A firm's name in a script typeface, over its address.
            face = Face.pick(rng, rng.uniform(45, 90), str(rng.choice(["script", "signing"])))
            box = sheet.put(trim(face.line(rng, rng.uniform(200, 420))), left, y, 0.5)
            sheet.labels.append(Label("logo", box))
            small = sheet.face.scaled(0.65)
            sheet.put(small.line(rng, 380, sheet.chance(0.5)), left, y + box.height + rng.uniform(5, 50), 0.5)
        else:
            sheet.logo(left, y)
        for x in (middle, right):
            if (style := rng.random()) < 0.35:
                ink = marks.fit(marks.stamp(rng), rng.uniform(130, 240))
            elif style < 0.85:
                ink = marks.fit(_routing_note(sheet), rng.uniform(60, 150))
            else:
                ink = 255 - np.pad(_lines_of_print(sheet), (tuple(rng.integers(10, 70, 2)), (40, 20)))
            if not sheet.covers_a_label(Box(int(x - ink.shape[1] / 2), int(y), *ink.shape[::-1]), 0):
                lay(sheet.ink, ink, x - ink.shape[1] / 2, y + rng.uniform(0, 60), rng.uniform(sheet.pen, 1.2))
        y = sheet.paragraph(y + 310, int(rng.integers(1, 4))) + rng.uniform(40, 120)


def _routing_note(sheet: Sheet) -> Grey:
    """A word or a date, slanting, and often with an arrow or a stroke under it."""
    rng, bank = sheet.rng, sheet.bank
    word = bank.write(str(rng.choice(REMARKS)), rng) if sheet.chance(0.65) else bank.date(rng)
    ink, (height, width) = np.pad(word, ((20, 30), (0, 160))), word.shape
    if sheet.chance(0.3):
        tip = width + int(rng.integers(70, 155)), int(rng.integers(5, height + 30))
        cv2.arrowedLine(ink, (width + 10, 20 + height // 2), tip, 255, 3, cv2.LINE_AA, tipLength=0.2)
    elif sheet.chance(0.3):
        cv2.line(ink, (0, height + 30), (width, height + int(rng.integers(15, 40))), 255, 3, cv2.LINE_AA)
    return trim(turn(ink, rng.normal(14, 16)))


def _lines_of_print(sheet: Sheet) -> Grey:
    ink, face = np.zeros((150, 280), np.uint8), sheet.face.scaled(0.7)
    for row in range(sheet.rng.integers(3, 6)):
        lay(ink, face.line(sheet.rng, sheet.rng.uniform(140, 270)), 0, 1.3 * face.size * row)
    return trim(ink)
