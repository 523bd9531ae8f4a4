"""Takes a signer's samples from files and from regions of the index."""

from collections.abc import Sequence

from sigindex import defaults
from sigindex.contracts import Box
from sigindex.errors import QueryError, UsageError
from sigindex.reading import ReadOptions
from sigindex.results import Signer
from sigindex.searching.queries import Request, Source
from sigindex.searching.toolkit import Toolkit
from sigindex.storage import regions, signers
from sigindex.storage.coding import pack_crop


def enroll(
    toolkit: Toolkit,
    name: str,
    samples: Sequence[Source | int],
    kind: str | None,
    page: int | None,
    box: Box | None,
    options: ReadOptions,
    timeout: float,
) -> Signer:
    """All of the samples are stored or, if one is of no use, none."""
    name = signers.normalise(name)
    if not samples:
        raise UsageError("Give at least one sample: a file, or the number of a region.")
    ids = [sample for sample in samples if isinstance(sample, int)]
    if not ids:  # Regions can only come from an index that is there.
        toolkit.store.create()
    with toolkit.store.reading() as db:
        kinds = {regions.describe(db, region).kind for region in ids}
        crops: list[tuple[int | None, bytes]] = [(region, regions.png(db, region)) for region in ids]
        kind = kind or signers.kind_of(db, name) or min(kinds, default=defaults.KIND)
    if others := kinds - {kind}:
        raise UsageError(f"The samples of {name} must all be of the kind {kind}, but one is a {min(others)}.")
    for source in samples:
        if not isinstance(source, int):
            request = Request(source, kind, page, box)
            found = toolkit.find_samples(request, options, timeout)
            if len(found) > 1:
                first = found[0].sample
                choice = f"--page {first.page} --box {','.join(map(str, first.box or ()))}"
                raise QueryError(f"{request.name}: it has {len(found)} {kind}s; pick one, as with {choice}.")
            crops.append((None, pack_crop(found[0].sample.crop)))
    with toolkit.store.writing() as db:
        return signers.enroll(db, name, kind, crops)
