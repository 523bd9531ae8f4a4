"""Reads the print around a signature, the likeliest line first, until one of the lines is a name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Box, Grey, Reading, Region
from sigindex.defaults import KIND
from sigindex.names.matching import words
from sigindex.names.parsing import is_addressed, name_in
from sigindex.plugin_host.checked import CheckedOcr
from sigindex.reading import Document, Scan

VERSION = "1"
"""Changes whenever the same page and OCR could give other captions."""

_LIKELY = 0.3  # Of the detector's threshold. Under it, nine regions in ten are no signature.
# Lengths are in widths of a letter's page, taken from the page itself while that fits the signature.
_PAGE_IN_SIGNATURES = (2.5, 9.0)
_PAGE_PIXELS = 1500
_BESIDE, _ABOVE, _BELOW = 0.28, 0.045, 0.085
_LONGEST_LINE = 45  # In its own heights. Longer ones are sentences.
_MOST_LINES = 4
_SURE = 0.75  # A reading that scores less is handwriting, or a script that the OCR does not know.


@dataclass(frozen=True)
class Caption:
    """The lines that were read near a signature, and the name among them."""

    text: str = ""
    name: str | None = None

    @property
    def words(self) -> str:
        """What the index finds it by."""
        return " ".join(words(self.name or self.text))


class _Window(NamedTuple):
    """The upright surroundings of a signature. `page` is a page's width in the window's pixels."""

    from_page: NDArray[np.float64]
    size: tuple[int, int]
    page: float

    def place(self, box: Box) -> Box:
        corners = np.array([(box.x + x, box.y + y, 1) for x in (0, box.width) for y in (0, box.height)])
        moved = corners @ self.from_page.T
        return Box(*moved.min(axis=0).round().astype(int), *np.ptp(moved, axis=0).round().astype(int))


def read_page(
    ocr: CheckedOcr, document: Document, number: int, scan: Scan, found: Sequence[Region], threshold: float
) -> dict[int, Caption]:
    """The captions of those regions that can be a signature, by their position in `found`."""
    signatures = {n: r for n, r in enumerate(found) if r.kind == KIND and r.score >= _LIKELY * threshold}
    layer: list[tuple[str, Box]] = []
    read = {}
    for position, region in signatures.items():
        others = [r.box for r in signatures.values() if r is not region and r.score >= threshold]
        read[position] = read_caption(ocr, scan.page.grey, region.box, region.angle, others, layer)
    return read


def read_caption(
    ocr: CheckedOcr,
    grey: Grey,
    box: Box,
    angle: float = 0.0,
    others: Sequence[Box] = (),
    layer: Sequence[tuple[str, Box]] = (),
) -> Caption:
    """`others` are the page's other signatures, whose names it must not take. `layer` is a PDF's text."""
    window, own = _window(grey.shape, box, angle)
    rivals = [window.place(other) for other in others]
    if layer:
        order = _likeliest([window.place(place) for _, place in layer], own, rivals, window.page)
        if (caption := _first_name(order, lambda n: Reading(layer[n][0], 1.0))).name:
            return caption
    lines = ocr.find_lines(_cut(grey, window))
    order = _likeliest([line.box for line in lines], own, rivals, window.page)
    return _first_name(order[:_MOST_LINES], lambda n: ocr.read([lines[n].crop])[0])


def read_cut_out(ocr: CheckedOcr, image: Grey) -> Caption:
    """The print that was cut out together with a signature, from the bottom of the signature down."""
    scale = min(_PAGE_PIXELS / _PAGE_IN_SIGNATURES[0] / max(image.shape), 1)
    size = max(round(image.shape[1] * scale), 1), max(round(len(image) * scale), 1)
    lines = ocr.find_lines(np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.uint8))
    lines = [line for line in lines if line.box.height < size[1] / 3]
    order = sorted(range(len(lines)), key=lambda n: (lines[n].box.y < size[1] / 3, lines[n].box.y))
    return _first_name(order[:_MOST_LINES], lambda n: ocr.read([lines[n].crop])[0])


def _window(shape: tuple[int, ...], box: Box, angle: float) -> tuple[_Window, Box]:
    """The window, and the signature's box in it."""
    centre = box.x + box.width / 2, box.y + box.height / 2
    turn = np.asarray(cv2.getRotationMatrix2D(centre, angle, 1), np.float64)
    width, height = _upright_size(box, abs(turn[0, 0]), abs(turn[0, 1]))
    least, most = (max(width, height) * share for share in _PAGE_IN_SIGNATURES)
    page = min(max(min(shape), least), most)
    scale = min(_PAGE_PIXELS / page, 1.5)
    turn[:, 2] -= (
        box.x + (box.width - width) / 2 - _BESIDE * page,
        box.y + (box.height - height) / 2 - _ABOVE * page,
    )
    size = round(scale * (width + 2 * _BESIDE * page)), round(scale * (height + (_ABOVE + _BELOW) * page))
    own = Box(*(round(scale * value) for value in (_BESIDE * page, _ABOVE * page, width, height)))
    return _Window(np.asarray(scale * turn, np.float64), size, scale * page), own


