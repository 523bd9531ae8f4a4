"""The pages of a PDF: each is checked for what is missing, and then taken from its one picture or drawn."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c
from PIL import Image

from sigindex import defaults
from sigindex.contracts import Box, Page
from sigindex.errors import UnreadableError
from sigindex.reading.colour import page_of
from sigindex.reading.digital.signature import DigitalSignature
from sigindex.reading.document import Document
from sigindex.reading.failures import despite_damage
from sigindex.reading.options import ReadOptions, check_pixels
from sigindex.reading.pdf import engine
from sigindex.reading.pdf.attachments import attached, is_cover
from sigindex.reading.pdf.contents import Contents, contents_of
from sigindex.reading.pdf.fields import NO_VIEW, SignatureField, signature_fields
from sigindex.reading.pdf.images import CUT_SHORT, UNDECODABLE, PdfImage
from sigindex.reading.pdf.only_text import fonts_of_text_page, is_ordinary
from sigindex.reading.pdf.rendering import (
    DPI,
    PIXEL_BUDGET,
    ViewGrid,
    detector_scale,
    render,
    reveal_annotations,
)
from sigindex.reading.pdf.scanned import Scanned, lone_picture, placed
from sigindex.reading.pdf.stamps import stamped
from sigindex.reading.pdf.structure import Structure
from sigindex.reading.pdf.text_layer import PageText
from sigindex.reading.pillow_guard import pillow_guard
from sigindex.reading.scan import Scan
from sigindex.reading.streams import Watched

# PDFium keeps every image that it has read until the document is closed.
PAGES_PER_OPENING = 32
# The largest that the standard allows.
MAX_USER_UNIT = 75_000


class PdfDocument(Document):
    def __init__(self, file: Watched, options: ReadOptions) -> None:
        super().__init__(file, "PDF", options)
        self._structure = Structure(self._file, options)
        self._objects = self._structure.objects
        self._pages_present, self._cut_off = len(self._structure.pages), self._structure.cut_off
        if is_cover(self._structure, options.max_unpacked):
            raise UnreadableError(engine.PROTECTED)
        form = self._objects.dictionary(self._objects.catalog.get("AcroForm"))
        if "XFA" in form and self._objects.get(self._objects.catalog.get("NeedsRendering")):
            raise UnreadableError("a dynamic XFA form, which has no pages of its own; print it to PDF first")
        self._pdf: pdfium.PdfDocument | None = None
        self._pages_loaded = 0
        self._searched = False
        self._revealed: set[int] = set()
        self._sound_images: set[int] = set()
        self.resources.callback(self._close_pdf)

    def signatures(self) -> list[DigitalSignature]:
        with self._reading():
            if not (filled := [field for field in self._signature_fields if field.value]):
                return []
            from sigindex.reading.pdf.signatures import SignedPdf

            signed, found = SignedPdf(self._file, self._structure, self._options), []
            for field in filled:
                if signatures := signed.signatures(field.value):
                    page, box = next(self._places(field), (1, None))
                    found += [replace(signatures[0], page=page, box=box), *signatures[1:]]
            return found

    def empty_signature_fields(self) -> list[tuple[int, Box]]:
        with self._reading():
            return [
                place for field in self._signature_fields if not field.value for place in self._places(field)
            ]

    @cached_property
    def _signature_fields(self) -> list[SignatureField]:
        return signature_fields(self._structure)

    def _places(self, field: SignatureField) -> Iterator[tuple[int, Box]]:
        for index, corners in field.places:
            box = None
            with despite_damage(), self._page(index) as (_, grid):
                box = grid.box(corners)
            if box:
                yield index + 1, box

    @property
    def has_members(self) -> bool:
        with self._reading():
            return any(attached(self._structure))

    def _read(self, index: int) -> Scan:
        contents = contents_of(self._objects, self._structure.page(index))
        with pillow_guard():
            scanned = None
            if image := lone_picture(self._objects, contents, self._options.max_pixels):
                with self._page(index) as (page, grid):
                    scanned = placed(image, page, grid)
                    text = PageText(page, index) if scanned and scanned.is_plain else None
                if scanned and text:
                    return text.added_to(self._picture(index, scanned), grid, covered=not scanned.stamps)
            self._check_images(contents)
        images = [PdfImage(self._objects, stream) for stream in contents.images.values()]
        colour = contents.painted or not all(image.is_grey for image in images)
        with self._page(index) as (page, grid):
            if scanned:
                pixels = render(page, *scanned.own_size, colour=colour)
                scan = Scan(page_of(pixels, scanned.picture.resolution.dpi), *grid.size, DPI)
                return PageText(page, index).added_to(scan, grid, covered=True)
            if contents.inline_images:
                inline = [PdfImage(self._objects, header) for header in contents.inline_headers]
                _check_inline_images(page, contents.own_inline_images, [*inline, *images])
            width, height = grid.size
            scale = detector_scale(grid.size, [image.size for image in images], self._options.max_pixels)
            pixels = render(page, width * scale, height * scale, colour=colour)
            scan = Scan(page_of(pixels, DPI * scale), width, height, DPI)
            return PageText(page, index, contents.annotated).added_to(scan, grid)

    def _read_text(self, index: int) -> Scan | None:
        families = fonts_of_text_page(self._objects, contents_of(self._objects, self._structure.page(index)))
        if families is None:
            return None
        with self._page(index) as (page, grid):
            if detector_scale(grid.size, [], self._options.max_pixels) < 1:
                return None
            text, paper = PageText(page, index), np.broadcast_to(np.uint8(255), grid.size[::-1])
            return (
                text.added_to(Scan(Page(paper, DPI), *grid.size, DPI), grid)
                if is_ordinary(text, families)
                else None
            )

    def _view(self, index: int, max_side: int) -> Image.Image:
        with self._page(index) as (page, grid):
            width, height = grid.size
            budget = min(PIXEL_BUDGET, self._options.max_pixels)
            scale = min(1, (budget / (width * height)) ** 0.5, max_side / max(width, height))
            return Image.fromarray(render(page, width * scale, height * scale, colour=True))

    def _picture(self, index: int, scanned: Scanned) -> Scan:
        """It is decoded while PDFium is free for other threads."""
        pixels, dpi = scanned.for_detector()
        if scanned.stamps:
            with self._page(index) as (page, grid):
                pixels = stamped(pixels, page, grid, scanned.stamps)
        return Scan(page_of(pixels, dpi), *scanned.size, DPI)

    def _check_images(self, contents: Contents) -> None:
        # The limit is on the page, which is drawn at its own size. Only an absurd image is refused.
        limits = ReadOptions(max_pixels=max(self._options.max_pixels, defaults.MAX_PIXELS))
        for number, stream in (contents.images | contents.masks).items():
            if number not in self._sound_images:
                image = PdfImage(self._objects, stream)
                check_pixels(limits, *image.size)
                image.check()
                self._sound_images.add(number)

    @contextmanager
    def _page(self, index: int) -> Iterator[tuple[pdfium.PdfPage, ViewGrid]]:
        entries = self._structure.page(index)
        unit = self._objects.number(entries.get("UserUnit"), 1)
        with engine.lock:
            pdf = self._opened()
            try:
                if "Annots" in entries and index not in self._revealed:
                    self._revealed.add(index)
                    if any(map(self._needs_revealing, self._objects.array(entries["Annots"]))):
                        reveal_annotations(pdf, index)
                with closing(pdf[index]) as page:
                    yield page, ViewGrid(page, unit if 0 < unit <= MAX_USER_UNIT else 1)
            finally:
                # PDFium remembers what it could not read as missing.
                if self._source.has_failed:
                    self._close_pdf()

    def _needs_revealing(self, listed: Any) -> bool:
        annotation = self._objects.dictionary(listed)
        is_field = self._objects.get(annotation.get("Subtype")) == "Widget"
        return is_field or bool(int(self._objects.number(annotation.get("F"))) & NO_VIEW)

    def _opened(self) -> pdfium.PdfDocument:
        if self._pages_loaded >= PAGES_PER_OPENING or self._searched != self._objects.searched:
            self._close_pdf()
        if self._pdf is None:
            self._pdf = engine.open_pdf(self._structure.file, None, self._structure.mending())
            self._pages_loaded, self._searched = 0, self._objects.searched
            self._revealed.clear()
            self._pdf.init_forms()
        self._pages_loaded += 1
        return self._pdf

    def _close_pdf(self) -> None:
        with engine.lock:
            if self._pdf is not None:
                self._pdf.close()
            self._pdf = None


def _check_inline_images(page: pdfium.PdfPage, expected: int, stated: list[PdfImage]) -> None:
    """PDFium does not say which of its images is which, so each is held to the least `stated` of its size."""
    images = list(page.get_objects(filter=[pdfium_c.FPDF_PAGEOBJ_IMAGE]))
    if len(images) < expected or any(engine.pixels_of(image.raw) is None for image in images):
        raise UnreadableError(UNDECODABLE)
    least = {each.size: each.least_bytes for each in sorted(stated, key=lambda each: -each.least_bytes)}
    for image in images:
        if (needed := least.get(image.get_px_size())) and engine.unfiltered_length(image.raw) < needed:
            raise UnreadableError(CUT_SHORT)
