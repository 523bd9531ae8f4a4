"""A page as PDF objects that can be numbered later, so that any number of them can be bound in a stream."""

from dataclasses import dataclass
from typing import TypeAlias

Object: TypeAlias = list[bytes | int]
"""The text of an object, in which a number refers to the object at that position of the same leaf."""

Matrix: TypeAlias = tuple[float, float, float, float, float, float]

# What a page refers to outside its leaf: the list of pages, what is stamped on it, and the font of that.
PARENT, STAMP, FONT = -1, -2, -3
FONT_NAME = "/SigindexStamp"


@dataclass(frozen=True)
class Leaf:
    """The first of the `objects` is the page. `size` is that of the page as it is shown, in points.

    `matrix` takes those points, counted from the lower left corner as shown, to the page's own space.
    """

    objects: list[Object]
    size: tuple[float, float]
    matrix: Matrix = (1, 0, 0, 1, 0, 0)


def numbers(*values: float) -> bytes:
    """PDF knows no exponents."""
    return " ".join(f"{value:.5f}".rstrip("0").rstrip(".") for value in values).encode()


def stream(data: bytes, entries: bytes = b"") -> bytes:
    return b"<<%b/Length %d>>\nstream\n%b\nendstream" % (entries, len(data), data)


def plain_leaf(size: tuple[float, float], content: bytes, image: bytes | None = None) -> Leaf:
    """A page that draws some `content`, in which an image goes by the name /Scan."""
    images: Object = [b"/XObject<</Scan ", 2, b">>"] if image else []
    page: Object = [
        b"<</Type/Page/Parent ",
        PARENT,
        b"/MediaBox[0 0 %b]/Contents[" % numbers(*size),
        1,
        b" ",
        STAMP,
    ]
    page += [b"]/Resources<</Font<<%b " % FONT_NAME.encode(), FONT, b">>", *images, b">>>>"]
    objects: list[Object] = [page, [stream(b"q\n%b\nQ" % content)]]
    return Leaf([*objects, [image]] if image else objects, size)
