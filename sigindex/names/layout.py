"""Says from their places alone which lines can be a signer's name, so that only those are read."""

import math
from collections.abc import Sequence

from sigindex.contracts import Box
from sigindex.names.windows import ABOVE, BELOW, BESIDE

_LONGEST_LINE = 45  # In its own heights. Longer ones are sentences.
_TALLEST_PRINT = 0.017  # Of the page's width: the capitals of 14 points.
_LIST = 3  # So many lines under each other, to the left of a signature, are those who get copies.


def likeliest(lines: Sequence[Box], own: Box, rivals: Sequence[Box], page: float) -> list[int]:
    """The lines that can be this signature's name, and are no nearer to being another's."""
    costs = {}
    for number, line in enumerate(lines):
        cost = _remoteness(line, own, page)
        if cost < math.inf and all(cost <= _remoteness(line, rival, page) for rival in rivals):
            listed = sum(
                abs(o.x - line.x) < line.height and abs(o.y - line.y) < 5 * line.height for o in lines
            )
            if line.x + line.width > own.x or listed < _LIST:
                costs[number] = cost
    return sorted(costs, key=costs.__getitem__)


def may_be_written(line: Box, signature: Box, page: float) -> bool:
    """Whether a line may be the signature itself: neat handwriting stands on a baseline too."""
    down = (line.y + line.height / 2 - signature.y) / max(signature.height, 1)
    across = line.x < signature.x + signature.width and signature.x < line.x + line.width
    return across and 0.25 < down < (1 if line.height > _TALLEST_PRINT * page else 0.65)


def _remoteness(line: Box, signature: Box, page: float) -> float:
    """Names stand below a signature, less often beside it, and least often above it."""
    if not 2 * line.height < line.width < _LONGEST_LINE * line.height:
        return math.inf
    apart = max(line.x - signature.x - signature.width, signature.x - line.x - line.width) / page
    middle = line.y + line.height / 2
    down, up = (middle - signature.y - signature.height) / page, (signature.y - middle) / page
    lower_half = middle > signature.y + 0.45 * signature.height
    if apart < 0.02 and lower_half and down < BELOW:
        if may_be_written(line, signature, page):
            return 0.04
        return (down if down > 0 else -0.3 * down) + max(apart + 0.03, 0)
    if 0 <= apart < (0.8 * BESIDE if line.x > signature.x else 0.1) and up < 0 and down < 0.025:
        return 0.06 + apart / 3
    if apart < 0 and not lower_half and up < ABOVE and line.width < 0.4 * page:
        return 0.14 + up
    return math.inf


def reading_place(line: Box, lines: Sequence[Box]) -> tuple[int, int]:
    """Sorts `lines` from the top, and the parts of one row from the left."""
    return min(other.y for other in lines if 2 * abs(other.y - line.y) <= line.height), line.x


def right_of(label: Box, lines: Sequence[Box], page: float) -> list[int]:
    """The lines that a label such as "From:" stands before, from the top."""
    return sorted(
        (
            number
            for number, line in enumerate(lines)
            if 0 <= line.x - label.x - label.width < 0.15 * page
            and abs(line.y + line.height / 2 - label.y - label.height / 2)
            < 1.3 * max(line.height, label.height)
        ),
        key=lambda number: lines[number].y,
    )
