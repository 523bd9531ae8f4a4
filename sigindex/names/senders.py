"""Finds whom a page is from, by its head: a memo's "From", or the name on personal notepaper.

Such pages are signed without a typed name.
"""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sigindex.contracts import Box, Grey, Line
from sigindex.names.layout import right_of
from sigindex.names.parsing import name_in
from sigindex.plugin_host.checked import CheckedOcr

# The label of a printed form is small and faint, so "From" is known with a letter misread.
_FROM = re.compile(r"\W*(?:(?i:f[r:]?[oaec](?:m|rn)|fron)(?![a-z])|(?i:von|van|de|da|от)\s*:)\W*")
_LABEL = (1.8, 6.5)  # The width of "From:" in its own heights.
_TAB = 0.75  # The gap after a label, in heights of the line. It is wider than the line's spaces too.
_MOST_LABELS = 4
_INK = 160
_NAME = (5, 24)  # The width of a name alone, in its own heights.
_INITIAL = re.compile(r"\b[A-Z]\.\s*\w")
_DATE = re.compile(r"\d")


def sender_in_text(lines: Sequence[tuple[str, Box]], page: float) -> tuple[str, str] | None:
    """The sender's line and name, from a PDF's text."""
    for text, box in lines:
        if (label := _FROM.match(text)) and (":" in label[0] or label[0] == text):
            following = right_of(box, [box for _, box in lines], page)
            return _first([text] if text[label.end() :] else [lines[number][0] for number in following])
    return _on_notepaper([box for _, box in lines], lambda number: lines[number][0], page)


def sender_in_print(ocr: CheckedOcr, head: Grey, page: float) -> tuple[str, str] | None:
    """The same by OCR, from the picture of the page's head."""
    lines = ocr.find_lines(head)
    return (
        _after_label(ocr, lines, page)
        or _second_field(
            ocr, [field for line in lines if line.box.x < 0.4 * page and (field := _field(head, line))]
        )
        or _on_notepaper([line.box for line in lines], lambda n: ocr.read([lines[n].crop])[0].text, page)
    )


def _after_label(ocr: CheckedOcr, lines: Sequence[Line], page: float) -> tuple[str, str] | None:
    """At first, only the words that have the length and the place of a label are read."""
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


def _second_field(ocr: CheckedOcr, fields: Sequence[Line]) -> tuple[str, str] | None:
    """A printed form's labels can be too small to read. Its first field is then To, and its second From."""
    fields = sorted(fields, key=lambda field: field.box.y)
    for first in fields:
        x, y, _, height = first.box
        top, *below = (field for field in fields if abs(field.box.x - x) < 1.5 * height)
        if top is first and below and below[0].box.y - y > 2 * height:
            sender = _first([ocr.read([below[0].crop])[0].text])
            if sender and not _DATE.search(ocr.read([first.crop])[0].text[:20]):
                return sender
    return None


def _field(head: Grey, line: Line) -> Line | None:
    """What stands after a label in much smaller print, which may have been found as a part of the line."""
    x, y, width, height = line.box
    inked = np.flatnonzero((line.crop[:, : 5 * height] < _INK).any(axis=0))
    gaps = np.flatnonzero(np.diff(inked) > _TAB * height)
    for start in (*inked[gaps[:1] + 1] - inked[:1], 0):
        left, right = (max(x + start - reach, 0) for reach in (5 * height, height // 2))
        marks = head[max(y - height // 2, 0) : y + 3 * height // 2, left:right] < _INK
        if 0.1 < marks.any(axis=1).sum() / height < 0.85 and marks.any(axis=0).sum() > 0.25 * height:
            return Line(Box(x + int(start), y, width - int(start), height), line.crop[:, start:].copy())
    return None


def _on_notepaper(boxes: Sequence[Box], text_of: Callable[[int], str], page: float) -> tuple[str, str] | None:
    """The topmost print, if it is a name in capitals, alone and away from the margin where addressees stand.

    It needs an initial, since many firms are called after a person.
    """
    for number in sorted(range(len(boxes)), key=lambda n: boxes[n].y)[:2]:
        x, y, width, height = box = boxes[number]
        alone = not any(
            other is not box and abs(other.y - y) < 2.5 * height and abs(other.x - x) < width
            for other in boxes
        )
        if alone and x > 0.15 * page and _NAME[0] < width / height < _NAME[1]:
            text = text_of(number)
            if (
                text.isupper()
                and _INITIAL.search(text)
                and (name := name_in(text))
                and len(name) > 0.8 * len(text)
            ):
                return text, name
    return None


def _first(texts: Iterable[str]) -> tuple[str, str] | None:
    return next(((text, name) for text in texts if (name := name_in(text))), None)


def _end_of_label(line: Line) -> int:
    """The column of the crop after a first word of a label's length, if the line's widest gap follows it."""
    height = line.box.height
    inked = np.flatnonzero((line.crop < _INK).any(axis=0))
    if len(gaps := np.diff(inked)) == 0 or gaps[at := gaps.argmax()] <= _TAB * height:
        return 0
    return int(inked[at] + gaps[at] // 2) if _LABEL[0] < (inked[at] - inked[0]) / height < _LABEL[1] else 0
