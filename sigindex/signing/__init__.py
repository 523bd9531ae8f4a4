"""Finds what signs a page besides ink: typed signatures, and the places that were left blank.

docs/signing.md describes the method.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sigindex import kinds
from sigindex.contracts import Box, Page, Region
from sigindex.names import captions
from sigindex.names.captions import Caption
from sigindex.names.lines import NotDrawnError, PagePrint, PrintedLine, tidy
from sigindex.names.matching import SAME, likeness
from sigindex.names.upright import Rect
from sigindex.plugin_host.checked import CheckedOcr
from sigindex.signing import blanks, phrases, script
from sigindex.signing.layout import Finding, Layout
from sigindex.signing.marks import conformed

__all__ = ["PageSigning", "Place", "is_plain_text", "read_page", "version"]

_RULES = "6"  # Raised whenever the code of this package can give other results for the same page.
_WIDEST_MARK, _NEXT_MARK = 7, 3  # In heights of a capital.
_MARGIN = 0.3  # Around the capitals of a typed signature, in their height.


@dataclass(frozen=True)
class Place:
    """A typed signature or a blank place. `box` and `angle` are as a `Region`'s. Not `sure` is doubtful."""

    form: Literal["typed", "blank"]
    box: Box
    angle: float
    sure: bool
    caption: Caption


@dataclass(frozen=True)
class PageSigning:
    """`replaced` are the positions of the found regions that are one of the `places`, and so no ink.

    `captions` are those of the others, by position.
    """

    places: list[Place] = field(default_factory=list)
    replaced: set[int] = field(default_factory=set)
    captions: dict[int, Caption] = field(default_factory=dict)


class _Ink(NamedTuple):
    """A detected signature in the upright page."""

    picture: PrintedLine
    is_sure: bool


def version() -> str:
    """Changes whenever the same page, OCR and marks could give other results."""
    return f"{_RULES}.{captions.VERSION}.{hashlib.sha256(phrases.SOURCE.encode()).hexdigest()[:8]}"


def read_page(
    ocr: CheckedOcr | None, page: Page, found: Sequence[Region], threshold: float, marks: Sequence[str] = ()
) -> PageSigning:
    """`found` are the detector's regions, which count from `threshold`. `marks` are further conformed marks.

    Without `ocr`, only a PDF's own text is read, and ink gets no captions.
    """
    printed = PagePrint(ocr, page, [region for region in found if region.score >= threshold])
    # A picture that one region fills was cut out, and is no page.
    is_cut_out = any(region.box.width * region.box.height >= page.grey.size for region in found)
    places, replaced = ([], set[int]()) if is_cut_out else _places(printed, found, threshold, marks)
    kept = {n: region for n, region in enumerate(found) if n not in replaced}
    return PageSigning(places, replaced, captions.read_captions(printed, kept, threshold) if ocr else {})


def is_plain_text(page: Page, marks: Sequence[str] = ()) -> bool:
    """Whether the lines of a page that was not drawn are enough to show that it has no place."""
    try:
        return not _places(PagePrint(None, page, drawn=False), (), 1, marks)[0]
    except NotDrawnError:
        return False


def _places(
    printed: PagePrint, found: Sequence[Region], threshold: float, marks: Sequence[str]
) -> tuple[list[Place], set[int]]:
    """With the positions of the regions that are no ink."""
    ocr, page = printed.ocr, printed.page
    ink = {
        n: _Ink(
            PrintedLine(printed.part.place(region.box), None, region.crop, ocr), region.score >= threshold
        )
        for n, region in enumerate(found)
        if kinds.of(region.kind).named
    }
    layouts = list(
        _layouts(printed, tuple(marks), [each.picture.rect for each in ink.values() if each.is_sure])
    )
    detected = set(ink)
    typed: list[Finding] = []
    blank: list[Finding] = []
    for layout in layouts:
        _add_typed(layout, ink, typed)
    for layout in layouts:
        _add_rooms(layout, ink, typed, blank)

    def place(form: Literal["typed", "blank"], finding: Finding, margin: float) -> Place:
        box = printed.part.on_page(finding.rect.grown(margin, margin), page.grey.shape)
        text = "\n".join(
            filter(
                None,
                (tidy((line.reading if form == "typed" else line.for_a_name).text) for line in finding.lines),
            )
        )
        return Place(form, box, printed.part.angle % 360, finding.sure, Caption(text, finding.name))

    places = [place("typed", each, _MARGIN * min(each.rect.height, layouts[-1].usual)) for each in typed]
    places += [place("blank", each, 0) for each in blank]
    return places, detected - set(ink)


