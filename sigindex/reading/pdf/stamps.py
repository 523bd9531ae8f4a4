"""A few words over a scan, such as a Bates number. PDFium draws them alone, far faster than the page."""

import ctypes
from contextlib import closing
from typing import Any

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c
from numpy.typing import NDArray

from sigindex.reading.pdf.rendering import ViewGrid

MOST_STAMPS = 8
# Smoothing and a font's substitute can reach this many of the viewer's pixels beyond the stated bounds.
OVERHANG = 20


def is_stamp(drawn: Any) -> bool:
    """Text, also within a form."""
    if (count := pdfium_c.FPDFFormObj_CountObjects(drawn)) < 0:
        return bool(pdfium_c.FPDFPageObj_GetType(drawn) == pdfium_c.FPDF_PAGEOBJ_TEXT)
    return count <= MOST_STAMPS and all(
        is_stamp(pdfium_c.FPDFFormObj_GetObject(drawn, n)) for n in range(count)
    )


def stamped(
    pixels: NDArray[np.uint8], page: pdfium.PdfPage, grid: ViewGrid, places: tuple[int, ...]
) -> NDArray[np.uint8]:
    """The page's `pixels` under its objects at `places`. All its other objects are taken off `page`."""
    rows = np.zeros(len(pixels), np.bool_)
    for place in reversed(range(pdfium_c.FPDFPage_CountObjects(page))):
        drawn = pdfium_c.FPDFPage_GetObject(page, place)
        if place in places:
            rows[_rows_of(drawn, grid, len(pixels) / grid.size[1])] = True
        elif pdfium_c.FPDFPage_RemoveObject(page, drawn):
            pdfium_c.FPDFPageObj_Destroy(drawn)
    for top, bottom in np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2).tolist():
        layer = _band(page, pixels.shape, top, bottom)
        ys, xs = np.nonzero(layer[..., 3])
        ink, cover = layer[ys, xs, 2::-1], layer[ys, xs, 3:] / np.float32(255)
        if pixels.ndim == 2 and (ink != ink[:, :1]).any():
            pixels = np.repeat(pixels[..., None], 3, axis=2)
        planes = np.atleast_3d(pixels)
        under = planes[top + ys, xs]
        planes[top + ys, xs] = (cover * ink[:, : planes.shape[2]] + (1 - cover) * under).round()
    return pixels


def _rows_of(drawn: Any, grid: ViewGrid, scale: float) -> slice:
    bounds = [ctypes.c_float() for _ in range(4)]
    if not pdfium_c.FPDFPageObj_GetBounds(drawn, *bounds):
        return slice(None)
    top, bottom = np.sort(grid.points(np.array([each.value for each in bounds]).reshape(2, 2))[:, 1])
    if not np.isfinite([top, bottom]).all():
        return slice(None)
    return slice(max(int(scale * (top - OVERHANG)), 0), max(int(scale * (bottom + OVERHANG)) + 1, 0))


def _band(page: pdfium.PdfPage, shape: tuple[int, ...], top: int, bottom: int) -> NDArray[np.uint8]:
    """Some rows of a page that has `shape`, as BGRA on a clear ground."""
    with closing(pdfium.PdfBitmap.new_native(shape[1], bottom - top, pdfium_c.FPDFBitmap_BGRA)) as bitmap:
        bitmap.fill_rect((0, 0, 0, 0), 0, 0, shape[1], bottom - top)
        pdfium_c.FPDF_RenderPageBitmap(bitmap, page, 0, -top, shape[1], shape[0], 0, 0)
        return bitmap.to_numpy()  # The buffer is Python's, and outlives the bitmap.
