"""The plugins, vectors and workers that searches of one index share."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from sigindex.errors import QueryError, UnreadableError, WorkerError
from sigindex.indexing.analysis import Recipe, load_detector, make_recipe
from sigindex.indexing.filling import Encoding
from sigindex.metrics import metric_named
from sigindex.plugin_host.checked import CheckedDetector, CheckedEncoder, CheckedReranker
from sigindex.reading import ReadOptions, UnsupportedError, member_bytes
from sigindex.searching.crops import Descriptions, SampleVectors
from sigindex.searching.judging.cohort import Cohorts
from sigindex.searching.method import Method
from sigindex.searching.queries import Found, Request, find_samples
from sigindex.storage import settings, signers
from sigindex.storage.cache.nearest import VectorCache
from sigindex.storage.store import Store
from sigindex.workers.pool import Workers

T = TypeVar("T")


class Toolkit:
    """Makes each part on first use. Safe to use from several threads."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._lock = threading.RLock()
        self._parts: dict[tuple[Any, ...], Any] = {}
        self._workers: dict[float, Workers] = {}
        self._identity = ""

    def settings(self) -> settings.Settings:
        """The index's settings as they are now. If it is another index by now, all parts are dropped."""
        with self.store.reading() as db:
            current = settings.read(db)
        with self._lock:
            if current.identity != self._identity:
                self._parts, self._identity = {}, current.identity
        return current

    def encoder(self, spec: str) -> CheckedEncoder:
        return self._part(("encoder", spec), lambda: CheckedEncoder(spec))

    def encoder_for(self, spec: str | None, kind: str | None) -> CheckedEncoder:
        """The encoder named, or else the index's first for that kind, or else its first."""
        if spec:
            return self.encoder(spec)
        own = self.settings().encoders
        return next((e for e in map(self.encoder, own) if kind in (None, e.kind)), self.encoder(own[0]))

    def method(self, encoder: CheckedEncoder, kind: str, metric: str | None, rerank: str | None) -> Method:
        chosen, spec = metric_named(metric or encoder.metric), rerank or encoder.reranker
        reranker = self._part(("reranker", spec), lambda: CheckedReranker(spec))
        key = (encoder.spec, kind)
        encoding = self._part(("encoding", *key), lambda: Encoding(self.store, encoder, kind))
        cache = self._part(("cache", *key, chosen.name), lambda: VectorCache(self.store, encoding, chosen))
        descriptions = self._part(("descriptions", spec), lambda: Descriptions(reranker))
        sample_vectors = self._part(("samples", encoder.spec), lambda: SampleVectors(encoder))
        cohorts = self._part(("cohorts", *key, chosen.name), lambda: Cohorts(encoding, chosen))
        return Method(encoding, chosen, cache, reranker, descriptions, sample_vectors, cohorts)

    def usual_method(self, kind: str) -> Method:
        """The one that a search uses when it is told nothing else."""
        return self.method(self.encoder_for(None, kind), kind, None, None)

    def sure_from(self) -> float:
        """The detector's score under which a region is doubtful."""
        spec = self.settings().detector
        return self._part(("detector", spec), lambda: CheckedDetector(spec)).threshold

    @property
    def matches(self) -> dict[int, tuple[str, dict[int, float]]]:
        """By signer, the stamp and scores of their latest matches, for an index that cannot store them."""
        return self._part(("matches",), dict)

    def detector(self, options: ReadOptions) -> tuple[CheckedDetector, Recipe]:
        """The index's detector, and the recipe by which a worker makes the same."""
        spec = self.settings().detector
        detector = self._part(("detector", spec), lambda: CheckedDetector(spec))
        samples: tuple[bytes, ...] = ()
        if detector.wants_samples:
            with self.store.reading() as db:
                samples = tuple(sample.png for sample in signers.samples(db))
            if samples:
                detector = self._part(("detector", spec, samples), lambda: load_detector(spec, samples))
        return detector, make_recipe(detector, samples, (), detector.threshold, options)

    def workers(self, timeout: float) -> Workers:
        with self._lock:
            if timeout not in self._workers:
                self._workers[timeout] = Workers(timeout=timeout)
            return self._workers[timeout]

    def find_samples(
        self, request: Request, options: ReadOptions, timeout: float, member: str | None = None
    ) -> list[Found]:
        """The samples in a file, or in a `member` of it."""
        detector, workers = self.detector(options), self.workers(timeout)
        if member is None:
            return find_samples(request, *detector, workers)
        name = f"{request.name} > {member}"
        source = request.source if isinstance(request.source, bytes) else Path(request.source).absolute()
        try:
            data = workers.submit(member_bytes, source, member, options).result()
            found = find_samples(replace(request, source=data), *detector, workers)
        except (UnreadableError, UnsupportedError, WorkerError, QueryError) as error:
            raise QueryError(f"{name}: {str(error).removeprefix('query: ').rstrip('.')}.") from error
        return [replace(each, sample=replace(each.sample, source=name)) for each in found]

    def close(self) -> None:
        with self._lock:
            self._parts = {}
            while self._workers:
                self._workers.popitem()[1].close()
        self.store.close()

    def _part(self, key: tuple[Any, ...], make: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._parts:
                self._parts[key] = make()
            return self._parts[key]
