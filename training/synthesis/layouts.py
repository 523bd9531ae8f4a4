"""Kinds of page: letters, contracts, forms, registers, cheques, certificates, books, notes and screens."""

import numpy as np

from . import marks
from .compose import clouds, lay, log_uniform
from .sheet import SIGN_HERE, Sheet
from .typeset import Face


def letterhead(sheet: Sheet) -> float:
    rng = sheet.rng
    y = rng.uniform(30, 130)
    if sheet.chance(0.6):
        box = sheet.logo(rng.choice([sheet.left + 60, sheet.width / 2, sheet.right - 60]), y)
        if box.x < sheet.width / 4 and sheet.chance(0.6):
            sheet.paragraph(y, 2, box.x + box.width + rng.uniform(20, 200), 400)
        y += box.height + 8
    if sheet.chance(0.75):
        y = sheet.heading(y)
    if sheet.chance(0.3):
        sheet.rule(sheet.left, y, sheet.right - sheet.left)
    return y + rng.uniform(15, 90)


def body(sheet: Sheet, y: float, end: float) -> float:
    rng = sheet.rng
    while y < end:
        block = rng.random()
        lines = int(min(int(rng.integers(1, 9)), 1 + (end - y) / sheet.face.size / 1.6))
        if block < 0.12:
            y = sheet.heading(y, 0.75)
        elif block < 0.22:
            y = sheet.table(y, lines + 1)
        elif block < 0.28 and end - y > 300:
            y += (
                sheet.put(
                    marks.fit(marks.picture(rng), rng.uniform(200, 400)), sheet.width / 2, y, rng.random()
                ).height
                + 25
            )
        else:
            y = sheet.paragraph(y, lines)
    return y


def letter(sheet: Sheet) -> None:
    y = sheet.paragraph(letterhead(sheet), 3, width=380)
    y = sheet.signing_row(body(sheet, y, sheet.height * sheet.rng.uniform(0.3, 0.8)) + 30)
    if sheet.chance(0.3):
        sheet.paragraph(max(y, sheet.height - 150), 2)


def contract(sheet: Sheet) -> None:
    y = body(sheet, sheet.rng.uniform(50, 150), sheet.height * sheet.rng.uniform(0.05, 0.75)) + 30
    for _ in range(sheet.rng.choice([1, 1, 2, 3])):
        if y < sheet.height - 200:
            y = sheet.signing_row(y) + sheet.rng.uniform(-40, 40)
    if sheet.chance(0.3):
        body(sheet, y, sheet.height - 150)


def approvals(sheet: Sheet) -> None:
    """Several officials, each signing in thin ink under or beside a seal."""
    rng = sheet.rng
    sheet.stamped, sheet.fine_pen, sheet.pen = True, sheet.chance(0.75), rng.uniform(0.35, 0.8)
    y = body(sheet, 80, sheet.height * rng.uniform(0.05, 0.4)) + 40
    while y < sheet.height - 250:
        end = sheet.signing_row(y)
        y = end + rng.uniform(-70, 120)


def crowd(sheet: Sheet) -> None:
    """Signatures right beneath or beside each other, from tiny ones in cells to very large."""
    rng, y = sheet.rng, body(sheet, 80, sheet.height * sheet.rng.uniform(0.05, 0.3))
    while y < sheet.height - 300:
        style, x = rng.random(), rng.uniform(sheet.left + 200, sheet.width / 2 + 200)
        if style < 0.2:
            step = rng.uniform(20, 38)
            for _ in range(rng.integers(3, 7)):
                for column in (-2, -1, 0, 1):
                    sheet.frame(x + 3 * step * column, y, 3 * step, step)
                    if column:
                        sheet.put(
                            sheet.face.scaled(0.6 * step / sheet.face.size).line(rng, 2 * step),
                            x + 3 * step * column + 4,
                            y,
                        )
                sheet.signature(x + 1.5 * step, y + step / 2, 3 * step, (3 * step, 1.1 * step))
                y += step
        elif style < 0.65:
            side, gap = log_uniform(rng, 80, 200), rng.choice([-0.15, 0, 0.3])
            for _ in range(rng.integers(2, 4)):
                if y < sheet.height - 200:
                    box = sheet.signature(x + rng.normal(0, 25), y + side / 4, side, (600, side * 0.6))
                    y = box.y + box.height * (1 + gap)
                    if gap > 0:
                        sheet.rule(box.x - 40, y - box.height * 0.5, 500 * sheet.chance(0.5))
                        sheet.put(sheet.face.line(rng, rng.uniform(200, 600)), box.x, y - box.height * 0.5)
        else:
            side, x = log_uniform(rng, 150, 380), sheet.left + rng.uniform(0, 200)
            while x < sheet.right - side:
                box = sheet.signature(
                    x + side * 0.7, y + side / 2 + rng.normal(0, 25), side, (1.4 * side, 420)
                )
                if sheet.chance(0.3):
                    sheet.stamp(box.x + box.width / 2, y + side / 2)
                x = box.x + box.width * rng.uniform(0.95, 1.3) + 10
            y += side
        y = sheet.paragraph(y + 50, int(rng.integers(1, 4))) + 30


