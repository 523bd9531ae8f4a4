"""Shows a signer's samples, and warns of those that would bring in other people's pages."""

from sqlite3 import Connection

import numpy as np

from sigindex.contracts import Page
from sigindex.errors import PluginError, UsageError
from sigindex.reading import ReadOptions
from sigindex.results import EnrolledSample, Progress
from sigindex.searching.judging.evidence import Newcomer
from sigindex.searching.queries import Found
from sigindex.searching.toolkit import Toolkit
from sigindex.signers.panel import Panel
from sigindex.storage import regions, signers
from sigindex.storage.coding import unpack_crop

# A cut-out is shown to the detector on an empty letter at 200 dpi, two thirds of the way down,
_SHEET_WIDTH, _SHEET_HEIGHT, _DPI = 1700, 2200, 200.0
# with its ink at each of these widths: about those of a short and of a long signature.
_WIDTHS = (300, 480)
_TALLEST = 300


def is_doubtful(toolkit: Toolkit, found: Found, kind: str, options: ReadOptions) -> bool:
    """Whether the detector would find nothing of the kind in a cut-out, were it on a page."""
    import cv2

    if found.cutout is None:
        return False
    ink = cv2.threshold(found.cutout, 0, 255, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)[1]
    x, y, width, height = cv2.boundingRect(ink)
    image = found.cutout[y : y + height, x : x + width]
    if not image.size:
        return True
    whitened = cv2.convertScaleAbs(image, alpha=255 / max(float(np.median(found.cutout)), 1))
    try:
        detector = toolkit.detector(options)[0]
        for wanted in _WIDTHS:
            scale = min(wanted / width, _TALLEST / height)
            size = max(round(width * scale), 1), max(round(height * scale), 1)
            sheet = np.full((_SHEET_HEIGHT, _SHEET_WIDTH), 255, np.uint8)
            left, top = _SHEET_WIDTH // 2, _SHEET_HEIGHT * 2 // 3
            sheet[top : top + size[1], left : left + size[0]] = cv2.resize(
                whitened, size, interpolation=cv2.INTER_AREA
            )
            if any(region.kind == kind for region in detector.detect(Page(sheet, _DPI), detector.doubtful)):
                return False
    except (PluginError, UsageError):  # A detector that cannot work yet has no opinion.
        return False
    return not detector.wants_samples


def samples_of(toolkit: Toolkit, name: str, progress: Progress) -> list[EnrolledSample]:
    toolkit.settings()
    with toolkit.store.reading() as db:
        signer = signers.find(db, name)
        rivals = [row.name for row in signers.rows(db) if row.kind == signer.kind and row != signer]
    method = toolkit.usual_method(signer.kind) if rivals else None
    if method:
        method.encoding.fill(progress)
        method.cache.refresh(progress)
    listed = []
    with toolkit.store.reading() as db:
        panel = method and Panel(db, method, rivals)
        for row in signers.samples(db, name):
            warnings = _own_warnings(row)
            if method and panel and not row.set_aside:
                newcomer = Newcomer(unpack_crop(row.png), method.sample_vectors.of(row.png), 1.0)
                warnings += [
                    f"It matches {rival}. Drop it if it is theirs, or merge the two if they are one person."
                    for rival, verdict in panel.newcomer(newcomer).items()
                    if verdict.match
                ]
            listed.append(_describe(db, row, warnings))
    return listed


def _own_warnings(row: signers.SampleRow) -> list[str]:
    if row.set_aside:
        return ["It is not used, since its region is rejected or ignored."]
    if row.doubtful:
        return [
            f"It may be no {row.kind}. Look at it, since a sample of print or a smudge matches strangers."
        ]
    return []


def _describe(db: Connection, row: signers.SampleRow, warnings: list[str]) -> EnrolledSample:
    known = row.id, unpack_crop(row.png), row.source
    if row.region and regions.detector_scores(db, [row.region]):
        place = regions.describe(db, row.region)
        return EnrolledSample(*known, place.id, place.paths[0], place.members[0], place.page, tuple(warnings))
    return EnrolledSample(*known, None, None, None, None, tuple(warnings))
