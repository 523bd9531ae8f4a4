"""Makes a leaf of a PDF of one page, whose text, fonts and images stay as they are."""

import io
import re
from typing import Any

from pypdf import PdfReader
from pypdf.generic import (
    ArrayObject,
    DecodedStreamObject,
    DictionaryObject,
    IndirectObject,
    NameObject,
    NullObject,
    PdfObject,
)

from sigindex.export.bundles.pdf.leaves import FONT, FONT_NAME, PARENT, STAMP, Leaf, Matrix, Object

# What a page needs in order to be drawn. The rest leads to other pages, or runs something.
_KEPT = ("/Type", "/MediaBox", "/CropBox", "/Rotate", "/UserUnit", "/Group", "/Resources", "/Contents")
# The kinds of resource that can show another page's content.
_DRAWINGS = ("/XObject", "/Pattern")
_NAME = re.compile(rb"/[^\s/\[\]<>(){}%]*")


class _Sink:
    """What pypdf writes an object to."""

    def __init__(self) -> None:
        self.parts: Object = []

    def write(self, data: bytes) -> None:
        self.parts.append(bytes(data))


class _Reference(PdfObject):
    """Stands for the object at a position of the leaf."""

    def __init__(self, position: int) -> None:
        self.position = position

    def write_to_stream(self, stream: Any, encryption_key: Any = None) -> None:
        stream.parts.append(self.position)


def copied_leaf(data: bytes) -> Leaf:
    page = PdfReader(io.BytesIO(data)).pages[0]
    size, matrix = _geometry(page)
    own = DictionaryObject({NameObject(key): page.raw_get(key) for key in _KEPT if key in page})
    contents = page["/Contents"] if "/Contents" in page else ArrayObject()
    streams = list(contents) if isinstance(contents, list) else [page.raw_get("/Contents")]
    resources = _dictionary(page, "/Resources")
    _drop_unused(resources, [each.get_object() for each in streams], set())
    fonts = _dictionary(resources, "/Font")
    # The page's own fonts may be shared with its forms, which is no harm: they only gain a name.
    fonts[NameObject(FONT_NAME)] = _Reference(FONT)

    waiting: list[PdfObject] = [own, _stream(b"q\n"), _stream(b"\nQ\n")]
    own[NameObject("/Resources")], own[NameObject("/Parent")] = resources, _Reference(PARENT)
    own[NameObject("/Contents")] = ArrayObject([_Reference(1), *streams, _Reference(2), _Reference(STAMP)])
    return Leaf(_written(waiting), size, matrix)


def _written(waiting: list[PdfObject]) -> list[Object]:
    """These objects, and after them all that they lead to."""
    positions: dict[int, int] = {}

    def relinked(value: Any) -> Any:
        if isinstance(value, IndirectObject):
            if value.idnum not in positions:
                target = value.get_object()
                if target is None or (
                    isinstance(target, dict) and target.get("/Type") in ("/Page", "/Pages")
                ):
                    return NullObject()
                positions[value.idnum] = len(waiting)
                waiting.append(target)
            return _Reference(positions[value.idnum])
        if isinstance(value, dict):
            for key, item in list(dict.items(value)):
                if key != "/Length":
                    value[key] = relinked(item)
        elif isinstance(value, list):
            value[:] = map(relinked, list.__iter__(value))
        return value

    objects = []
    for each in waiting:
        sink = _Sink()
        relinked(each).write_to_stream(sink)
        objects.append(sink.parts)
    return objects


def _drop_unused(resources: DictionaryObject, streams: list[Any], seen: set[int]) -> None:
    """Some programs give every page the images of all, which would take the other pages along unseen."""
    used: set[str] = set()
    while streams:
        drawing = streams.pop()
        if id(drawing) in seen or not hasattr(drawing, "get_data"):
            continue
        seen.add(id(drawing))
        names = {_name(found) for found in _NAME.findall(drawing.get_data())}
        used |= names
        for kind in _DRAWINGS:
            listed = _dictionary(resources, kind)
            for inner in (listed[name] for name in names & listed.keys()):
                if not isinstance(inner, dict) or inner.get("/Subtype") == "/Image":
                    continue
                if "/Resources" in inner:
                    _drop_unused(_dictionary(inner, "/Resources"), [inner], seen)
                else:
                    streams.append(inner)
    for kind in _DRAWINGS:
        listed = _dictionary(resources, kind)
        resources[NameObject(kind)] = DictionaryObject({k: v for k, v in dict.items(listed) if k in used})


def _name(token: bytes) -> str:
    return str(NameObject.read_from_stream(io.BytesIO(token + b" "), None))


def _dictionary(parent: Any, key: str) -> DictionaryObject:
    """A copy of a dictionary within another, which takes its place: the original may be shared."""
    found = parent[key] if key in parent else None  # noqa: SIM401 - `get` does not resolve.
    own = DictionaryObject(dict.items(found) if isinstance(found, dict) else ())
    parent[NameObject(key)] = own
    return own


def _stream(data: bytes) -> PdfObject:
    made = DecodedStreamObject()
    made.set_data(data)
    return made


def _geometry(page: Any) -> tuple[tuple[float, float], Matrix]:
    """What a viewer shows is the part that both boxes share, turned clockwise by /Rotate."""
    boxes = [[float(value) for value in box] for box in (page.mediabox, page.cropbox)]
    left, bottom = (max(min(box[axis], box[axis + 2]) for box in boxes) for axis in (0, 1))
    right, top = (min(max(box[axis], box[axis + 2]) for box in boxes) for axis in (0, 1))
    unit, turns = float(page.user_unit) or 1.0, int(page.rotation) // 90 % 4
    step, size = 1 / unit, ((right - left) * unit, (top - bottom) * unit)
    matrices: tuple[Matrix, ...] = (
        (step, 0, 0, step, left, bottom),
        (0, step, -step, 0, right, bottom),
        (-step, 0, 0, -step, right, top),
        (0, -step, step, 0, left, top),
    )
    return (size[1], size[0]) if turns % 2 else size, matrices[turns]
