"""The library's front door. The command line and the web server both go through it."""

import os
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from sigindex import defaults
from sigindex.arguments import Usual, as_box, flat, numbers
from sigindex.casework import Casework
from sigindex.contracts import Grey
from sigindex.export.bundles.choices import Choices
from sigindex.indexing import checking, detection, relocation, removal, summary
from sigindex.indexing.build import BuildOptions, build
from sigindex.indexing.detection import PathLike
from sigindex.reading import ReadOptions, absolute
from sigindex.results import (
    AuditedDocument,
    BuildReport,
    Bundle,
    DetectedPage,
    IdentifiedPage,
    IndexedRegion,
    IndexInfo,
    Problem,
    Progress,
    Relocation,
    Removal,
    SearchResult,
    no_progress,
)
from sigindex.searching.caveats import incompleteness, joined
from sigindex.searching.queries import Source
from sigindex.searching.search import Question, search
from sigindex.searching.toolkit import Toolkit
from sigindex.signers.audit import audit
from sigindex.signers.standings import short_cut
from sigindex.signers.upkeep import after_build, keep_matches_up
from sigindex.storage import regions
from sigindex.storage.coding import unpack_crop
from sigindex.storage.store import Store
from sigindex.workers.pool import Workers

_USUAL_TOP = Usual(defaults.TOP)


