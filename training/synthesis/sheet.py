"""A page in the making, and the blocks that layouts put on it."""

import cv2
import numpy as np
from numpy.random import Generator

from sigindex.contracts import Box, Grey, Label
from sigindex_plugins.common.boxes import area, common_area, cut, widened
from sigindex_plugins.networks.ink import resize, trim

from . import figures, marks, signing
from .bank import HAND_HEIGHT, Bank
from .compose import bend, broadened, change_pen, hairline, lay, log_uniform, turn
from .typeset import Face

LONG_SIDE = 1792
CLOSINGS = (
    "Sincerely,",
    "Very truly yours,",
    "Yours faithfully,",
    "Kind regards,",
    "For the company",
    "Le Président",
    "Approved:",
    "Director",
)
SIGN_HERE = (
    "Signature",
    "Signed:",
    "Signature of applicant",
    "By:",
    "Authorised signatory",
    "Unterschrift",
    "Witness",
    "Firma",
    "Sign here",
)
FIELDS = (
    "Name:",
    "Full name",
    "Address:",
    "City",
    "Occupation:",
    "Company",
    "Remarks:",
    "Title:",
    "Print name",
    "Subject:",
)
FIGURE_FIELDS = ("Date:", "Date of birth", "Amount", "No.", "Phone:")


