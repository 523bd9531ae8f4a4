"""The lines of print on a page, upright: a PDF's own, and those that OCR finds. Each is read at most once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median

import numpy as np

from sigindex import kinds
from sigindex.contracts import Grey, Line, Page, Reading, Region, TextLine
from sigindex.names.parsing import may_hold_name, name_in
from sigindex.names.upright import Rect, UprightPart, whole_page
from sigindex.plugin_host.checked import CheckedOcr

LEGIBLE = 0.75  # A reading that scores less is handwriting, or a script that the OCR does not know.
_HOPELESS = 0.66  # No careful reading makes a name of what is skimmed with less, but 0 says nothing.
_WELL_SKIMMED = 0.85  # A name that is skimmed with so much stands, even if the careful reading has none.
# Capitals reach from and to these shares of the height that a font states.
_CAPITALS = (0.18, 0.8)
# A scan can carry a few lines of text, such as a stamp or a date, and any number in its margins.
_LINES_OF_A_TEXT_PAGE, _MARGIN = 12, 0.08
_TRIED_LINES, _TRIED_LENGTH = 2, 10  # What is read to tell the way up. The length is in heights of a line.
_SURELY_UPRIGHT, _HARDLY_LEGIBLE, _PREFERRED = 0.88, 0.7, 0.1  # Scores. A page is seldom turned.
_ROWS_OF_A_LETTER = 5
_LEVEL, _FOLLOWED = 0.3, 5  # Degrees: what is taken as level, and how far askew lines are still found.


@dataclass(eq=False)
class PrintedLine:
    """`rect` reaches from the capitals' top to the baseline. A line has a PDF's `own` text, or a `crop`."""

    rect: Rect
    own: TextLine | None = None
    crop: Grey | None = field(default=None, repr=False)
    ocr: CheckedOcr | None = field(default=None, repr=False)

    @cached_property
    def reading(self) -> Reading:
        if self.ocr and self.crop is not None:
            return self.ocr.read([self.crop])[0] if self.ocr.skims else self.skimmed
        return Reading(self.own.text if self.own else "", 1.0)

    @cached_property
    def skimmed(self) -> Reading:
        """A quick reading, by which to choose the lines that are worth a careful one."""
        return self.ocr.skim([self.crop])[0] if self.ocr and self.crop is not None else self.reading

    @property
    def is_shown(self) -> bool:
        """Whether it is a PDF's visible text."""
        return bool(self.own and self.own.visible)

    @property
    def is_print(self) -> bool:
        """Whether it is known not to be handwriting, which a careful reading may be sure of too."""
        return self.is_shown or bool(self.ocr and self.ocr.skims and self.skimmed.score >= LEGIBLE)

    @cached_property
    def text(self) -> str:
        """Empty unless the line is legible."""
        return tidy(self.for_a_name.text) if self.for_a_name.score >= LEGIBLE else ""

    @cached_property
    def for_a_name(self) -> Reading:
        """The careful reading if it may bring a name, since that can cost forty times as much."""
        if self.own or not self.skimmed.score:
            return self.reading
        if self.skimmed.score < _HOPELESS or not may_hold_name(self.gist):
            return self.skimmed
        is_spoilt = (
            self.skimmed.score >= _WELL_SKIMMED and name_in(self.gist) and not name_in(self.reading.text)
        )
        return self.skimmed if is_spoilt else self.reading

    @cached_property
    def gist(self) -> str:
        """What it seems to say. That is enough for the lines around those that matter."""
        return self.text if self.own else tidy(self.skimmed.text)

    def columns(self, start: int, end: int | None = None) -> "PrintedLine":
        """The line between two columns of its crop."""
        left, top, right, bottom = self.rect
        crop = None if self.crop is None else self.crop[:, start:end].copy()
        return PrintedLine(
            Rect(left + start, top, left + end if end else right, bottom), None, crop, self.ocr
        )


def tidy(text: str) -> str:
    return " ".join(
        (text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)).split()
    )


def skim_together(ocr: CheckedOcr, lines: Sequence[PrintedLine]) -> None:
    """Gives lines their `skimmed` in one call, since each call may start a program."""
    unread = {line: line.crop for line in lines if line.crop is not None and "skimmed" not in vars(line)}
    for line, reading in zip(unread, ocr.skim(list(unread.values())) if unread else (), strict=True):
        line.skimmed = reading


def found_in(ocr: CheckedOcr, image: Grey) -> list[PrintedLine]:
    return [PrintedLine(Rect.of(line.box), None, line.crop, ocr) for line in ocr.find_lines(image)]


def placed_in(part: UprightPart, lines: Sequence[TextLine]) -> list[PrintedLine]:
    """Those of a PDF's lines that are upright in that part."""
    placed = []
    for line in lines:
        if turn_between(line.angle, part.angle) < 45:
            left, top, right, bottom = part.place(line.box)
            top, bottom = (top + share * (bottom - top) for share in _CAPITALS)
            placed.append(PrintedLine(Rect(left, top, right, bottom), line))
    return placed


def turn_between(angle: float, other: float) -> float:
    return abs((angle - other + 180) % 360 - 180)


def _long(lines: Sequence[Line]) -> list[Line]:
    """The longest first."""
    long = (line for line in lines if line.box.width > _TRIED_LENGTH / 2 * line.box.height)
    return sorted(long, key=lambda line: -line.box.width)