def letterheads(sheet: Sheet) -> None:
    """The tops of several letters, one above the other, each with its logo beside the name."""
    rng, y = sheet.rng, 40.0
    while y < sheet.height - 350:
        if sheet.chance(0.4):  # A firm's name in a script typeface.
            script = Face.pick(rng, log_uniform(rng, 26, 70), "script").line(rng, rng.uniform(200, 600))
            y = sheet.put(script, rng.uniform(60, sheet.width - 600), y).y + rng.uniform(90, 260)
        box = sheet.logo(rng.uniform(150, sheet.width - 150), y)
        name = Face.pick(rng, rng.uniform(24, 55), "latin").line(rng, 600, upper=sheet.chance(0.6))
        gap, middle = rng.uniform(15, 120), box.y + box.height / 2 - len(name) / 2
        if box.x > sheet.width / 2:
            sheet.put(name, box.x - gap, middle, 1)
        elif sheet.chance(0.7):
            sheet.put(name, box.x + box.width + gap, middle)
        y = sheet.paragraph(
            box.y + box.height + 10, int(rng.integers(1, 3)), box.x - rng.uniform(0, 300), 500
        )
        y = sheet.paragraph(y + rng.uniform(40, 140), int(rng.integers(1, 4))) + 120


def form(sheet: Sheet) -> None:
    rng, y, filled = sheet.rng, letterhead(sheet), sheet.chance(0.8)
    end = sheet.height * rng.uniform(0.5, 0.82)
    while y < end:
        if sheet.chance(0.2):
            y = body(sheet, y, y + 40)
        y += rng.uniform(48, 90)
        columns = int(rng.integers(1, 3))
        width = (sheet.right - sheet.left) / columns
        for x in sheet.left + width * np.arange(columns):
            if filled and sheet.chance(0.12):
                sheet.signature_field(x, y, width - 25)
            elif sheet.chance(0.15):
                sheet.frame(x, y - 26, 26, 26, 2)
                sheet.put(sheet.face.line(rng, width * 0.6), x + 40, y - 36)
                lay(sheet.ink, marks.fit(marks.pen_mark(rng), 38), x - 3, y - 36, sheet.pen * filled)
            else:
                sheet.field(x, y, width - 25, filled and sheet.chance(0.85))
    sheet.signing_row(y + rng.uniform(50, 130))


def register(sheet: Sheet) -> None:
    rng = sheet.rng
    if sheet.chance(0.35):
        sheet.table(letterhead(sheet), int(rng.integers(3, 10)), signed=True)
    elif sheet.chance(0.5):
        sheet.table(sheet.signing_row(rng.uniform(60, 150)), 60)
    else:
        sheet.signing_row(sheet.table(rng.uniform(50, 200), int(rng.integers(2, 20))) + 30)


def security_print(sheet: Sheet) -> None:
    """Pale ornament or a watermark over the whole sheet."""
    rng = sheet.rng
    tile = (
        marks.fit(marks.ornament(rng), log_uniform(rng, 40, 500))
        if sheet.chance(0.6)
        else sheet.face.line(rng, 300)
    )
    repeats = sheet.height // tile.shape[0] + 1, sheet.width // tile.shape[1] + 1
    lay(sheet.ink, np.tile(tile, repeats), 0, 0, sheet.pen * rng.uniform(0.06, 0.3))


def cheque(sheet: Sheet) -> None:
    rng, width, height = sheet.rng, sheet.width, sheet.height
    sheet.face = Face.pick(rng, rng.uniform(22, 36), "latin")
    if sheet.chance(0.5):
        security_print(sheet)
    box = sheet.logo(rng.uniform(80, 400), rng.uniform(10, 40))
    sheet.put(sheet.face.scaled(1.7).line(rng, 400, upper=True), box.x + box.width + 15, box.y)
    date, filled = width * rng.uniform(0.68, 0.76), sheet.chance(0.92)
    if sheet.chance(0.6):
        for cell in range(8):
            sheet.frame(date + 50 * cell, 50, 50, 58, 2)
            sheet.written(sheet.bank.write(str(rng.integers(10)), rng), date + 50 * cell + 10, 102, 50)
    else:
        sheet.field(date, 110, 400, filled)
    y = height * rng.uniform(0.26, 0.34)
    for labels, end, words in (
        (("Pay", "Pay to the order of"), 0.92, (2, 4)),
        (("Rupees", "The sum of", "Amount"), 0.75, (2, 6)),
    ):
        label = sheet.put(sheet.face.label(rng, labels), 60, y - 1.2 * sheet.face.size)
        sheet.rule(60 + label.width, y, width * end - label.width)
        line = sheet.bank.handwriting(rng, int(rng.integers(*words)))
        if "Amount" in labels and sheet.chance(0.5):
            line = sheet.bank.sum_in_words(rng)
        sheet.written(line, 60 + label.width + rng.uniform(10, 280), y, rng.uniform(50, 100), width * 0.6)
        y += height * rng.uniform(0.1, 0.13)
    sheet.rule(60, y, width * 0.65)
    sheet.frame(width * 0.74, y - 85, width * 0.22, 85, 2)
    sheet.written(sheet.bank.figures(rng), width * 0.76, y - 10, rng.uniform(50, 85), width * 0.2)
    sheet.paragraph(y + 40, 2, 80, 500)
    sheet.put(
        Face.pick(rng, 44, "typewriter").text(" ".join(map(str, rng.integers(10**5, 10**6, 4)))),
        width * 0.25,
        height - 95,
    )
    x, y = width * rng.uniform(0.76, 0.9), height * rng.uniform(0.66, 0.76)
    if sheet.chance(0.4):
        sheet.rule(x - 220, y + 45, 440)
    if named := sheet.chance(0.5):
        sheet.put(sheet.face.line(rng, rng.uniform(180, 320), upper=True), x, y + 45, 0.5)
    sheet.put(sheet.face.scaled(0.8).label(rng, SIGN_HERE), x, y + (90 if named else 45), 0.5)
    if sheet.chance(0.9):
        sheet.signature(x, y + rng.normal(-5, 15), rng.uniform(80, 240), (480, 220))
    if sheet.chance(0.2):
        bars = np.ascontiguousarray(marks.fit(marks.barcode(rng), rng.uniform(90, 150)).T)
        sheet.put(bars, width - 10, y - len(bars) * rng.uniform(0.4, 1), 1)