class Sheet:
    """Blocks take the place where they start, and return the y at which they end."""

    def __init__(self, ink: Grey, bank: Bank, rng: Generator) -> None:
        self.ink, self.bank, self.rng = ink, bank, rng
        self.height, self.width = ink.shape
        self.labels: list[Label] = []
        self.face = Face.pick(rng, log_uniform(rng, 15, 32), "modern" if rng.random() < 0.15 else None)
        self.left = self.width * rng.uniform(0.04, 0.16)
        self.right = self.width - self.left * rng.uniform(0.6, 1.2)
        self.toner = min(1.0, rng.uniform(0.6, 1.6))
        self.pen = min(1.0, rng.uniform(0.33, 1.4)) if rng.random() < 0.88 else rng.uniform(0.16, 0.33)
        self.fine_pen = rng.random() < 0.3
        self.broad_pen = not self.fine_pen and rng.random() < 0.2
        self.stamped = rng.random() < 0.3
        self.paraphs = 0.0  # The share of signatures that are paraphs, besides the bank's own.
        self.in_colour = False  # Such a page is seldom scanned in black and white.

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def put(self, ink: Grey, x: float, y: float, align: float = 0.0) -> Box:
        return lay(self.ink, ink, x - align * ink.shape[1], y, self.toner)

    def rule(self, x: float, y: float, length: float) -> None:
        line = np.full((int(self.rng.integers(1, 4)), max(1, int(length))), 255, np.uint8)
        if self.chance(0.2):
            line[:, np.arange(line.shape[1]) % 8 > 3] = 0
        self.put(line, x, y)

    def frame(self, x: float, y: float, width: float, height: float, thickness: int = 1) -> None:
        corners = (int(x), int(y)), (int(x + width), int(y + height))
        cv2.rectangle(self.ink, *corners, int(255 * self.toner), thickness)

    def heading(self, y: float, size: float = 1.0, script: float = 0.12) -> float:
        size *= self.face.size * self.rng.uniform(1.1, 2.2)
        fancy = self.chance(script)
        family = str(self.rng.choice(["script", "signing"])) if fancy else self.face.family
        face = Face.pick(self.rng, size * (1.4 if fancy else 1), family)
        line = face.line(
            self.rng, self.width * self.rng.uniform(0.15, 0.7), upper=not fancy and self.chance(0.4)
        )
        align = 0.5 * self.chance(0.7)
        box = self.put(line, self.width / 2 if align else self.left, y, align)
        if self.chance(0.15):
            self.rule(box.x, y + 1.25 * face.size, box.width)
        return y + 1.7 * face.size

    def paragraph(self, y: float, lines: int, x: float | None = None, width: float | None = None) -> float:
        x = self.left if x is None else x
        width = width or self.right - x
        leading = self.face.size * self.rng.uniform(1.1, 1.7)
        for row in range(lines):
            length = width * (self.rng.uniform(0.15, 1) if row == lines - 1 else 1)
            if y < self.height - 60:
                self.put(self.face.line(self.rng, length), x, y)
            y += leading
        return y + self.face.size * self.rng.uniform(0.3, 1.5)

    def table(self, y: float, rows: int, signed: bool = False) -> float:
        """With `signed`, a register whose last column holds signatures."""
        rng = self.rng
        face = self.face.scaled(rng.uniform(0.55, 1))
        step = rng.uniform(55, 100) if signed else face.size * rng.uniform(1.5, 3)
        shares = np.cumsum(np.r_[0, rng.uniform(1, 3, rng.integers(2, 4 if signed else 9)), [2.5] * signed])
        edges = self.left + (self.right - self.left) * shares / shares[-1]
        ruled, by_hand, shaded = self.chance(0.85), self.chance(0.2), self.chance(0.25)
        for row in range(min(rows, int((self.height - 60 - y) / step))):
            if shaded and row % 2 == 0:
                self.put(np.full((int(step), int(self.right - self.left)), 45, np.uint8), self.left, y)
            for x, width in zip(edges, np.diff(edges), strict=False):
                if ruled:
                    self.frame(x, y, width, step)
                if signed and row and x == edges[-2]:
                    if self.chance(0.75):
                        self.signature(
                            x + width / 2, y + step / 2, step * rng.uniform(1, 1.5), (width, step * 1.1)
                        )
                elif by_hand and row and self.chance(0.5):
                    self.written(self.bank.figures(rng), x + 6, y + step - 4, step * 0.6, width)
                elif self.chance(0.85):
                    self.put(face.line(rng, width * rng.uniform(0.3, 0.9))[:, : int(width) - 6], x + 5, y)
            y += step
        return y + 30

    def written(self, ink: Grey, x: float, baseline: float, height: float, room: float = LONG_SIDE) -> None:
        ink = resize(change_pen(ink, self.rng), min(height / HAND_HEIGHT, room / ink.shape[1]))
        ink = turn(broadened(ink, 2) if self.broad_pen else ink, self.rng.normal(0, 1))
        lay(self.ink, ink, x, baseline - 0.9 * len(ink), self.pen)

    def field(self, x: float, y: float, width: float, filled: bool, typed: float = 0.3) -> None:
        """A label, a line or a box, and an answer, by hand but for the share `typed`. `y` is the line."""
        rng, numeric = self.rng, self.chance(0.35)
        label = self.put(
            self.face.label(rng, FIGURE_FIELDS if numeric else FIELDS), x, y - 1.2 * self.face.size
        )
        x, width = x + label.width, max(width - label.width, 80)
        if self.chance(0.75):
            self.rule(x, y, width)
        else:
            self.frame(x, y - 48, width, 54)
        if filled and self.chance(typed):
            self.put(self.face.line(rng, width * rng.uniform(0.3, 0.9)), x + 20, y - 1.5 * self.face.size)
        elif filled:
            words = int(rng.integers(1, max(2, int(width / 150))))
            ink = self.bank.figures(rng) if numeric else self.bank.handwriting(rng, words)
            self.written(ink, x + rng.uniform(0, 60), y, rng.uniform(28, 58), width)

    def signature_field(self, x: float, y: float, width: float) -> None:
        """A signature in one row of a form, often with the date beside it. `y` is the line."""
        rng = self.rng
        label = self.put(self.face.label(rng, SIGN_HERE), x, y - 1.2 * self.face.size)
        room = min(max(width - label.width, 200), rng.uniform(280, 520))
        self.rule(x + label.width, y, room)
        self.signature(x + label.width + room / 2, y - rng.uniform(5, 28), rng.uniform(85, 170), (room, 110))
        if width > label.width + room + 200 and self.chance(0.7):
            date = self.put(self.face.label(rng, ("Date",)), x + label.width + room, y - 1.2 * self.face.size)
            self.rule(date.x + date.width, y, 200)
            self.written(self.bank.figures(rng), date.x + date.width + 10, y, rng.uniform(30, 60), 220)

    def signature(self, x: float, y: float, side: float, room: tuple[float, float] = (720, 420)) -> Box:
        """A signature centred on (x, y), of about `side` squared pixels, unless it lands on another."""
        return self.sign(self.signature_ink(side, room), x, y)

    def signature_ink(self, side: float, room: tuple[float, float] = (720, 420)) -> Grey:
        rng = self.rng
        degrees = rng.uniform(0, 35) if self.chance(0.12) else rng.normal(1, 4)
        ink = self.bank.paraph(rng) if self.chance(self.paraphs) else self.bank.signature(rng)
        ink = bend(hairline(ink) if self.fine_pen else change_pen(ink, rng), rng.uniform(0, 5), rng)
        ink = trim(
            turn(
                ink, degrees, rng.normal(0, 0.2), log_uniform(rng, 0.45 if self.chance(0.15) else 0.75, 1.35)
            )
        )
        scale = min(side / np.sqrt(ink.size), room[0] / ink.shape[1], room[1] / ink.shape[0])
        ink = resize(ink, scale)
        if scale > 1.2 and self.chance(0.5):  # A large signature from an ordinary pen.
            ink = hairline(ink)
        elif self.broad_pen and side > 80:
            ink = broadened(ink, int(rng.integers(2, 4)))
        full = np.percentile(ink[ink >= ink.max() // 6], 70)
        return np.asarray(cv2.convertScaleAbs(ink, alpha=255 / max(full, 1)), np.uint8)

    def sign(self, ink: Grey, x: float, y: float, most_covered: float = 0.15) -> Box:
        height, width = ink.shape
        x, y = np.clip(x - width / 2, 0, self.width - width), np.clip(y - height / 2, 0, self.height - height)
        box = Box(int(x), int(y), width, height)
        if min(height, width) > 14 and ink.max() > 100 and not self.covers_a_label(box, most_covered):
            strength = self.pen * self.rng.uniform(0.85, 1.2)
            self.labels.append(Label("signature", lay(self.ink, ink, x, y, strength)))
        return box

    def covers_a_label(self, box: Box, share: float = 0.15) -> bool:
        return any(common_area(box, a.box) > share * min(area(box), area(a.box)) for a in self.labels)

    def stacked_signatures(self, x: float, y: float, count: int) -> float:
        """Close above one another, from `x` on: on bare paper, on lines, or each over its name."""
        rng, side, style = self.rng, log_uniform(self.rng, 85, 210), self.rng.random()
        gap = rng.uniform(-0.22, 0.35)  # In heights of a signature.
        for number in range(1, count + 1):
            ink = self.signature_ink(side * rng.uniform(0.8, 1.25), (620, side * rng.uniform(0.55, 0.9)))
            if y + len(ink) > self.height:
                break
            box = self.sign(ink, x + ink.shape[1] / 2 + rng.normal(15, 22), y + len(ink) / 2, 0.3)
            line = box.y + box.height * rng.uniform(0.7, 0.95)
            if 0.5 < style < 0.85:
                self.rule(x - 20, line, 3 * side)
            if 0.5 < style < 0.62:
                self.put(self.face.text(f"{number}."), x - 25, line - 1.2 * self.face.size, 1)
            if style > 0.75:
                self.put(self.face.line(rng, rng.uniform(150, 330)), x, line - 0.2 * self.face.size)
            y = box.y + box.height * (1 + gap + rng.normal(0, 0.05)) + (style > 0.75) * self.face.size / 2
        return y + 25

    def typed_signature(self, x: float, y: float, height: float) -> None:
        """A name in a script typeface that starts at `x`, centred on `y`, bare or in a service's frame."""
        rng = self.rng
        ink = signing.script_name(rng)
        ink = resize(ink, min(height / len(ink), rng.uniform(330, 520) / ink.shape[1]))
        pen, self.pen = self.pen, max(self.pen, rng.uniform(0.6, 1.3))
        box = self.sign(ink, x + ink.shape[1] / 2, y)
        self.pen = pen
        if self.chance(0.45):
            frame, left, top = signing.service_frame(box.width, box.height, rng)
            self.put(frame, box.x - left, box.y - top)

    def conformed_mark(self, x: float, y: float) -> None:
        mark = signing.conformed_mark(self.rng, self.face.size)
        self.put(mark, x, y - len(mark) / 2)

    def digital_signature(self, x: float, y: float, signed: bool) -> None:
        """The typed details of a digital signature, over or beside handwriting if it is `signed`."""
        rng = self.rng
        details = signing.digital_details(rng)
        box, pen = self.put(details, x, y - len(details) / 2), self.pen
        beside = signed and self.chance(0.25)
        width = box.width * (2 if beside else rng.uniform(1, 1.4))
        if self.chance(0.5):
            self.frame(
                x - 8, box.y - 8, width + 16, box.height + rng.uniform(14, 40), int(rng.integers(1, 3))
            )
        if signed:
            self.pen = rng.uniform(0.3, 0.9)
            room = (box.width if beside else width), max(box.height * rng.uniform(0.9, 1.4), 60)
            self.signature(x + width - room[0] / 2, y + rng.normal(0, 8), rng.uniform(130, 260), room)
        self.pen = pen

    def sideways_signature(self, x: float, y: float) -> None:
        ink = self.signature_ink(log_uniform(self.rng, 90, 220), (560, 200))
        self.sign(np.ascontiguousarray(np.rot90(ink, int(self.rng.choice([1, 3])))), x, y)

    def margin_note(self) -> None:
        """A date or a single word by hand, at an edge of the page."""
        rng = self.rng
        ink = self.bank.date(rng) if self.chance(0.5) else self.bank.word(rng)
        ink = resize(change_pen(ink, rng), min(rng.uniform(30, 75) / HAND_HEIGHT, 380 / ink.shape[1]))
        ink = trim(turn(ink, rng.normal(5, 12) if self.chance(0.9) else 90))
        for _ in range(6):
            x, y = rng.random(2) * (self.width - ink.shape[1], self.height - len(ink))
            edge = rng.integers(3)
            x, y = ((x, y / 9), (x / 25, y), (self.width - ink.shape[1] - x / 25, y))[edge]
            box = Box(int(x), int(y), *ink.shape[::-1])
            if cut(self.ink, box).mean() < 9 and not self.covers_a_label(widened(box, 30), 0):
                lay(self.ink, ink, x, y, rng.uniform(self.pen, 1.1))
                return

    def stamp(self, x: float, y: float) -> None:
        ink = marks.fit(self.bank.stamp(self.rng), self.rng.uniform(170, 290))
        lay(self.ink, ink, x - ink.shape[1] / 2, y - ink.shape[0] / 2, self.rng.uniform(0.3, 0.95))

    def stamped_place(self, x: float, y: float, signed: bool) -> None:
        """A stamp as dark as the pen or darker, with the signature inside it or across it."""
        rng, size = self.rng, self.rng.uniform(150, 320)
        ink = marks.fit(marks.round_stamp(rng) if self.chance(0.7) else self.bank.stamp(rng), size)
        if self.chance(0.25):
            ink = marks.fit(marks.address_stamp(rng), rng.uniform(0.5, 0.9) * size)
        strength = self.pen * rng.uniform(0.5, 1.4)
        lay(self.ink, ink, x - ink.shape[1] / 2, y - ink.shape[0] / 2, strength)
        if signed:
            x, y = rng.normal((x, y), size / 10)
            self.signature(x, y, size * rng.uniform(0.3, 1.1), (size * rng.uniform(0.7, 1.8), 1.2 * size))

    def sealed_place(self, x: float, y: float, signatures: int) -> None:
        """A firm's seal over a signature, or over several that stand close above one another."""
        rng, size = self.rng, self.rng.uniform(190, 320)
        if signatures > 1:
            self.stacked_signatures(x - size * rng.uniform(0.1, 0.9), y - size * 0.7, signatures)
        elif signatures:
            across, down = rng.normal(0, size * rng.choice([0.08, 0.3]), 2) * (1.4, 0.7)
            self.signature(x + across, y + down, size * rng.uniform(0.4, 1), (1.8 * size, size))
        ink = marks.fit(marks.company_seal(rng) if self.chance(0.6) else self.bank.stamp(rng), size)
        lay(self.ink, ink, x - ink.shape[1] / 2, y - len(ink) / 2, self.pen * rng.uniform(0.6, 1.5))

    def logo(self, x: float, y: float) -> Box:
        ink = marks.fit(self.bank.logo(self.rng), log_uniform(self.rng, 55, 290))
        x = np.clip(x - ink.shape[1] / 2, 0, self.width - ink.shape[1])
        box = self.put(ink, x, y)
        self.labels.append(Label("logo", box))
        return box

    def signing_place(self, x: float, y: float, width: float, signed: bool, typed: float = 0.06) -> float:
        """A closing with a typed name, a line or a box to sign on, or a gap between a title and a name.

        The share `typed` is signed in a script typeface. An unsigned place may have a conformed mark.
        """
        rng, face = self.rng, self.face
        side = log_uniform(rng, 55, 230) if self.chance(0.9) else rng.uniform(230, 380)
        gap = max(1.6 * face.size, min(side, 200) * rng.uniform(0.35, 0.95))
        style, centre = rng.random(), x + min(width / 2, side * rng.uniform(0.5, 1.2))
        if style < 0.4:
            self.put(face.label(rng, CLOSINGS), x, y - face.size)
            if self.chance(0.25):
                self.rule(x, y + gap, width * 0.8)
            self.paragraph(y + gap, int(rng.integers(1, 4)), x, min(width, 12 * face.size))
        elif style < 0.62:
            self.rule(x, y + gap * 0.8, width * rng.uniform(0.6, 0.95))
            caption = face.scaled(0.8).label(rng, SIGN_HERE)
            self.put(caption, x, y + gap * 0.8) if self.chance(0.6) else self.put(
                caption, x, y + gap * 0.8 - 1.2 * face.size, 0.9
            )
        elif style < 0.72:
            self.frame(x, y - 10, width * 0.95, gap + 25, int(rng.integers(1, 3)))
            self.put(face.scaled(0.75).label(rng, SIGN_HERE), x + 4, y - 12)
        elif style < 0.94:
            self.put(face.label(rng, CLOSINGS), x + 30, y + gap / 2 - face.size, 0.8)
            self.put(
                face.line(rng, 8 * face.size), centre + side * rng.uniform(0.3, 1.2), y + gap / 2 - face.size
            )
            if self.chance(0.4):
                self.rule(x + 60, y + gap / 2 + 6, 2 * (centre - x) - 30)
        if not signed and self.chance(0.5):
            self.conformed_mark(x + rng.uniform(0, 70), y + gap * rng.uniform(0.4, 0.65))
        elif signed and style < 0.72 and self.chance(typed):
            self.typed_signature(
                x + rng.uniform(0, 60), y + gap * 0.5, np.clip(gap * rng.uniform(0.6, 1), 36, 95)
            )
        elif signed:
            self.signature(centre + rng.normal(0, 15), y + gap * rng.normal(0.5, 0.12), side)
        if self.stamped and self.chance(0.8):
            self.stamp(centre + rng.normal(0, 85), y + gap / 2 + rng.normal(0, 55))
        return y + max(gap, side * 0.7) + 4 * face.size

    def signing_row(self, y: float) -> float:
        count = int(self.rng.choice([1, 2, 3], p=[0.6, 0.32, 0.08]))
        width = (self.right - self.left) / max(count, 2)
        places = [self.left + width * (n if count > 1 else self.rng.uniform(0, 1.1)) for n in range(count)]
        y = min(y, self.height - 170)
        if count == 1 and self.chance(0.25) and places[0] < self.left + width * 0.3:
            self.field(self.left + width * 1.3, y + 60, width * 0.7, filled=True)
        return max(self.signing_place(x, y, width, self.chance(0.85)) for x in places)

    def free_spot(self, height: int, width: int) -> tuple[int, int] | None:
        """The corner of a nearly empty place of this size, if one is found soon."""
        for _ in range(8 if width < self.width and height < self.height else 0):
            box = Box(
                int(self.rng.integers(self.width - width)),
                int(self.rng.integers(self.height - height)),
                width,
                height,
            )
            if cut(self.ink, box)[::3, ::3].mean() < 9 and not self.covers_a_label(box):
                return box.x, box.y
        return None

    def litter(self, count: int) -> None:
        """Things that are no signature, in empty places."""
        rng, bank = self.rng, self.bank
        makers = (
            (marks.pen_mark, 25, 130),
            (marks.smudge, 40, 220),
            (bank.stamp, 140, 280),
            (marks.qr_code, 80, 240),
            (marks.barcode, 80, 180),
            (marks.ornament, 60, 250),
            (figures.crease, 120, 420),
            (bank.date, 60, 140),
            (bank.figures, 45, 130),
            (bank.amount, 60, 150),
            (bank.remark, 80, 240),
            (bank.remark, 80, 240),
            (lambda r: bank.handwriting(r, int(r.integers(3, 6))), 110, 220),
        )
        for _ in range(count):
            make, low, high = makers[rng.integers(len(makers))]
            ink = marks.fit(make(rng), rng.uniform(low, high))
            if spot := self.free_spot(*ink.shape):
                lay(self.ink, ink, *spot, rng.uniform(self.pen, 1.2))
