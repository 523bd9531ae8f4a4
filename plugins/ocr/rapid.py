"""The default OCR: a small network reads first, and RapidOCR's is loaded only for what that is unsure of."""

from collections.abc import Sequence
from dataclasses import replace

from sigindex.contracts import Grey, Line, Reading
from sigindex_plugins.ocr import large, lines, small
from sigindex_plugins.ocr.alphabet import LETTERS, UNKNOWN

SURE_CHARACTER = 0.6  # A line with a weaker one is read again.
PREFERRED = 0.03  # Of two readings that score about the same, the large network's is more often right.
LIKE_HANDWRITING = 0.3  # From this chance, a line is not read again.
SURE_OF_OTHER_SCRIPT = 0.8


class RapidOcr:
    """Print in Latin, Cyrillic, Greek, Chinese and Japanese script, by two networks (the default)."""

    scripts = ("LATIN", "CYRILLIC", "GREEK", "CJK", "HIRAGANA", "KATAKANA")

    @property
    def version(self) -> str:
        return f"3-{small.NETWORK.digest}-{large.model().stem}"

    def find_lines(self, image: Grey) -> list[Line]:
        return lines.find_lines(image)

    def skim(self, crops: Sequence[Grey]) -> list[Reading]:
        return [small.read(crop).reading for crop in crops]

    def read(self, crops: Sequence[Grey]) -> list[Reading]:
        """One by one: on one thread a batch is no faster, and its padding would change the readings."""
        return [_read(crop) for crop in crops]


def _read(crop: Grey) -> Reading:
    result = small.read(crop)
    first = result.reading
    if result.weakest >= SURE_CHARACTER or result.handwriting >= LIKE_HANDWRITING or _only_cyrillic(first):
        return first
    second = large.read(crop)
    # A script that the large network lacks too comes out as Latin letters and stray ideographs.
    if UNKNOWN in first.text and second.score < SURE_OF_OTHER_SCRIPT:
        return first
    return replace(second, script_font=first.script_font) if second.score + PREFERRED > first.score else first


def _only_cyrillic(reading: Reading) -> bool:
    """The large network has no Cyrillic, and would be sure of the Latin letters that look alike."""
    return reading.score > 0.7 and 2 * sum(c in LETTERS["CYRILLIC"] for c in reading.text) > len(reading.text)