class Index(Casework):
    """An index in a folder, by default `$SIGINDEX_INDEX` or else `./sigindex-index`.

    Nothing is opened or made before it is needed. One object may serve many threads, and sees what
    other processes add. `progress` is told about work that takes a while.
    """

    def __init__(self, path: PathLike | None = None, *, progress: Progress = no_progress) -> None:
        self.path = Path(path or os.environ.get(defaults.INDEX_VARIABLE) or defaults.INDEX_FOLDER).absolute()
        self._named = bool(path)
        self._progress = progress
        self._store = Store(self.path)
        self._toolkit = Toolkit(self._store)
        weakref.finalize(self, self._toolkit.close)

    def build(
        self,
        *paths: PathLike | Iterable[PathLike],
        detector: str | None = None,
        encoders: str | Sequence[str] = (),
        jobs: int | None = None,
        cluster: str | None = None,
        retry_failed: bool = False,
        reading: ReadOptions | None = None,
        timeout: float = defaults.TIMEOUT,
        names: bool = True,
        ocr: str | None = None,
    ) -> BuildReport:
        """Bring the index up to date with files and folders or, given none, with those given before.

        The detector and the encoders are remembered. Files that cannot be read are in the report.
        `cluster` is the address of a Dask scheduler, whose workers then analyse the pages.
        With `names`, the name printed with each signature is read, by the plugin `ocr`.
        """
        specs = flat([encoders])
        options = BuildOptions(
            detector, specs, jobs, timeout, reading or ReadOptions(), retry_failed, cluster, names, ocr
        )
        report = build(self._store, [absolute(path) for path in flat(paths)], options, self._progress)
        after_build(self._toolkit, report.regions, self._progress)
        return report

    def search(
        self,
        *queries: Source | Iterable[Source],
        like: int | Iterable[int] = (),
        unlike: int | Iterable[int] = (),
        signer: str | None = None,
        page: int | None = None,
        box: Sequence[int] | None = None,
        encoder: str | None = None,
        rerank: str | None = None,
        metric: str | None = None,
        kind: str | None = None,
        top: int = _USUAL_TOP,
        candidates: int = defaults.CANDIDATES,
        exact: bool = False,
        reading: ReadOptions | None = None,
        timeout: float = defaults.TIMEOUT,
        matches: bool = False,
        under: PathLike | Iterable[PathLike] = (),
        confirmed: bool = False,
        member: str | None = None,
        name: str | None = None,
        names: bool = True,
    ) -> SearchResult:
        """The `top` pages most like the samples, which are all taken as one query.

        Samples come from `queries` (paths or a file's bytes; crops or whole documents), from the regions
        in `like` and from an enrolled `signer`. `unlike` are regions known to be wrong. `matches` lists every
        matching page and no other, cut short only by a `top` that is given. `confirmed` lists only the
        pages that are confirmed for the `signer`. `under` are files and folders. `name` is a printed name to
        look for, with samples or without; with `names` false, printed names do not count.
        """
        question = Question(
            queries=flat(queries),
            like=numbers([like]),
            unlike=numbers([unlike]),
            signer=signer,
            page=page,
            box=as_box(box),
            encoder=encoder,
            rerank=rerank,
            metric=metric,
            kind=kind,
            top=None if top is _USUAL_TOP else top,
            candidates=candidates,
            exact=exact,
            reading=reading or ReadOptions(),
            timeout=timeout,
            matches=matches,
            confirmed=confirmed,
            name=name,
            names=names,
            member=member,
            under=[absolute(path) for path in flat([under])],
        )
        return search(self._toolkit, question, self._progress)

    def detect(
        self,
        *paths: PathLike | Iterable[PathLike],
        detector: str | None = None,
        min_score: float | None = None,
        jobs: int | None = None,
        reading: ReadOptions | None = None,
        timeout: float = defaults.TIMEOUT,
    ) -> Iterator[DetectedPage]:
        """The regions on every page under `paths`. Nothing is stored.

        The index need not exist. If it does, it lends its signers' samples; and its detector too if its
        path was given, since one that merely lies in the working folder must not change the answer.
        """
        detector = self._lent(detector)
        recipe = detection.detection_recipe(self._store, detector, min_score, reading or ReadOptions())
        with Workers(jobs, timeout) as workers:
            yield from detection.detect(workers, flat(paths), recipe, self._progress, self._store.own_paths)

    def audit(
        self,
        *paths: PathLike | Iterable[PathLike],
        detector: str | None = None,
        min_score: float | None = None,
        jobs: int | None = None,
        reading: ReadOptions | None = None,
        timeout: float = defaults.TIMEOUT,
    ) -> Iterator[AuditedDocument]:
        """Whether each document under `paths`, and each of its pages, is signed. Otherwise as `detect`."""
        detector = self._lent(detector)
        sure_from, least = detection.score_range(detector, min_score)
        pages = self.detect(
            *paths, detector=detector, min_score=least, jobs=jobs, reading=reading, timeout=timeout
        )
        return audit(pages, sure_from)

    def identify(
        self,
        *paths: PathLike | Iterable[PathLike],
        method: str = defaults.METHOD,
        encoder: str | None = None,
        threshold: float | None = None,
        kind: str = defaults.KIND,
        detector: str | None = None,
        min_score: float | None = None,
        jobs: int | None = None,
        reading: ReadOptions | None = None,
        timeout: float = defaults.TIMEOUT,
    ) -> Iterator[IdentifiedPage]:
        """The enrolled signer of each signature under `paths`, which may be documents or cut-outs."""
        from sigindex.signers.recognition.identification import IdentifyOptions, identify

        reading = reading or ReadOptions()
        options = IdentifyOptions(
            method, encoder, threshold, kind, detector, min_score, jobs, reading, timeout
        )
        return identify(self._toolkit, flat(paths), options, self._progress)

    def report(
        self,
        *results: SearchResult,
        settings: Mapping[str, object] | None = None,
        notes: Sequence[str] = (),
        reading: ReadOptions | None = None,
    ) -> str:
        """Searches as one self-contained HTML page, which also shows any further `settings` and `notes`."""
        from sigindex.export.report.document import report

        return report(self._toolkit, results, settings or {}, notes, reading or ReadOptions(), self._progress)

    def export(
        self,
        *results: SearchResult,
        file: PathLike,
        bates: str | None = None,
        boxes: bool = False,
        cover: bool = False,
        overwrite: bool = False,
        reading: ReadOptions | None = None,
        timeout: float = defaults.TIMEOUT,
    ) -> Bundle:
        """Save the pages of searches for `matches` as one PDF, or their files as a ZIP file.

        A scan that is gone or has changed is left out, and is in the bundle's `missing`. If no page is
        left, no file is written. `bates` is the number of the first page, such as "ABC000001".
        """
        from sigindex.export.bundles.bundle import export

        choices = Choices(Path(file), bates, boxes, cover, overwrite)
        return export(self._store, results, choices, reading or ReadOptions(), timeout, self._progress)

    def info(self) -> IndexInfo:
        """What the index holds, and which files it does not cover."""
        return summary.describe(self._store)

    def incomplete(self) -> str | None:
        """A warning of what `documents` may lack: files that are not covered, and matches in a huge index."""
        with self._store.reading() as db:
            gaps = incompleteness(db)
        return joined([gaps, short_cut(self._toolkit)])

    def region(self, region: int) -> IndexedRegion:
        """Where a region is."""
        with self._store.reading() as db:
            return regions.describe(db, region)

    def regions(self, *ids: int | Iterable[int]) -> list[IndexedRegion]:
        """Where each of many regions is."""
        with self._store.reading() as db:
            return regions.describe_all(db, numbers(ids))

    def crop(self, region: int) -> Grey:
        """A region's stored crop."""
        with self._store.reading() as db:
            return unpack_crop(regions.png(db, regions.describe(db, region).id))

    def remove(self, *paths: PathLike | Iterable[PathLike]) -> Removal:
        """Forget files and folders, and erase their crops. The scans themselves are not touched."""
        removed = removal.remove(self._store, [absolute(path) for path in flat(paths)], self._progress)
        keep_matches_up(self._toolkit, self._progress)
        return removed

    def relocate(self, old: PathLike, new: PathLike) -> Relocation:
        """Tell the index that the file or folder `old` now lies at `new`. Nothing is analysed again."""
        return relocation.relocate(self._store, old, absolute(new))

    def check(self, *, repair: bool = False) -> list[Problem]:
        """What is wrong with the index, if anything. `repair` mends what can be derived."""
        return checking.check(self._store, repair, self._progress)

    @property
    def writable(self) -> bool:
        """Whether the index exists and can keep decisions."""
        return self._store.writable

    def close(self) -> None:
        """Let go of files, memory and worker processes. They come back if the index is used again."""
        self._toolkit.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Index({str(self.path)!r})"

    def _lent(self, detector: str | None) -> str | None:
        if not detector and self._named and self._store.exists:
            return self._toolkit.settings().detector
        return detector
