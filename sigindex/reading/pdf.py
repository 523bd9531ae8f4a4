"""PDFs, rendered by PDFium with their layers, annotations and form fields."""

import io
import logging
import math
import re
import threading
from contextlib import closing
from typing import BinaryIO

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c
from numpy.typing import NDArray
from PIL import Image

from sigindex.errors import UnreadableError
from sigindex.reading.colour import page_of
from sigindex.reading.document import Document
from sigindex.reading.options import ReadOptions, check_pages
from sigindex.reading.scan import Scan
from sigindex.reading.streams import Watched

# Boxes are given at this resolution, whatever size the page was rendered at.
DPI = 200
POINTS_PER_INCH = 72
# An A2 sheet at 200 dpi. A larger page, such as a photo saved at 72 dpi, is rendered at a lower resolution.
PIXEL_BUDGET = 16_000_000
# PDFium keeps every image that it has read until the document is closed.
PAGES_PER_OPENING = 32
# Databases pad a PDF to any length, and web servers add a little text after its end.
PADDING, TAIL_BYTES = b"\0 \r\n", 16_384
WHITE = (255, 255, 255, 255)
PASSWORD_ADVICE = "set SIGINDEX_PASSWORD or use --password-file"

# PDFium allows one call at a time in a process, even on different documents. Every object of its is closed
# under this lock, so that none is left to the garbage collector of another thread.
_pdfium_lock = threading.RLock()

# Without a handler, Python prints pypdfium2's advice on XFA for forms that render well as they are.
logging.getLogger("pypdfium2").addHandler(logging.NullHandler())


class PdfDocument(Document):
    def __init__(self, file: Watched, options: ReadOptions) -> None:
        super().__init__(file, "PDF", options)
        self._cut_off = _is_cut_off(self._file)
        with _pdfium_lock:
            self._open()
            try:
                self._pages_present = len(self._pdf)
                check_pages(options, self._pages_present)
            except UnreadableError:
                self._pdf.close()
                raise

    @property
    def digital_signatures(self) -> int:
        with _pdfium_lock:
            fields = (
                pdfium_c.FPDF_GetSignatureObject(self._pdf, n)
                for n in range(pdfium_c.FPDF_GetSignatureCount(self._pdf))
            )
            return sum(pdfium_c.FPDFSignatureObj_GetContents(field, None, 0) > 0 for field in fields)

    def close(self) -> None:
        with _pdfium_lock:
            self._pdf.close()
        super().close()

    def _open(self) -> None:
        pdf = self._unlock()
        if pdf.get_formtype() == pdfium_c.FORMTYPE_XFA_FULL:
            pdf.close()
            raise UnreadableError("a dynamic XFA form, which has no pages of its own; print it to PDF first")
        pdf.init_forms()
        self._pdf = pdf
        self._pages_loaded = 0

    def _unlock(self) -> pdfium.PdfDocument:
        given = self._options.password
        # One password serves a whole folder, in which other files may open with the empty one.
        for password in [None, given] if given else [None]:
            try:
                return pdfium.PdfDocument(self._file, password)
            except pdfium.PdfiumError as error:
                if error.err_code == pdfium_c.FPDF_ERR_SECURITY:
                    raise UnreadableError("encrypted with a certificate or rights management") from error
                if error.err_code != pdfium_c.FPDF_ERR_PASSWORD:
                    cause = "the file is cut off" if self._cut_off else "no pages can be found in it"
                    raise UnreadableError(f"damaged PDF: {cause}") from error
        raise UnreadableError(f"{'wrong password' if given else 'needs a password'}; {PASSWORD_ADVICE}")

    def _read(self, index: int) -> Scan:
        with _pdfium_lock, closing(self._load(index)) as page:
            width, height = _view_size(page)
            scale = min(1, self._budget_scale(width, height))
            grey = _render(page, width * scale, height * scale, colour=True)
            if grey.min() == grey.max():
                _check_images(page)
        return Scan(page_of(grey, DPI * scale), width, height, DPI)

    def _view(self, index: int, max_side: int) -> Image.Image:
        with _pdfium_lock, closing(self._load(index)) as page:
            width, height = _view_size(page)
            scale = min(1, self._budget_scale(width, height), max_side / max(width, height))
            return Image.fromarray(_render(page, width * scale, height * scale, colour=True))

    def _budget_scale(self, width: int, height: int) -> float:
        return math.sqrt(min(PIXEL_BUDGET, self._options.max_pixels) / (width * height))

    def _load(self, index: int) -> pdfium.PdfPage:
        if self._pages_loaded >= PAGES_PER_OPENING:
            self._pdf.close()
            self._open()
        self._pages_loaded += 1
        page = self._pdf[index]
        # Fields are drawn by the form environment, which a file without a list of its fields does not get.
        if not self._pdf.formenv and _has_fields(page):
            with closing(page):
                pdfium_c.FPDFPage_Flatten(page, pdfium_c.FLAT_NORMALDISPLAY)
            page = self._pdf[index]
        return page


