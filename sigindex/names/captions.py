"""Reads the print around a signature, the likeliest line first, until one of the lines is a name."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from sigindex import kinds
from sigindex.contracts import Box, Grey, Region
from sigindex.names import upright
from sigindex.names.lines import PagePrint, PrintedLine, found_in, placed_in, tidy, turn_between
from sigindex.names.parsing import is_addressed, name_in
from sigindex.names.senders import sender_of
from sigindex.names.upright import ABOVE, BELOW, BESIDE, Rect
from sigindex.plugin_host.checked import CheckedOcr

VERSION = "11"
"""Changes whenever the same page and OCR could give other captions."""

_LIKELY = 0.3  # Of the detector's threshold. Regions under it are seldom signatures.
_MOST_LINES, _MOST_IF_DOUBTFUL = 3, 1  # Nine names in ten are on the likeliest line.
_SURE_IF_WRITTEN = 0.97
_SURE_AT_ONCE = 0.95  # From this score of a skimmed line, a careful reading spoils as many names as it mends.
_ENDS_IN_INITIAL = re.compile(r"\b[A-Z]\.$")
_LONGEST_LINE = 45  # In its own heights. Longer ones are sentences.
_TALLEST_PRINT = 0.017  # Of the page's width: the capitals of 14 points.
_LIST = 3  # So many lines under each other, to the left of a signature, are those who get copies.
# A signature this near to the page's own angle and scale is read from the lines of the whole page.
_SAME_ANGLE, _SAME_SCALE = 6, 1.7


@dataclass(frozen=True)
class Caption:
    """The lines that were read near a signature, and the name among them."""

    text: str = ""
    name: str | None = None


def read_captions(printed: PagePrint, found: Mapping[int, Region], threshold: float) -> dict[int, Caption]:
    """The captions of those regions that can be a signature, under the same keys."""
    signatures = {n: r for n, r in found.items() if kinds.of(r.kind).named and r.score >= _LIKELY * threshold}
    sure = [position for position, region in signatures.items() if region.score >= threshold]
    read = {}
    for position, region in signatures.items():
        others = [found[other].box for other in sure if other != position]
        most = _MOST_LINES if position in sure else _MOST_IF_DOUBTFUL
        read[position] = read_caption(printed, region.box, region.angle, others, most)
    if 0 < len(sure) <= 2 and not any(read[position].name for position in sure):
        signer = max(sure, key=lambda position: found[position].score)
        if sender := sender_of(printed):
            read[signer] = Caption(f"{read[signer].text}\n{sender[0]}".strip(), sender[1])
    return read


def read_caption(
    printed: PagePrint, box: Box, angle: float = 0.0, others: Sequence[Box] = (), most: int = _MOST_LINES
) -> Caption:
    """`others` are the page's other signatures, whose names this one must not take. `most` lines are read."""
    part, whole = upright.around(printed.page.grey.shape, box, angle), printed.part
    page, scale = part.page, math.hypot(*part.from_page[0, :2]) / math.hypot(*whole.from_page[0, :2])
    if turn_between(angle, whole.angle) < _SAME_ANGLE and 1 / _SAME_SCALE < scale < _SAME_SCALE:
        part, page = whole, page / scale
    own, rivals = part.place(box), [part.place(other) for other in others]
    lines = placed_in(part, printed.page.lines)
    caption = _first_name(line.text for line in _likeliest(lines, own, rivals, page))
    if caption.name or not printed.ocr:
        return caption
    lines = printed.seen if part is whole else found_in(printed.ocr, part.cut(printed.page.grey))
    likeliest = _likeliest(lines, own, rivals, page)[:most]
    seen = _first_name(_print_of(line, [own, *rivals], page) for line in likeliest)
    return seen if seen.text else caption


