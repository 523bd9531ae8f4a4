"""Takes a signer's samples from files and from regions of the index."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from sqlite3 import Connection

from sigindex import defaults
from sigindex.contracts import Box
from sigindex.errors import QueryError, UsageError
from sigindex.reading import ReadOptions
from sigindex.results import Signer
from sigindex.searching.queries import Found, Request, Source
from sigindex.searching.toolkit import Toolkit
from sigindex.signers.samples import is_doubtful
from sigindex.storage import documents, regions, scans, signers, spots
from sigindex.storage.coding import pack_crop


def enroll(
    toolkit: Toolkit,
    name: str,
    samples: Sequence[Source | int],
    kind: str | None,
    page: int | None,
    box: Box | None,
    member: str | None,
    options: ReadOptions,
    timeout: float,
) -> Signer:
    """All of the samples are stored or, if one is of no use, none.

    One that lies on an indexed page is confirmed there, as a new region if the detector found none.
    """
    name = signers.normalise(name)
    if not samples:
        raise UsageError("Give at least one sample: a file, or the number of a region.")
    ids = [sample for sample in samples if isinstance(sample, int)]
    sources = [sample for sample in samples if not isinstance(sample, int)]
    if not sources and (page, box, member) != (None, None, None):
        raise UsageError(
            "--page, --box and --member pick from a file; give one in place of a region's number."
        )
    if not ids:  # Regions can only come from an index that is there.
        toolkit.store.create()
    with toolkit.store.deciding() as db:
        kinds = {regions.describe(db, region).kind for region in ids}
        kind = kind or signers.kind_of(db, name) or min(kinds, default=defaults.KIND)
    if others := kinds - {kind}:
        raise UsageError(f"The samples of {name} must all be of the kind {kind}, but one is a {min(others)}.")

    read = []
    for source in sources:
        request = Request(source, kind, page, box)
        found = _only(request, toolkit.find_samples(request, options, timeout, member))
        read.append((source, found, is_doubtful(toolkit, found, kind, options)))
    sure_from = toolkit.sure_from()
    with toolkit.store.reading() as db:
        contents = [_content(db, source, member) if found.sample.box else None for source, found, _ in read]
    with toolkit.store.deciding() as db:
        new = [
            signers.NewSample(
                regions.png(db, region), region, None, regions.describe(db, region).score < sure_from
            )
            for region in ids
        ]
        for content, (_, found, doubtful) in zip(contents, read, strict=True):
            png, region = pack_crop(found.sample.crop), None
            if content and (placed := _place(db, content, found, kind, png)):
                region, detected = placed
                doubtful &= detected < sure_from
            new.append(signers.NewSample(png, region, found.sample.source, doubtful))
        return signers.enroll(db, name, kind, new)


def _only(request: Request, found: Sequence[Found]) -> Found:
    if len(found) > 1:
        first = found[0].sample
        choice = f"--page {first.page} --box {','.join(map(str, first.box or ()))}"
        raise QueryError(f"{first.source}: it has {len(found)} {request.kind}s; pick one, as with {choice}.")
    return found[0]


def _content(db: Connection, source: Source, member: str | None) -> int | None:
    if not isinstance(source, bytes):
        return scans.content_of(db, Path(source).absolute(), member)
    known = None if member else documents.find_content(db, hashlib.sha256(source).digest())
    return known[0] if known else None


def _place(db: Connection, content: int, found: Found, kind: str, png: bytes) -> tuple[int, float] | None:
    """The region that a sample shows and the detector's score for it, unless its page is not in the index."""
    page, box = found.sample.page or 1, found.sample.box
    if box is None or not (size := regions.page_size(db, content, page)):
        return None
    x, y = max(box.x, 0), max(box.y, 0)
    box = Box(x, y, min(box.x + box.width, size[0]) - x, min(box.y + box.height, size[1]) - y)
    there = [
        (spots.overlap(box, own), own, region, score)
        for region, own, score in regions.on_page(db, content, page, kind)
    ]
    share, own, region, score = max(there, default=(0.0, box, 0, 0.0))
    # A box that is drawn by hand has margins, so a region well within it is the signature that is meant.
    if spots.is_whole(share) or (share and own.width < box.width < 2 * own.width):
        return region, score
    region = regions.add_region(db, content, page, kind, box, 1.0, png)
    spots.ensure(db, region, drawn=True)
    return region, 0.0
