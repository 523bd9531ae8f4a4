"""Lifts one page out of a PDF, as a PDF of its own that looks the same."""

import io
from contextlib import closing
from typing import BinaryIO

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c
from PIL import Image

# The copy is compared with the page at this many pixels along the longer side.
CHECK_SIDE = 600
# Edges may be smoothed a little differently. A pixel that differs by this much shows something else,
_OTHER_TONE = 96
# and this many of them are more than a stray dot.
_STRAY_PIXELS = 12


def lifted(file: BinaryIO, password: str | None, number: int, shown: Image.Image) -> bytes | None:
    """Form fields and annotations become part of the page, since they do not show without their form.

    None if the copy would not look as the page is `shown`: it may have a layer that only the whole
    document knows to hide, or lie in a damaged file whose pages PDFium counts in its own way.
    """
    data = io.BytesIO()
    try:
        with closing(_opened(file, password)) as pdf, closing(pdfium.PdfDocument.new()) as copy:
            pdf.init_forms()
            with closing(pdf[number - 1]) as page:
                if pdfium_c.FPDFPage_GetAnnotCount(page):
                    _drawn(page, shown.size)  # This gives an appearance to the annotations that lack one.
                    pdfium_c.FPDFPage_Flatten(page, pdfium_c.FLAT_NORMALDISPLAY)
            copy.import_pages(pdf, [number - 1])
            copy.save(data)
        with closing(pdfium.PdfDocument(data.getvalue())) as copy, closing(copy[0]) as page:
            drawn = _drawn(page, shown.size, annotations=False)
    except pdfium.PdfiumError:
        return None
    differences = np.asarray(drawn.convert("L"), np.int16) - np.asarray(shown.convert("L"))
    return data.getvalue() if np.count_nonzero(abs(differences) >= _OTHER_TONE) < _STRAY_PIXELS else None


def _opened(file: BinaryIO, password: str | None) -> pdfium.PdfDocument:
    """One password serves a whole folder, in which other files open without it."""
    try:
        return pdfium.PdfDocument(file)
    except pdfium.PdfiumError:
        return pdfium.PdfDocument(file, password)


def _drawn(page: pdfium.PdfPage, size: tuple[int, int], annotations: bool = True) -> Image.Image:
    with closing(pdfium.PdfBitmap.new_native(*size, pdfium_c.FPDFBitmap_BGR)) as bitmap:
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, *size)
        pdfium_c.FPDF_RenderPageBitmap(bitmap, page, 0, 0, *size, 0, pdfium_c.FPDF_ANNOT * annotations)
        return bitmap.to_pil().copy()
