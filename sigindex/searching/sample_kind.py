"""Works out whether samples show a signature or a logo, when the user has not said.

A document is searched by its signatures, since nearly every letter has a logo too. A cut-out is a logo if the
detector takes it for one, or if it matches more logos in the index than signatures.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from sigindex.contracts import Grey
from sigindex.errors import QueryError
from sigindex.kinds import LOGO, SIGNATURE
from sigindex.matching import Example, Matcher, Target
from sigindex.plugin_host.checked import CheckedDetector
from sigindex.results import Sample
from sigindex.searching.cut_outs import is_surely_written, likeliest_kind
from sigindex.searching.queries import Found, NoSampleError, Request, find_samples
from sigindex.session import Session
from sigindex.storage import regions

# Of a picture's area. On a letter a logo has a fiftieth; with this much it is what the picture is of.
_CLOSE_UP = 0.06
# To the encoder, many a signature is like a logo in script. Re-ranking a few of those shows that it is none.
_TRIED_FIRST = 3


def other_kind(session: Session, kind: str) -> str | None:
    """What else a sample could be searched as, if the index holds such regions and has an encoder of them."""
    other = {SIGNATURE: LOGO, LOGO: SIGNATURE}.get(kind)
    with session.store.reading() as db:
        held = other and regions.pngs_after(db, other, 0, 1)
    return other if held and session.encoder(None, other).kind == other else None


def read_samples(session: Session, requests: Sequence[Request]) -> list[tuple[Request, Found]]:
    return [(request, found) for request in requests for found in find_samples(session, request)]


def read_as_either(session: Session, requests: Sequence[Request]) -> list[tuple[Request, Found]]:
    """The samples of requests for signatures: as logos if all of them are, with requests that say so."""
    if other_kind(session, SIGNATURE) is None:
        return read_samples(session, requests)
    given, logos, refusal = [], True, None
    for request in requests:
        try:
            own = read_samples(session, [request])
        except NoSampleError as error:
            _require_close_up(session, request, refusal := error)
            continue
        given += own
        logos = logos and all(_is_logo(session, request, found) for _, found in own)
    if logos:
        return read_samples(session, [replace(request, kind=LOGO) for request in requests])
    if refusal:
        raise refusal
    return given


def _require_close_up(session: Session, request: Request, error: NoSampleError) -> None:
    """Raises, unless a file without a signature is a picture of a logo with much small print."""
    logos = []
    with suppress(QueryError):
        logos = find_samples(session, replace(request, kind=LOGO))
    if not logos:
        raise error
    if any(found.share < _CLOSE_UP for found in logos):
        raise NoSampleError(f"{error} It has a logo, which --kind logo searches for.") from None


def _is_logo(session: Session, request: Request, found: Found) -> bool:
    if found.cutout is None or found.in_full is None or found.form != "ink":
        return False
    detector = session.detector(request.reading)[0]
    if is_surely_written(found.cutout, detector):
        return False
    logo, signature = detector.clean(found.in_full.copy(), LOGO), found.sample.crop
    logos = partial(_sure_matches, session, detector, LOGO, logo)
    signatures = partial(_sure_matches, session, detector, SIGNATURE, signature)
    if likeliest_kind(found.cutout, detector) == LOGO:
        written = len(signatures())
        return not written or len(logos()) >= written
    with session.store.reading() as db:  # A search for a signature must not wait for logos to be encoded.
        encoded = session.method(LOGO).count(db)
    nearest = logos(rerank="none")[:_TRIED_FIRST] if encoded else []
    return bool(nearest and logos(among=nearest)) and len(logos()) > len(signatures())


def _sure_matches(
    session: Session,
    detector: CheckedDetector,
    kind: str,
    crop: Grey,
    rerank: str | None = None,
    among: Sequence[int] | None = None,
) -> list[int]:
    """The nearest first. A doubtful region does not count, since it may be of the other kind."""
    method = session.method(kind, rerank=rerank)
    example = Example(Sample(kind, crop), method.encoder.encode([crop.copy()])[0])
    with Matcher.open(session.store, method, session.progress) as matcher:
        scores = matcher.score(Target([example], names=False)).of_nearest(example, among)
        matching = [region for region in scores if scores[region].match]
        detected = regions.detector_scores(matcher.db, matching)
    return [region for region in matching if detected[region] >= detector.threshold]
