"""Lets `identify` take signatures that are already cut out, beside whole pages, as a search does."""

from sigindex.contracts import Box
from sigindex.errors import PluginError, UnreadableError
from sigindex.indexing.analysis import PackedRegion, PageResult, Run, analyse, plugins_of
from sigindex.reading import Scan, UnsupportedError, open_document
from sigindex.searching.appearance import is_blank, is_page
from sigindex.searching.content import cut_out, regions_in
from sigindex.storage.coding import pack_crop
from sigindex.workers.child import heartbeat

# The kind under which a cut-out also comes back as it was given, in case it lies on its side.
UNCLEANED = "uncleaned cut-out"


def analyse_page_or_cut_out(kind: str, run: Run) -> list[PageResult]:
    """Takes an image that is no page as one region of `kind`, and has `analyse` do all the rest."""
    scan = _lone_image(run)
    if scan is None:
        return analyse(run)
    detector, _ = plugins_of(run.recipe)
    heartbeat()
    try:
        if is_page(scan.page.grey) or regions_in(scan.page, detector, kind) is not None:
            return analyse(run)
        image = cut_out(scan.page, None, detector, kind)
        crops = {} if is_blank(image) else {kind: detector.clean(image.copy(), kind), UNCLEANED: image}
    except PluginError as error:
        return [PageResult(1, error=str(error))]
    box = Box(0, 0, scan.width, scan.height)
    regions = tuple(PackedRegion(name, box, 1.0, pack_crop(crop), {}) for name, crop in crops.items())
    return [PageResult(1, regions, scan.width, scan.height, scan.dpi)]


def _lone_image(run: Run) -> Scan | None:
    """The only page of a file on disk. A file that fails is left for `analyse` to explain."""
    if list(run.pages) != [1] or run.member:
        return None
    try:
        with open_document(run.path, run.recipe.options) as document:
            return document.read(1) if document.page_count == 1 else None
    except (UnreadableError, UnsupportedError):
        return None
