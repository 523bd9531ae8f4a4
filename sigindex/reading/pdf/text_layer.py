"""A page's own text, as lines with their places. Text that does not say what it shows is left out."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from sigindex.contracts import Box
from sigindex.reading.pdf.rendering import ViewGrid
from sigindex.reading.scan import Scan, TextLine

# A gap of this many times the height of the type lies between columns, not words.
COLUMN_GAP = 1.5
# A dense newspaper page has a fifth of this.
MAX_CHARACTERS = 200_000
# A line may have a bullet or a tick from a symbol font.
MAX_UNKNOWN_SHARE = 0.2
# If more than this share of a page's text is unsound, the rest is not believed either.
MAX_UNSOUND_SHARE = 0.5
# UTF-8 that was taken for a Western code page, or another alphabet that was.
MOJIBAKE = re.compile("[ÂÃÐÑ][\x80-\xbf\u0152-\u0192\u2013-\u2122]|â€|[À-ÖØ-öø-ÿ]{5}")
# Prose in the Latin alphabet has a third or more of vowels. A font with a wrong map has whatever it hits.
MIN_VOWEL_SHARE, MIN_LETTERS_TO_JUDGE = 0.24, 60
MIN_ALPHANUMERIC_SHARE = 0.6
HYPHEN_AT_LINE_END = 2


@dataclass
class _Run:
    """`corners` holds the left, bottom, right and top of each character that is not a space."""

    visible: bool
    characters: list[str] = field(default_factory=list)
    corners: list[tuple[float, float, float, float]] = field(default_factory=list)
    unknown: int = 0

    @property
    def text(self) -> str:
        joined = "".join(self.characters).encode("utf-16", "surrogatepass").decode("utf-16", "ignore")
        return " ".join(unicodedata.normalize("NFKC", joined).split())

    @property
    def is_sound(self) -> bool:
        known = self.unknown <= MAX_UNKNOWN_SHARE * (self.unknown + len(self.corners))
        return known and not MOJIBAKE.search("".join(self.characters))


def lines_of(page: pdfium.PdfPage, grid: ViewGrid, scan: Scan) -> list[TextLine]:
    with closing(page.get_textpage()) as text_page:
        runs = list(_runs(text_page))
    sound = [run for run in runs if run.is_sound and run.corners]
    total = sum(run.unknown + len(run.corners) for run in runs)
    if sum(len(run.corners) for run in sound) < (1 - MAX_UNSOUND_SHARE) * total:
        return []
    if not _reads_as_language(" ".join(run.text for run in sound)):
        return []
    lines = []
    for run in sound:
        points = grid.points(np.reshape(run.corners, (-1, 2)))
        low, high = np.floor(points.min(axis=0)).clip(0), np.minimum(np.ceil(points.max(axis=0)), grid.size)
        if (low < high).all() and run.text:
            lines.append(TextLine(run.text, scan.from_view(Box(*map(int, (*low, *high - low)))), run.visible))
    return lines


def _runs(text_page: pdfium.PdfTextPage) -> Iterator[_Run]:
    run, box, handle = None, pdfium_c.FS_RECTF(), text_page.raw
    for index in range(min(text_page.count_chars(), MAX_CHARACTERS)):
        code = pdfium_c.FPDFText_GetUnicode(handle, index)
        character = "-" if code == HYPHEN_AT_LINE_END else chr(code) if code <= 0x10FFFF else "\ufffd"
        unmapped = pdfium_c.FPDFText_HasUnicodeMapError(handle, index) == 1
        if character.isspace() and not unmapped:
            if run:
                run.characters.append(" ")
            continue
        pdfium_c.FPDFText_GetLooseCharBox(handle, index, box)
        corners = (box.left, box.bottom, box.right, box.top)
        if run is None or (run.corners and _lies_apart(run.corners[-1], corners, handle, index)):
            if run:
                yield run
            mode = pdfium_c.FPDFTextObj_GetTextRenderMode(pdfium_c.FPDFText_GetTextObject(handle, index))
            run = _Run(visible=mode != pdfium_c.FPDF_TEXTRENDERMODE_INVISIBLE)
        if unmapped or character == "\ufffd" or unicodedata.category(character) in ("Cc", "Co", "Cn"):
            run.unknown += 1
        else:
            run.characters.append(character)
            run.corners.append(corners)
    if run:
        yield run


def _lies_apart(last: tuple[float, ...], box: tuple[float, ...], handle: object, index: int) -> bool:
    """Whether a character starts another line or column, whichever way the text runs."""
    upright = abs(np.sin(pdfium_c.FPDFText_GetCharAngle(handle, index))) < 0.7
    along, across = (0, 1) if upright else (1, 0)
    heights = last[across + 2] - last[across], box[across + 2] - box[across]
    shared = min(last[across + 2], box[across + 2]) - max(last[across], box[across])
    gap = max(box[along] - last[along + 2], last[along] - box[along + 2])
    return shared < min(heights) / 2 or gap > COLUMN_GAP * max(heights)


def _reads_as_language(text: str) -> bool:
    # Lines to sign on and leaders say nothing either way.
    marks = re.sub(r"[\s._-]", "", unicodedata.normalize("NFD", text))
    marks = "".join(each for each in marks if not unicodedata.category(each).startswith("M"))
    if len(marks) < MIN_LETTERS_TO_JUDGE:
        return True
    latin = re.findall("[a-z]", marks.lower())
    vowels = sum(each in "aeiouy" for each in latin)
    mostly_latin = len(latin) >= max(MIN_LETTERS_TO_JUDGE, len(marks) / 2)
    if mostly_latin and vowels < MIN_VOWEL_SHARE * len(latin):
        return False
    return sum(map(str.isalnum, marks)) >= MIN_ALPHANUMERIC_SHARE * len(marks)