def read_cut_out(ocr: CheckedOcr, image: Grey) -> Caption:
    """The print that was cut out together with a signature, which is taken to fill the image."""
    page = upright.PAGE_IN_SIGNATURES[0] * max(image.shape)
    scale = min(upright.PAGE_PIXELS / page, 1)
    width, height = max(round(image.shape[1] * scale), 1), max(round(len(image) * scale), 1)
    small = np.asarray(cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA), np.uint8)
    lines = [line for line in found_in(ocr, small) if 4 * line.rect.height < min(line.rect.width, height)]

    def place(line: PrintedLine) -> tuple[bool, float, float]:
        """From the top, and the parts of one row from the left. The uppermost third comes last."""
        row = min(o.rect.top for o in lines if 2 * abs(o.rect.top - line.rect.top) <= line.rect.height)
        return line.rect.top < height / 3, row, line.rect.left

    own = Rect(0, 0, width, 0.7 * height)
    likeliest = sorted(lines, key=place)[:_MOST_LINES]
    return _first_name(_print_of(line, [own], 2 * scale * page) for line in likeliest)


def _likeliest(
    lines: Sequence[PrintedLine], own: Rect, rivals: Sequence[Rect], page: float
) -> list[PrintedLine]:
    """The lines whose places let them be this signature's name, and are no nearer to being another's."""
    costs = {}
    for line in lines:
        left, top, right, _ = rect = line.rect
        cost = _remoteness(line, own, page)
        if cost < math.inf and all(cost <= _remoteness(line, rival, page) for rival in rivals):
            listed = sum(
                abs(o.rect.left - left) < rect.height and abs(o.rect.top - top) < 5 * rect.height
                for o in lines
            )
            if right > own.left or listed < _LIST:
                costs[line] = cost
    return sorted(costs, key=costs.__getitem__)


def _remoteness(printed: PrintedLine, signature: Rect, page: float) -> float:
    """Names stand below a signature, less often beside it, and least often above it."""
    line = printed.rect
    if not 2 * line.height < line.width < _LONGEST_LINE * line.height:
        return math.inf
    apart = max(line.left - signature.right, signature.left - line.right) / page
    down, up = (line.y - signature.bottom) / page, (signature.top - line.y) / page
    lower_half = line.y > signature.top + 0.45 * signature.height
    if apart < 0.02 and lower_half and down < BELOW:
        # What may be the signature's own writing comes after the print under it.
        fills = -apart * page > 0.85 * signature.width and line.y < signature.top + 0.8 * signature.height
        if (fills or _may_be_written(line, signature, page)) and not printed.is_print:
            return 0.04
        return down + max(apart + 0.03, 0)
    if 0 <= apart < (0.8 * BESIDE if line.left > signature.left else 0.1) and up < 0 and down < 0.025:
        return 0.06 + apart / 3
    if apart < 0 and not lower_half and up < ABOVE and line.width < 0.4 * page:
        return 0.14 + up
    return math.inf


def _may_be_written(line: Rect, signature: Rect, page: float) -> bool:
    """Whether a line may be the signature itself: neat handwriting stands on a baseline too."""
    down = (line.y - signature.top) / max(signature.height, 1)
    return line.apart(signature) < 0 and 0.25 < down < (1 if line.height > _TALLEST_PRINT * page else 0.65)


def _print_of(line: PrintedLine, signatures: Sequence[Rect], page: float) -> str:
    written = not line.is_print and any(_may_be_written(line.rect, each, page) for each in signatures)
    if line.skimmed.score >= (_SURE_IF_WRITTEN if written else _SURE_AT_ONCE):
        return line.gist
    return "" if written and line.for_a_name.score < _SURE_IF_WRITTEN else line.text


def _first_name(lines: Iterable[str]) -> Caption:
    texts: list[str] = []
    for text in filter(None, map(tidy, lines)):
        if is_addressed(text):
            break
        # A stroke through a line can part it, so that the surname is found by itself.
        if texts and _ENDS_IN_INITIAL.search(texts[-1]) and name_in(f"{texts[-1]} {text}"):
            text = f"{texts.pop()} {text}"
        texts.append(text)
        if name := name_in(text):
            return Caption("\n".join(texts), name)
    return Caption("\n".join(texts))
