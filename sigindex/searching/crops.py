"""What a re-ranker gets to see of the stored crops."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from sqlite3 import Connection
from typing import overload

import numpy as np

from sigindex.contracts import Grey, Vectors
from sigindex.plugin_host.checked import CheckedReranker
from sigindex.storage import regions
from sigindex.storage.coding import unpack_crop

# Room for the descriptions of some thousand regions, in a search that may use a gigabyte.
_KEPT_BYTES = 1 << 27


class StoredCrops(Sequence[Grey]):
    """Reads each crop when it is asked for."""

    def __init__(self, db: Connection, ids: Sequence[int]) -> None:
        self._db = db
        self._ids = ids

    def __len__(self) -> int:
        return len(self._ids)

    @overload
    def __getitem__(self, position: int) -> Grey: ...

    @overload
    def __getitem__(self, position: slice) -> "StoredCrops": ...

    def __getitem__(self, position: int | slice) -> "Grey | StoredCrops":
        if isinstance(position, slice):
            return StoredCrops(self._db, self._ids[position])
        return unpack_crop(regions.png(self._db, self._ids[position]))


class Descriptions:
    """Keeps a re-ranker's descriptions of the regions last used. Ids are never reused, so none goes stale."""

    def __init__(self, reranker: CheckedReranker) -> None:
        self._reranker = reranker
        self._kept: OrderedDict[int, Vectors] = OrderedDict()
        self._lock = threading.Lock()

    def of_regions(self, db: Connection, ids: Sequence[int]) -> Vectors:
        with self._lock:
            if new := [region for region in ids if region not in self._kept]:
                described = self._reranker.describe(list(StoredCrops(db, new)))
                self._kept.update((region, row.copy()) for region, row in zip(new, described, strict=True))
            for region in ids:
                self._kept.move_to_end(region)
            descriptions = np.stack([self._kept[region] for region in ids])
            while len(self._kept) * descriptions[0].nbytes > _KEPT_BYTES:
                self._kept.popitem(last=False)
        return descriptions