def _add_typed(layout: Layout, ink: dict[int, _Ink], typed: list[Finding]) -> None:
    """What proves to be typed is taken out of `ink`."""
    for line, text in layout.candidates:
        _add(typed, conformed(layout, line, text))
    _add(typed, in_script := list(script.among_lines(layout)))
    in_type = [line.rect for line in layout.shown if line.own and line.own.script_font]
    in_type += [finding.rect for finding in typed if finding.sure]
    for n, (picture, is_sure) in list(ink.items()):
        # A signing service's frame is found together with the name in it.
        framed = any(each.sure and _fills(each.rect, picture.rect) for each in in_script)
        if framed or any(_is_only(layout, picture.rect, rect) for rect in in_type):
            del ink[n]
        elif found := _typed_in(layout, picture, is_sure):
            _add(typed, found)
            if found[0].sure:
                del ink[n]


def _add_rooms(layout: Layout, ink: dict[int, _Ink], typed: list[Finding], blank: list[Finding]) -> None:
    """Each place to sign is blank, or holds what may be typed. A region on a blank is taken out of `ink`."""
    size = layout.usual
    for room in blanks.rooms(layout, typed):
        near = room.rect.grown(size, size)  # People do not keep to the room.
        regions = [n for n in ink if near.shared(ink[n].picture.rect)]
        if any(near.shared(each.rect) for each in typed):
            continue
        if not all(layout.has_only_print(ink[n].picture.rect) for n in regions):
            continue
        if finding := blanks.blank(layout, room):
            _add(blank, [finding])
            for n in regions:
                del ink[n]
        elif strokes := layout.strokes(room.rect, size):
            left, top, right, bottom = zip(*strokes, strict=True)
            filling = layout.cut_out(Rect(min(left), min(top), max(right), max(bottom)))
            _add(typed, _typed_in(layout, filling, is_sure=False))


def _typed_in(layout: Layout, picture: PrintedLine, is_sure: bool) -> list[Finding]:
    """What is typed in something that was not found as a line of print."""
    if picture.rect.width < _WIDEST_MARK * layout.usual:
        marks = list(conformed(layout, picture, picture.gist))
        if marks := [each for each in marks if each.sure and each.rect.width > picture.rect.width / 2]:
            return marks
    return list(filter(None, [script.in_picture(layout, picture, is_sure)]))


def _layouts(printed: PagePrint, marks: tuple[str, ...], ink: Sequence[Rect]) -> Iterator[Layout]:
    """A scan's hidden text and our own reading of it each miss what the other has, so both are tried."""
    shown = [line for line in printed.own if line.is_shown]
    # A signing service pastes its signatures into a page of text as pictures.
    pasted = any(
        phrases.names_service(line.text) for line in shown if line.rect.width < printed.part.page / 2
    )
    seen = printed.seen if pasted or not printed.is_text else []
    if len(shown) < len(printed.own) or (shown and not seen):
        yield Layout(printed, printed.own, marks, ink)
    if seen:
        yield Layout(printed, shown + seen, marks, ink)


def _add(findings: list[Finding], further: Iterable[Finding]) -> None:
    """Of two findings at one place the first is kept, unless only the second has a name, or is sure."""
    for new in further:
        near = new.rect.grown(new.rect.height, new.rect.height / 4)
        same = [
            n
            for n, old in enumerate(findings)
            if old.rect.shared(near) > 0.3 or new.rect.shared(old.rect) > 0.3 or _says_again(new, old)
        ]
        if not same:
            findings.append(new)
        elif (new.sure, bool(new.name)) > (findings[same[0]].sure, bool(findings[same[0]].name)):
            findings[same[0]] = new


def _says_again(new: Finding, old: Finding) -> bool:
    """Whether a second mark or a notice stands straight under or over one of the same name."""
    is_next = new.rect.shared(old.rect.grown(0, _NEXT_MARK * min(old.rect.height, new.rect.height))) > 0
    return is_next and bool(new.name and old.name) and likeness(new.name or "", old.name or "") >= SAME


def _fills(typed: Rect, region: Rect) -> bool:
    return typed.shared(region) > 0.7 and typed.width > 0.7 * region.width


def _is_only(layout: Layout, region: Rect, typed: Rect) -> bool:
    """Whether the detector has seen nothing in a region but something typed."""
    size = max(layout.usual, typed.height)
    return region.shared(typed) > 0 and (
        region.shared(typed.grown(size, size / 2)) > 0.8 or layout.has_only_print(region)
    )