class NotDrawnError(Exception):
    """The pixels are needed of a page that has only its text."""


class PagePrint:
    """All of a page's print. Its pixels are touched only once `part` or `seen` needs them."""

    def __init__(
        self, ocr: CheckedOcr | None, page: Page, found: Sequence[Region] = (), *, drawn: bool = True
    ) -> None:
        self.ocr, self.page, self._drawn = ocr, page, drawn
        self._likely_angle = max(found, key=lambda region: region.score).angle if found else 0.0
        self._is_signed = any(kinds.of(region.kind).written for region in found)

    def cut(self, rect: Rect) -> Grey:
        """The pixels there, in the upright page."""
        if not self._drawn:
            raise NotDrawnError
        return self.part.cut(self.page.grey, rect)

    @cached_property
    def is_text(self) -> bool:
        """Whether the PDF's own text is all the print that there is to see."""
        height = self.page.grey.shape[0]
        inner = (line.visible and _MARGIN < line.box.y / height < 1 - _MARGIN for line in self.page.lines)
        return sum(inner) >= _LINES_OF_A_TEXT_PAGE

    @cached_property
    def part(self) -> UprightPart:
        """The page, upright."""
        if self.ocr and not self.is_text:
            return self._by_ocr[0]
        return whole_page(self.page.grey.shape, self._angle_of_text)

    @cached_property
    def own(self) -> list[PrintedLine]:
        return placed_in(self.part, self.page.lines)

    @cached_property
    def seen(self) -> list[PrintedLine]:
        """The lines that OCR finds, but for those that are the PDF's visible text."""
        if not self.ocr:
            return []
        lines = found_in(self.ocr, self.part.cut(self.page.grey)) if self.is_text else self._by_ocr[1]
        shown = [line.rect.grown(line.rect.height, 0) for line in self.own if line.is_shown]
        return [line for line in lines if not shown or sum(map(line.rect.shared, shown)) < 0.5]

    @property
    def _angle_of_text(self) -> float:
        letters: Counter[int] = Counter()
        for line in self.page.lines:
            letters[round(line.angle) % 360] += len(line.text)
        return max(letters, key=letters.__getitem__, default=0)

    @cached_property
    def _by_ocr(self) -> tuple[UprightPart, list[PrintedLine]]:
        """The way up in which the lines are long, and more legible than upside down."""
        grey, angle = self.page.grey, self._likely_angle
        angle = 90 * round(angle / 90) if turn_between(angle, 90 * round(angle / 90)) < _FOLLOWED else angle

        def found_at(angle: float) -> tuple[UprightPart, list[Line]]:
            part = whole_page(grey.shape, angle)
            return part, self.ocr.find_lines(part.cut(grey)) if self.ocr else []

        part, lines = found_at(angle)
        # The detector has seen a signature upright in this way.
        is_known = self._is_signed and len(_long(lines)) >= _ROWS_OF_A_LETTER
        legibility = 1.0 if is_known else self._legibility(lines, 1)
        if legibility < _SURELY_UPRIGHT:
            ways = [(legibility + _PREFERRED, 0), (self._legibility(lines, -1), 180)]
            turned = None
            if max(ways)[0] < _HARDLY_LEGIBLE + _PREFERRED:
                turned = found_at(angle + 90)
                ways += [(self._legibility(turned[1], 1), 90), (self._legibility(turned[1], -1), 270)]
            best, turn = max(ways)
            if turn and best > _HARDLY_LEGIBLE:
                part, lines = turned if turned and turn == 90 else found_at(angle + turn)
        return self._levelled(part, lines)

    def _legibility(self, lines: Sequence[Line], way: int) -> float:
        """The best score for the start of the longest lines. They are read upside down if `way` is -1."""
        best = 0.0
        for line in _long(lines)[:_TRIED_LINES]:
            if self.ocr and best < _SURELY_UPRIGHT:
                start = line.crop[:, : _TRIED_LENGTH * line.box.height]
                reading = self.ocr.skim([np.ascontiguousarray(start[::way, ::way])])[0]
                best = max(best, reading.score * (len(set(reading.text)) > 3))
        return best

    def _levelled(self, part: UprightPart, lines: Sequence[Line]) -> tuple[UprightPart, list[PrintedLine]]:
        """The same lines on the page turned by as much as the longest of them lie askew."""
        longest = _long(lines)[: len(lines) // 3 + 1]
        skew = median(line.angle for line in longest) if longest else 0.0
        level = whole_page(self.page.grey.shape, part.angle + skew) if abs(skew) > _LEVEL else part
        if level is part:
            return part, [PrintedLine(Rect.of(line.box), None, line.crop, self.ocr) for line in lines]
        move = level.from_page @ np.linalg.inv(np.vstack([part.from_page, (0, 0, 1)]))
        (a, b, right), (c, d, down) = move.tolist()
        placed = []
        for line in lines:
            rect = Rect.of(line.box)
            x, y = a * rect.x + b * rect.y + right, c * rect.x + d * rect.y + down
            rect = Rect(x, y, x, y).grown(rect.width / 2, rect.height / 2)
            placed.append(PrintedLine(rect, None, line.crop, self.ocr))
        return level, placed
