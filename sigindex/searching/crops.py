"""The stored crops as the plugins get to see them, and what the plugins have made of them so far."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from sqlite3 import Connection
from typing import overload

import numpy as np

from sigindex.contracts import Grey, Vectors
from sigindex.plugin_host.checked import CheckedEncoder, CheckedReranker
from sigindex.storage import regions
from sigindex.storage.coding import unpack_crop

# Room for the descriptions of some thousand regions, in a search that may use a gigabyte.
_KEPT_BYTES = 1 << 27


class StoredCrops(Sequence[Grey]):
    """Reads each crop when it is asked for, but for those that are `given`."""

    def __init__(self, db: Connection, ids: Sequence[int], given: Mapping[int, Grey]) -> None:
        self._db = db
        self.ids = ids
        self.given = given

    def __len__(self) -> int:
        return len(self.ids)

    @overload
    def __getitem__(self, position: int) -> Grey: ...

    @overload
    def __getitem__(self, position: slice) -> "StoredCrops": ...

    def __getitem__(self, position: int | slice) -> "Grey | StoredCrops":
        if isinstance(position, slice):
            return StoredCrops(self._db, self.ids[position], self.given)
        region = self.ids[position]
        return (
            self.given[region].copy() if region in self.given else unpack_crop(regions.png(self._db, region))
        )


class Descriptions:
    """Keeps a re-ranker's descriptions of the regions last used. Ids are never reused, so none goes stale."""

    def __init__(self, reranker: CheckedReranker) -> None:
        self._reranker = reranker
        self._kept: OrderedDict[int, Vectors] = OrderedDict()
        self._lock = threading.Lock()

    def of_crops(self, crops: StoredCrops) -> Vectors:
        ids = crops.ids
        with self._lock:
            if new := [at for at, region in enumerate(ids) if region not in self._kept]:
                described = self._reranker.describe([crops[at] for at in new])
                self._kept.update((ids[at], row.copy()) for at, row in zip(new, described, strict=True))
            for region in ids:
                self._kept.move_to_end(region)
            descriptions = np.stack([self._kept[region] for region in ids])
            for region in crops.given:
                self._kept.pop(region, None)
            while len(self._kept) * descriptions[0].nbytes > _KEPT_BYTES:
                self._kept.popitem(last=False)
        return descriptions


class SampleVectors:
    """Keeps one encoder's vectors of the signers' samples, which every question about them needs."""

    def __init__(self, encoder: CheckedEncoder) -> None:
        self._encoder = encoder
        self._kept: dict[bytes, Vectors] = {}

    def of(self, png: bytes) -> Vectors:
        key = hashlib.sha256(png).digest()
        if key not in self._kept:
            self._kept[key] = self._encoder.encode([unpack_crop(png)])[0]
        return self._kept[key]
