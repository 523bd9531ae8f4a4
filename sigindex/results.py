"""What the library returns. Pages count from 1, and boxes are in pixels of the page as a viewer shows it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from sigindex.contracts import Box, Grey

Progress: TypeAlias = Callable[[str, int, int | None], None]
"""Is told what is being done, how many steps are done, and how many there are, if that is known."""


def no_progress(activity: str, done: int, total: int | None) -> None:
    """The `Progress` of callers who want none."""


@dataclass(frozen=True)
class Failure:
    """A file, or one page of it, that could not be read."""

    path: Path
    page: int | None
    cause: str
    member: str | None = None


@dataclass
class BuildReport:
    """What one build found under its paths. `pages` and `regions` count only what it analysed.

    `members` are the files within its `files`. `only_pictures` counts Office files, whose pages are not
    drawn, and `out_of_date` the documents of the index that keep their earlier regions for now.
    """

    files: int = 0
    unchanged: int = 0
    recognised: int = 0
    removed: int = 0
    pages: int = 0
    regions: int = 0
    not_searched: int = 0
    failures: list[Failure] = field(default_factory=list)
    members: int = 0
    only_pictures: int = 0
    out_of_date: int = 0


@dataclass(frozen=True)
class Sample:
    """One cleaned example of what is sought. `page` and `box` say where in a document it was."""

    source: str
    crop: Grey = field(repr=False, compare=False)
    page: int | None = None
    box: Box | None = None


Basis: TypeAlias = Literal["shape", "both", "name"]
NameSource: TypeAlias = Literal["given", "hits", "query", "signer"]
Review: TypeAlias = Literal["confirmed", "rejected"]


@dataclass(frozen=True, slots=True)
class Hit:
    """The best region of a page. `sample` is the one that it answers; `dpi` is that of `box`.

    `review` is a person's decision on it. `basis` is what a match rests on, or `name` for a lead, which
    is no match. `member` is the file within the file at `path`, if the page is in one.
    """

    rank: int
    path: Path
    page: int
    region: int
    kind: str
    box: Box
    score: float
    match: bool | None
    dpi: float | None
    sample: Sample = field(repr=False, compare=False)
    review: Review | None = None
    printed_name: str | None = None
    basis: Basis | None = None
    member: str | None = None


@dataclass(frozen=True)
class SearchResult:
    """Hits, best first, with how they were found. `warning` says what the search could not cover.

    `listing` is what was asked for: the `nearest` pages, the `matches`, or the `confirmed` ones.
    `name` is the printed name that was looked for. It was `given`, or printed with the `hits` or in the
    `query`, or it is the `signer`'s. `unlisted_leads` counts the further pages that have a lead.
    `leads` are all the leads of a search by samples, be they among the hits or not.
    """

    hits: list[Hit]
    samples: list[Sample]
    kind: str
    encoder: str
    reranker: str
    metric: str
    warning: str | None
    listing: Literal["nearest", "matches", "confirmed"] = "nearest"
    name: str | None = None
    name_source: NameSource | None = None
    unlisted_leads: int = 0
    leads: list[Hit] = field(default_factory=list)

    def __iter__(self) -> Iterator[Hit]:
        return iter(self.hits)

    def __len__(self) -> int:
        return len(self.hits)

    def __getitem__(self, position: int) -> Hit:
        return self.hits[position]


@dataclass(frozen=True)
class IndexedRegion:
    """A region of the index. `paths` are all the files that hold the same bytes, each in its `members`."""

    id: int
    paths: tuple[Path, ...]
    page: int
    kind: str
    box: Box
    score: float
    page_width: int
    page_height: int
    dpi: float | None
    members: tuple[str | None, ...] = ()


@dataclass(frozen=True)
class Detection:
    """A region that `detect` found."""

    kind: str
    box: Box
    score: float
    crop: Grey = field(repr=False, compare=False)


@dataclass(frozen=True)
class DetectedPage:
    """A page with its regions, or the `error` that kept it from being read.

    `page` is None when that goes for the whole file, and `supported` is False when the file is of
    another kind than a scan, which is no failure. `member` is the file within the file at `path`, if
    the page is in one, and `digital_signatures` counts that document's filled signature fields.
    """

    path: Path
    page: int | None
    regions: tuple[Detection, ...] = ()
    width: int | None = None
    height: int | None = None
    dpi: float | None = None
    error: str | None = None
    supported: bool = True
    member: str | None = None
    digital_signatures: int = 0


Status: TypeAlias = Literal["signed", "unsigned", "unreadable", "unsupported"]


@dataclass(frozen=True)
class AuditedPage:
    """A page with its signatures, top to bottom. `page` is None when a file gave no pages at all.

    `doubtful` counts the regions that may be signatures, but score too low to be taken for one.
    """

    page: int | None
    status: Status
    signatures: tuple[Detection, ...] = ()
    dpi: float | None = None
    error: str | None = None
    doubtful: int = 0


@dataclass(frozen=True)
class AuditedDocument:
    """Signed if any page is; unsigned only if every page was read. An unsupported file is no scan.

    A PDF with `digital_signatures`, which are counted and not verified, is signed too.
    """

    path: Path
    status: Status
    pages: tuple[AuditedPage, ...]
    member: str | None = None
    digital_signatures: int = 0


@dataclass(frozen=True, slots=True)
class IndexedDocument:
    """A document of the index. `signers` are confirmed on it, or match and are not rejected.

    `pages` and `signatures` are None where nothing is known of them. `error` is the first cause for which
    some of it could not be read.
    """

    path: Path
    member: str | None
    pages: int | None
    status: Literal["signed", "doubtful", "unsigned", "unreadable", "unsupported"]
    signatures: int | None
    digital_signatures: int
    signers: tuple[str, ...]
    error: str | None


@dataclass(frozen=True)
class Identification:
    """`signer` is None for "unknown". `score` is that of the `nearest` signer, named or not.

    `also` are further signers whom it matches. If the index holds the signature, `region` is its number
    there, and `review` a person's decision on it and the nearest signer.
    """

    box: Box
    signer: str | None
    nearest: str
    score: float
    threshold: float
    crop: Grey = field(repr=False, compare=False)
    also: tuple[str, ...] = ()
    region: int | None = None
    review: Review | None = None


@dataclass(frozen=True)
class IdentifiedPage:
    """A page with its signatures, top to bottom. The other fields are those of a `DetectedPage`."""

    path: Path
    page: int | None
    signatures: tuple[Identification, ...] = ()
    dpi: float | None = None
    error: str | None = None
    supported: bool = True
    member: str | None = None


@dataclass(frozen=True, slots=True)
class Group:
    """Regions that look alike, the most typical first. One with a `name` holds that signer's matches.

    `printed_name` is the name that is printed with its members, if they agree on one.
    """

    rank: int
    kind: str
    name: str | None
    regions: tuple[int, ...]
    printed_name: str | None = None
    hidden: bool = False

    @property
    def size(self) -> int:
        return len(self.regions)

    @property
    def typical(self) -> int:
        return self.regions[0]


@dataclass(frozen=True)
class Signer:
    """A named signer and the number of their samples, and of the regions confirmed and rejected for them."""

    name: str
    kind: str
    samples: int
    confirmed: int = field(default=0, compare=False)
    rejected: int = field(default=0, compare=False)


@dataclass(frozen=True)
class EnrolledSample:
    """One of a signer's samples: from a `region` of the index, or else from the file `source`.

    `warnings` say why it may be a bad one.
    """

    id: int
    crop: Grey = field(repr=False, compare=False)
    source: str | None
    region: int | None
    path: Path | None
    member: str | None
    page: int | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Decision:
    """A person's word on a place of a page. An ignored one has no `signer`.

    While the document is not in the index, `region` is None and `path` is where it last was.
    """

    signer: str | None
    decision: Literal["confirmed", "rejected", "ignored"]
    time: datetime
    region: int | None
    path: Path | None
    member: str | None
    page: int
    box: Box


@dataclass(frozen=True)
class Merger:
    """The joined `signer`.

    The `conflicts` were confirmed for one and rejected for the other; they stay confirmed.
    """

    signer: Signer
    conflicts: list[Decision]


@dataclass(frozen=True)
class ReviewQueue:
    """A signer's pages, each in one of the first four lists: `matches` and `leads` are yet to be reviewed.

    `misses` are the nearest pages that do not match. `rejected` are the pages with a rejected region.
    `name` and `name_source` are those of a `SearchResult`.
    """

    confirmed: list[Hit]
    matches: list[Hit]
    leads: list[Hit]
    misses: list[Hit]
    rejected: list[Hit]
    warning: str | None
    name: str | None = None
    name_source: NameSource | None = None


@dataclass(frozen=True)
class Bundle:
    """What an export wrote. `missing` are the matching pages that it lacks, each with the cause."""

    path: Path
    pages: int
    documents: int
    missing: list[Failure]


@dataclass(frozen=True)
class VectorSet:
    """The vectors that one version of an encoder made for one kind of region."""

    encoder: str
    version: str
    kind: str
    dimension: int | None
    count: int


@dataclass(frozen=True)
class IndexedFile:
    """A file on disk, or a `member` within it."""

    path: Path
    member: str | None = None


@dataclass(frozen=True)
class IndexInfo:
    """What an index holds. `regions` counts by kind; `not_searched` lists the files that are no scans.

    Of the Office files in `only_pictures`, the pages are not drawn. Documents that are `out_of_date` keep
    their earlier regions until they can be read again.
    """

    path: Path
    format: int
    bytes: int
    detector: str
    encoders: list[str]
    paths: list[Path]
    finished: bool
    files: int
    pages: int
    regions: dict[str, int]
    vectors: list[VectorSet]
    signers: int
    not_searched: list[Path]
    failures: list[Failure]
    members_not_searched: list[IndexedFile] = field(default_factory=list)
    only_pictures: list[IndexedFile] = field(default_factory=list)
    out_of_date: list[IndexedFile] = field(default_factory=list)


@dataclass(frozen=True)
class Removal:
    """What `remove` did. `returning` are the paths that the next build would find again."""

    files: int
    samples_kept: int
    returning: list[Path]


@dataclass(frozen=True)
class Relocation:
    """What `relocate` did. `missing` counts the `files` that are not at their new path, or have changed."""

    files: int
    missing: int


@dataclass(frozen=True)
class Problem:
    """Something that `check` found wrong."""

    description: str
    repaired: bool