def _upright_size(box: Box, cos: float, sin: float) -> tuple[float, float]:
    """The size of a signature whose box on a turned page is `box`. Near 45 degrees it can only be guessed."""
    if abs(spread := cos**2 - sin**2) > 0.4:
        width, height = (
            (box.width * cos - box.height * sin) / spread,
            (box.height * cos - box.width * sin) / spread,
        )
        if min(width, height) > 0.15 * max(width, height) or min(cos, sin) < 0.01:
            return width, height
    both = (box.width + box.height) / (cos + sin)
    return 0.75 * both, 0.25 * both


def _cut(grey: Grey, window: _Window) -> Grey:
    """The window's pixels. A fine scan is first shrunk by a whole factor, which keeps thin strokes."""
    to_page = cv2.invertAffineTransform(window.from_page)
    corners = np.array([(x, y, 1) for x in (0, window.size[0]) for y in (0, window.size[1])]) @ to_page.T
    left, top = np.clip(corners.min(axis=0), 0, np.array(grey.shape[::-1]) - 1).astype(int)
    right, bottom = np.maximum(corners.max(axis=0).astype(int), (left, top)) + 1
    part = grey[top:bottom, left:right]
    factor = max(min(int(np.hypot(*to_page[0, :2]) + 0.35), *part.shape), 1)
    if factor > 1:
        height, width = (side // factor for side in part.shape)
        part = np.asarray(
            cv2.resize(
                part[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA
            ),
            np.uint8,
        )
    to_page[:, 2] -= left, top
    paper = float(np.median(part[::8, ::8]))
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(
        cv2.warpAffine(part, to_page / factor, window.size, flags=flags, borderValue=paper), np.uint8
    )


def _likeliest(lines: Sequence[Box], own: Box, rivals: Sequence[Box], page: float) -> list[int]:
    """The lines that can be this signature's name, and are no nearer to being another's."""
    costs = {}
    for number, line in enumerate(lines):
        cost = _remoteness(line, own, page)
        if cost < np.inf and all(cost <= _remoteness(line, rival, page) for rival in rivals):
            costs[number] = cost
    return sorted(costs, key=costs.__getitem__)


def _remoteness(line: Box, signature: Box, page: float) -> float:
    """Names stand below a signature, less often beside it, and least often above it."""
    if not 2 * line.height < line.width < _LONGEST_LINE * line.height:
        return np.inf
    apart = max(line.x - signature.x - signature.width, signature.x - line.x - line.width) / page
    middle = line.y + line.height / 2
    down, up = (middle - signature.y - signature.height) / page, (signature.y - middle) / page
    lower_half = middle > signature.y + 0.45 * signature.height
    if apart < 0.02 and lower_half and down < _BELOW:
        # A row within the box that is as tall as handwriting is tried after the print below it.
        written = down < 0 and line.height > 0.017 * page
        return 0.04 if written else abs(down) * (1 if down > 0 else 0.3) + max(apart + 0.03, 0)
    # To the left of a letter's signature stand those who get copies.
    if 0 <= apart < (0.8 * _BESIDE if line.x > signature.x else 0.1) and up < 0 and down < 0.025:
        return 0.06 + apart / 3
    if apart < 0 and not lower_half and up < _ABOVE and line.width < 0.4 * page:
        return 0.14 + up
    return np.inf


def _first_name(order: Sequence[int], read: Callable[[int], Reading]) -> Caption:
    texts: list[str] = []
    for number in order:
        reading = read(number)
        text = " ".join("".join(c if c.isprintable() else " " for c in reading.text).split())
        if is_addressed(text):
            break
        if text and reading.score >= _SURE:
            texts.append(text)
            if name := name_in(text):
                return Caption("\n".join(texts), name)
    return Caption("\n".join(texts))
