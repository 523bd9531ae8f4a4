"""Takes printed characters out of a signature block (the recogniser paper's figure 2).

Letters of one height on one line mark a printed zone. In a zone, only the strokes that come in from
outside it are kept, which also frees them of the letters they touch.
"""

import cv2
import numpy as np

from sigindex.contracts import Box, Grey
from sigindex_plugins.common.boxes import enclosing
from sigindex_plugins.papers.imaging.masks import Mask, as_grey, ink_mask

MIN_LETTERS = 4
MIN_LETTER_HEIGHT = 5
# Print is small beside a signature: a letter is at most this share of the tallest component's height.
MAX_LETTER_SHARE = 0.4
# In letter heights: how far the feet on one line may differ, and the widest gap in a zone.
BASELINE_SLACK, MAX_GAP = 0.15, 3.0


def without_print(crop: Grey) -> Grey:
    ink = ink_mask(crop)
    zones = np.zeros_like(ink)
    depth = 0
    for x, y, width, height in printed_zones(ink):
        # The zone reaches sideways over the letters that the signature hides, and down over descenders.
        zones[max(y - 1, 0) : y + height + height // 4, max(x - height, 0) : x + width + height] = 1
        depth = max(depth, height)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(ink)
    kept = ink & (1 - zones)
    if depth:
        # The tips of letters that stick out of a zone are no strokes.
        kept &= (stats[:, 3] > 1.5 * depth)[np.asarray(labels, np.intp)] | ~np.isin(
            labels, labels[(ink & zones) > 0]
        )
    for _ in range(2 * depth // 3):
        kept = np.asarray(cv2.dilate(kept, np.ones((3, 3), np.uint8)), np.uint8) & ink
    return as_grey(kept)


def printed_zones(ink: Mask) -> list[Box]:
    """The boxes of runs of small components that stand on one line."""
    stats = cv2.connectedComponentsWithStats(ink)[2][1:]
    tallest = MAX_LETTER_SHARE * stats[:, 3].max(initial=0)
    letters = sorted(Box(*row[:4]) for row in stats.tolist() if MIN_LETTER_HEIGHT <= row[3] <= tallest)
    runs: list[list[Box]] = []
    for letter in letters:
        run = next((run for run in reversed(runs) if _follows(run[-1], letter)), None)
        if run is None:
            runs.append([letter])
        else:
            run.append(letter)
    return [enclosing(run) for run in runs if len(run) >= MIN_LETTERS]


def _follows(last: Box, letter: Box) -> bool:
    height = max(last.height, letter.height)
    level = abs(last.y + last.height - letter.y - letter.height) <= BASELINE_SLACK * height
    alike = height <= 2 * min(last.height, letter.height)
    return level and alike and letter.x - last.x - last.width <= MAX_GAP * height