def certificate(sheet: Sheet) -> None:
    rng = sheet.rng
    if sheet.chance(0.3):
        security_print(sheet)
    if sheet.chance(0.5):
        tile = marks.fit(marks.ornament(rng), rng.uniform(40, 90))
        border = np.tile(tile, (sheet.height // tile.shape[0] + 1, sheet.width // tile.shape[1] + 1))
        border[len(tile) : sheet.height - len(tile), len(tile) : sheet.width - len(tile)] = 0
        sheet.put(border, 0, 0)
    else:
        sheet.frame(40, 40, sheet.width - 80, sheet.height - 80, int(rng.integers(2, 25)))
    y = rng.uniform(110, 180)
    if sheet.chance(0.5):
        y += sheet.logo(sheet.width / 2, y).height
    while y < sheet.height * 0.62:
        y = sheet.heading(y, rng.uniform(0.6, 1.7), script=0.5) + 15
    sheet.signing_row(y + 50)


def book(sheet: Sheet) -> None:
    rng = sheet.rng
    sheet.face = Face.pick(
        rng,
        log_uniform(rng, 18, 52),
        str(rng.choice(["devanagari", "devanagari", "bangla", "arabic", "script", "latin", "cyrillic"])),
    )
    y = sheet.heading(rng.uniform(40, 200), 0.7)
    columns = int(rng.integers(1, 3))
    width = (sheet.right - sheet.left) / columns
    for x in sheet.left + width * np.arange(columns):
        at, end = y, sheet.height * rng.uniform(0.5, 1.2)
        while at < min(end, sheet.height):
            at = sheet.paragraph(at, int(rng.integers(1, 7)), x + rng.choice([0, 0, width / 4]), width * 0.72)


def note(sheet: Sheet) -> None:
    """A letter written by hand."""
    rng = sheet.rng
    y, size, ruled = rng.uniform(120, 300), rng.uniform(32, 62), sheet.chance(0.4)
    for _ in range(rng.integers(3, 12)):
        line = sheet.bank.handwriting(rng, int(rng.integers(4, 8)))
        sheet.written(line, sheet.left, y, size, sheet.right - sheet.left)
        sheet.rule(0, y, sheet.width * ruled)
        y += size * 1.45
    if sheet.chance(0.7):
        sheet.signature(sheet.width * rng.uniform(0.3, 0.8), y + rng.uniform(60, 160), rng.uniform(110, 220))


def screen(sheet: Sheet) -> None:
    """A document in a viewer's window."""
    rng = sheet.rng
    sheet.left, sheet.right = sheet.width * rng.uniform(0.2, 0.32), sheet.width * rng.uniform(0.72, 0.9)
    sheet.ink[:, : int(sheet.left) - 50] = sheet.ink[:, int(sheet.right) + 50 :] = rng.integers(20, 200)
    sheet.ink[:70] = rng.integers(15, 90)
    for x in range(15, int(rng.integers(200, sheet.width)), 60):
        sheet.put(marks.symbol(rng, 28), x, 20)
    sheet.signing_row(body(sheet, 100, sheet.height * rng.uniform(0.2, 0.65)) + 30)


def blank(sheet: Sheet) -> None:
    lay(
        sheet.ink,
        clouds(sheet.ink.shape, sheet.rng.uniform(3, 200), 0, sheet.rng.uniform(1, 30), sheet.rng),
        0,
        0,
    )
    if sheet.chance(0.5):
        x, y = sheet.rng.uniform(0.2, 0.8, 2) * (sheet.width, sheet.height)
        sheet.signature(x, y, log_uniform(sheet.rng, 60, 400))
