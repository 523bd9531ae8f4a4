"""The plugins, vectors and workers that searches of one index share."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from sigindex.indexing.analysis import Recipe, load_detector, make_recipe
from sigindex.indexing.filling import Encoding
from sigindex.metrics import metric_named
from sigindex.plugin_host.checked import CheckedDetector, CheckedEncoder, CheckedReranker
from sigindex.reading import ReadOptions
from sigindex.searching.crops import Descriptions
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
        return Method(encoding, chosen, cache, reranker, descriptions)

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

    def find_samples(self, request: Request, options: ReadOptions, timeout: float) -> list[Found]:
        return find_samples(request, *self.detector(options), self.workers(timeout))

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
