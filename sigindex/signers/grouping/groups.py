"""Grouping from start to end."""

import threading
import time
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from sigindex.errors import UsageError
from sigindex.indexing.filling import Encoding
from sigindex.plugin_host.checked import CheckedEncoder
from sigindex.results import Group, Progress
from sigindex.searching.method import Method
from sigindex.searching.toolkit import Toolkit
from sigindex.signers.grouping.linkage import cluster
from sigindex.signers.grouping.naming import Members, named
from sigindex.storage import scans, settings
from sigindex.storage.store import Store

# The average distance at which two groups join, as a multiple of the distance at which the encoder calls
# two regions a match. Fitted by benchmarks/groups.py.
REACH = 1.2

# While a build adds regions, clusters are used again for this many times as long as they took to find.
_PATIENCE = 10


@dataclass
class _Latest:
    """The last clusters of one encoding, and what they were made of."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    regions: frozenset[int] = frozenset()
    threshold: float | None = None
    clusters: list[Members] = field(default_factory=list)
    good_until: float = 0.0


_latest: WeakKeyDictionary[Encoding, _Latest] = WeakKeyDictionary()


def find_groups(
    toolkit: Toolkit, kind: str | None, spec: str | None, threshold: float | None, progress: Progress
) -> list[Group]:
    if threshold is not None and not 0 < threshold <= 1:
        raise UsageError(f"--threshold must be more than 0 and at most 1, not {threshold:g}.")
    toolkit.settings()
    encoder = toolkit.encoder_for(spec, kind)
    kind = kind or encoder.kind
    threshold = threshold or grouping_threshold(encoder)
    method = toolkit.method(encoder, kind, None, "none")
    method.encoding.fill(progress)
    method.cache.refresh(progress)
    clusters = _clusters(toolkit.store, method, threshold, progress)
    with toolkit.store.reading() as db:
        groups = named(db, method, clusters, threshold)
    groups.sort(key=lambda group: (-len(group[1]), group[1][0]))
    return [Group(rank, kind, name, members) for rank, (name, members) in enumerate(groups, 1)]


def grouping_threshold(encoder: CheckedEncoder, reach: float = REACH) -> float:
    """The average score from which two groups are one."""
    if encoder.threshold is None:
        raise UsageError(
            f"The encoder {encoder.spec} has no threshold for a match; give one with --threshold."
        )
    if encoder.metric == "cosine":
        return 1 - reach * (1 - encoder.threshold)
    return encoder.threshold / (encoder.threshold + reach * (1 - encoder.threshold))


def _clusters(store: Store, method: Method, threshold: float, progress: Progress) -> list[Members]:
    """Found anew only when the regions have changed, and by one thread at a time."""
    latest = _latest.setdefault(method.encoding, _Latest())
    with latest.lock:
        started = time.monotonic()
        with store.reading() as db:
            living = scans.living_regions(db, method.encoding.kind)
            recent = not settings.finished(db) and started < latest.good_until
            complete = len(living) <= len(latest.regions) + method.encoding.count_failed(db)
            if threshold == latest.threshold and latest.regions.issubset(living) and (recent or complete):
                return latest.clusters
            ids, vectors = method.encoding.of_regions(db, living)
        found = cluster(vectors, method.metric, threshold, progress) if len(ids) else []
        latest.clusters = [tuple(np.take(ids, members).tolist()) for members in found]
        latest.regions, latest.threshold = frozenset(ids.tolist()), threshold
        latest.good_until = time.monotonic() + _PATIENCE * (time.monotonic() - started)
        return latest.clusters