def _is_cut_off(file: BinaryIO) -> bool:
    """Whether the file ends among its objects. PDFium would show what is left of it as if it were whole."""
    start, tail = file.seek(0, io.SEEK_END), b""
    while start and len(tail) < TAIL_BYTES:
        end, start = start, max(0, start - TAIL_BYTES)
        file.seek(start)
        tail = (file.read(end - start) + tail).rstrip(PADDING)
    ending = re.split(rb"startxref|%%EOF", tail)
    return len(ending) == 1 or re.search(rb"\d \d+ obj", ending[-1]) is not None


def _has_fields(page: pdfium.PdfPage) -> bool:
    for index in range(pdfium_c.FPDFPage_GetAnnotCount(page)):
        annotation = pdfium_c.FPDFPage_GetAnnot(page, index)
        subtype = pdfium_c.FPDFAnnot_GetSubtype(annotation)
        pdfium_c.FPDFPage_CloseAnnot(annotation)
        if subtype == pdfium_c.FPDF_ANNOT_WIDGET:
            return True
    return False


def _view_size(page: pdfium.PdfPage) -> tuple[int, int]:
    width, height = (max(1, round(points * DPI / POINTS_PER_INCH)) for points in page.get_size())
    return width, height


def _render(page: pdfium.PdfPage, width: float, height: float, *, colour: bool) -> NDArray[np.uint8]:
    """Renders to an exact size: `PdfPage.render` rounds up, and makes a letter page 2,201 pixels high."""
    columns, rows = max(1, round(width)), max(1, round(height))
    layout = pdfium_c.FPDFBitmap_BGR if colour else pdfium_c.FPDFBitmap_Gray
    flags = pdfium_c.FPDF_ANNOT | (pdfium_c.FPDF_REVERSE_BYTE_ORDER if colour else 0)
    with closing(pdfium.PdfBitmap.new_native(columns, rows, layout, rev_byteorder=colour)) as bitmap:
        bitmap.fill_rect(WHITE, 0, 0, columns, rows)
        pdfium_c.FPDF_RenderPageBitmap(bitmap, page, 0, 0, columns, rows, 0, flags)
        if page.formenv:
            pdfium_c.FPDF_FFLDraw(page.formenv, bitmap, page, 0, 0, columns, rows, 0, flags)
        return bitmap.to_numpy()  # The buffer is Python's, and outlives the bitmap.


def _check_images(page: pdfium.PdfPage) -> None:
    """PDFium leaves out an image that it cannot decode, so a damaged scan would pass for a blank page."""
    for image in page.get_objects(filter=[pdfium_c.FPDF_PAGEOBJ_IMAGE]):
        bitmap = pdfium_c.FPDFImageObj_GetBitmap(image)
        if not bitmap:
            raise UnreadableError("damaged PDF: the image on this page cannot be decoded")
        pdfium_c.FPDFBitmap_Destroy(bitmap)
