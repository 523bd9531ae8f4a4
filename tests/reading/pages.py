"""A page whose one block of ink lies at a known place, and ways to store it and to find the block again."""

import io
import struct

import numpy as np
from PIL import Image

from sigindex.contracts import Box
from sigindex.reading import ReadOptions, open_document

SIZE = (400, 560)
INK = Box(240, 400, 96, 8)


def page(size=SIZE, ink=INK, *, paper=255, tone=0):
    pixels = np.full(size[::-1], paper, np.uint8)
    pixels[ink.y : ink.y + ink.height, ink.x : ink.x + ink.width] = tone
    return Image.fromarray(pixels)


def numbered_ink(number):
    return INK._replace(y=16 * number)


def encode(image, format_name, **settings):
    file = io.BytesIO()
    image.save(file, format_name, **settings)
    return file.getvalue()


def read(source, number=1, **options):
    with open_document(source, ReadOptions(**options)) as document:
        return document.read(number)


def dark_box(pixels):
    rows, columns = np.nonzero(np.asarray(pixels) < 128)
    return Box(int(columns.min()), int(rows.min()), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1)


def assert_ink(scan, ink=INK, size=SIZE, slack=0):
    grey = scan.page.grey
    assert (grey.dtype, grey.ndim, grey.flags.c_contiguous, grey.flags.writeable) == (np.uint8, 2, True, True)
    assert (scan.width, scan.height) == size
    assert np.median(grey[::4, ::4]) > 220
    found = scan.to_view(dark_box(grey))
    assert np.abs(np.subtract(found, ink)).max() <= slack, found


def tiff_by_hand(pages, order="<"):
    """A TIFF of (tags, strip) pairs, each directory before its strip, for what Pillow does not write.

    A tag that is None is left out, and the values of a list follow the strip.
    """
    data = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8)
    for number, (tags, strip) in enumerate(pages, 1):
        tags = {256: SIZE[0], 257: SIZE[1], 258: 8, 259: 1, 262: 1, 273: 0, 279: len(strip), **tags}
        tags = {tag: value for tag, value in tags.items() if value is not None}
        tags[273] = start = len(data) + 2 + 12 * len(tags) + 4
        if 513 in tags:
            tags[513] = start
        data += struct.pack(order + "H", len(tags))
        for tag, value in sorted(tags.items()):
            if isinstance(value, list):
                data += struct.pack(order + "HHII", tag, 4, len(value), start + len(strip))
                strip += struct.pack(f"{order}{len(value)}I", *value)
            else:
                data += struct.pack(order + "HHII", tag, 4, 1, value)
        data += struct.pack(order + "I", start + len(strip) if number < len(pages) else 0) + strip
    return data


def group4_strip(image):
    """The coded rows of a page, for a TIFF in which zero is black."""
    data = encode(image.convert("1"), "TIFF", compression="group4", strip_size=1 << 30)
    tags = Image.open(io.BytesIO(data)).tag_v2
    return data[tags[273][0] :][: tags[279][0]]


def pdf_stream(content, entries=""):
    return f"<<{entries}/Length {len(content)}>>\nstream\n".encode() + content + b"\nendstream"


def pdf_image(data, entries="/ColorSpace/DeviceGray/BitsPerComponent 8", size=SIZE):
    return pdf_stream(data, f"/Subtype/Image/Width {size[0]}/Height {size[1]}{entries}")


def scanned_pdf(image, *more, after=b"", matrix="144 0 0 201.6 0 0", resources="", page_entries="", **rest):
    """A page of `SIZE` pixels at 200 dpi that draws `image`, which is object 5, and has the font /F."""
    font = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>>>"
    return pdf_by_hand(
        f"q {matrix} cm /Scan Do Q ".encode() + after,
        page_entries=f"/Resources<</XObject<</Scan 5 0 R>>{font}{resources}>>{page_entries}",
        more=[image, *more],
        **{"media": "0 0 144 201.6", **rest},
    )


def pdf_by_hand(content=b"", *, page_entries="", catalog="", trailer="", more=(), media="0 0 144 216"):
    """A PDF of one page. The objects in `more` are numbered from 5."""
    objects = [
        f"<</Type/Catalog/Pages 2 0 R{catalog}>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[{media}]/Contents 4 0 R{page_entries}>>",
        pdf_stream(content),
        *more,
    ]
    data, table = b"%PDF-1.7\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(data):010} 00000 n \n"
        data += b"%d 0 obj\n%s\nendobj\n" % (number, body.encode() if isinstance(body, str) else body)
    table += f"trailer\n<</Size {len(objects) + 1}/Root 1 0 R{trailer}>>\nstartxref\n{len(data)}\n%%EOF\n"
    return data + table.encode()
