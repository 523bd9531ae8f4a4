"""The library's front door. The command line and the web server both go through it."""

import os
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, Self

from sigindex import defaults
from sigindex.contracts import Box, Grey
from sigindex.errors import UsageError
from sigindex.indexing import checking, detection, relocation, removal, summary
from sigindex.indexing.build import BuildOptions, build
from sigindex.indexing.detection import PathLike
from sigindex.reading import ReadOptions, absolute
from sigindex.results import (
    AuditedDocument,
    BuildReport,
    DetectedPage,
    Group,
    IdentifiedPage,
    IndexedRegion,
    IndexInfo,
    Problem,
    Progress,
    Relocation,
    Removal,
    SearchResult,
    Signer,
    no_progress,
)
from sigindex.searching.queries import Source
from sigindex.searching.search import Question, search
from sigindex.searching.toolkit import Toolkit
from sigindex.signers import enrolment
from sigindex.signers.audit import audit
from sigindex.signers.grouping.groups import find_groups
from sigindex.storage import regions, signers
from sigindex.storage.coding import unpack_crop
from sigindex.storage.store import Store
from sigindex.workers.pool import Workers


class _Usual(int):
    """A default that can be told from the same number given on purpose."""


_USUAL_TOP = _Usual(defaults.TOP)


class Index:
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
        specs = _flat([encoders])
        options = BuildOptions(
            detector, specs, jobs, timeout, reading or ReadOptions(), retry_failed, cluster, names, ocr
        )
        return build(self._store, [absolute(path) for path in _flat(paths)], options, self._progress)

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
    ) -> SearchResult:
        """The `top` pages most like the samples, which are all taken as one query.

        Samples come from `queries` (paths or a file's bytes; crops or whole documents), from the regions
        in `like` and from an enrolled `signer`. `unlike` are regions known to be wrong. `matches` lists every
        matching page and no other, cut short only by a `top` that is given. `under` are files and folders.
        """
        question = Question(
            queries=_flat(queries),
            like=[int(region) for region in _flat([like])],
            unlike=[int(region) for region in _flat([unlike])],
            signer=signer,
            page=page,
            box=_box(box),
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
            under=[absolute(path) for path in _flat([under])],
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
        if not detector and self._named and self._store.exists:
            detector = self._toolkit.settings().detector
        recipe = detection.detection_recipe(self._store, detector, min_score, reading or ReadOptions())
        with Workers(jobs, timeout) as workers:
            yield from detection.detect(workers, _flat(paths), recipe, self._progress, self._store.own_paths)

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
        return audit(
            self.detect(
                *paths, detector=detector, min_score=min_score, jobs=jobs, reading=reading, timeout=timeout
            )
        )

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
        return identify(self._toolkit, _flat(paths), options, self._progress)

    def groups(
        self, *, kind: str | None = None, encoder: str | None = None, threshold: float | None = None
    ) -> list[Group]:
        """The regions of a kind by likely signer, largest group first. A higher `threshold` splits more."""
        return find_groups(self._toolkit, kind, encoder, threshold, self._progress)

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

    def info(self) -> IndexInfo:
        """What the index holds, and which files it does not cover."""
        return summary.describe(self._store)

    def region(self, region: int) -> IndexedRegion:
        """Where a region is."""
        with self._store.reading() as db:
            return regions.describe(db, region)

    def crop(self, region: int) -> Grey:
        """A region's stored crop."""
        with self._store.reading() as db:
            return unpack_crop(regions.png(db, regions.describe(db, region).id))

    def remove(self, *paths: PathLike | Iterable[PathLike]) -> Removal:
        """Forget files and folders, and erase their crops. The scans themselves are not touched."""
        return removal.remove(self._store, [absolute(path) for path in _flat(paths)], self._progress)

    def relocate(self, old: PathLike, new: PathLike) -> Relocation:
        """Tell the index that the file or folder `old` now lies at `new`. Nothing is analysed again."""
        return relocation.relocate(self._store, old, absolute(new))

    def check(self, *, repair: bool = False) -> list[Problem]:
        """What is wrong with the index, if anything. `repair` mends what can be derived."""
        return checking.check(self._store, repair, self._progress)

    def enroll(
        self,
        name: str,
        *samples: Source | int | Iterable[Source | int],
        kind: str | None = None,
        page: int | None = None,
        box: Sequence[int] | None = None,
        reading: ReadOptions | None = None,
        timeout: float = defaults.TIMEOUT,
    ) -> Signer:
        """Add samples to a new or known signer: files as for `search`, or the ids of regions."""
        given = [int(sample) if isinstance(sample, Integral) else sample for sample in _flat(samples)]
        options = reading or ReadOptions()
        return enrolment.enroll(self._toolkit, name, given, kind, page, _box(box), options, timeout)

    def signers(self) -> list[Signer]:
        """The enrolled signers."""
        with self._store.reading() as db:
            return signers.all_signers(db)

    def rename_signer(self, name: str, new_name: str) -> None:
        """Give a signer a name that no other has."""
        with self._store.writing() as db:
            signers.rename(db, name, new_name)

    def remove_signer(self, name: str) -> None:
        """Forget a signer and their samples."""
        with self._store.writing() as db:
            signers.remove(db, name)

    def close(self) -> None:
        """Let go of files, memory and worker processes. They come back if the index is used again."""
        self._toolkit.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Index({str(self.path)!r})"


def _flat(arguments: Iterable[Any]) -> list[Any]:
    """Lets callers give several arguments or one list of them."""
    flat: list[Any] = []
    for argument in arguments:
        several = isinstance(argument, Iterable) and not isinstance(argument, str | bytes)
        flat += argument if several else [argument]
    return flat


def _box(box: Sequence[int] | None) -> Box | None:
    if box is not None and len(box) != len(Box._fields):
        raise UsageError(f"A box is four numbers, x, y, width and height, not {box!r}.")
    return None if box is None else Box(*map(round, box))
