"""Finds whom a memo is from. A memo is signed without a typed name, since that stands at its head."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from sigindex.contracts import Box, Line
from sigindex.names.layout import right_of
from sigindex.names.parsing import name_in
from sigindex.plugin_host.checked import CheckedOcr

# The label of a printed form is small and faint, so "From" is known with a letter misread.
_FROM = re.compile(r"\W*(?:(?i:f[r:]?[oaec](?:m|rn)|fron)(?![a-z])|(?i:von|van|de|da|от)\s*:)\W*")
_LABEL = (1.8, 6.5)  # The width of "From:" in its own heights.
_TAB = 0.75  # The gap after a label, in heights of the line. It is wider than the line's spaces too.
_MOST_LABELS = 4


def sender_in_text(lines: Sequence[tuple[str, Box]], page: float) -> tuple[str, str] | None:
    """The sender's line and name, from a PDF's text."""
    for text, box in lines:
        if (label := _FROM.match(text)) and (":" in label[0] or label[0] == text):
            following = right_of(box, [box for _, box in lines], page)
            return _first([text] if text[label.end() :] else [lines[number][0] for number in following])
    return None


def sender_in_print(ocr: CheckedOcr, lines: Sequence[Line], page: float) -> tuple[str, str] | None:
    """The same by OCR, which first reads only the words that have the length and the place of a label."""
    boxes = [line.box for line in lines]
    labels = []
    for line in sorted(lines, key=lambda line: line.box.y):
        if _LABEL[0] < line.box.width / line.box.height < _LABEL[1]:
            if following := right_of(line.box, boxes, page):
                labels.append((line.crop, [lines[number].crop for number in following[:2]]))
        elif line.box.width < 0.5 * page and (end := _end_of_label(line)):
            labels.append((line.crop[:, :end].copy(), [line.crop[:, end:].copy()]))
    for label, rest in labels[:_MOST_LABELS]:
        if _FROM.match(ocr.read([label])[0].text):
            return _first(ocr.read([crop])[0].text for crop in rest)
    return None


def _first(texts: Iterable[str]) -> tuple[str, str] | None:
    return next(((text, name) for text in texts if (name := name_in(text))), None)


def _end_of_label(line: Line) -> int:
    """The column of the crop after a first word of a label's length, if the line's widest gap follows it."""
    height = line.box.height
    inked = np.flatnonzero((line.crop < 160).any(axis=0))
    if len(gaps := np.diff(inked)) == 0 or gaps[at := gaps.argmax()] <= _TAB * height:
        return 0
    return int(inked[at] + gaps[at] // 2) if _LABEL[0] < (inked[at] - inked[0]) / height < _LABEL[1] else 0
