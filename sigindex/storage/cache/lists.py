"""A file of inverted lists, of which a search reads and verifies only those that it probes.

FAISS's own format has no checksums and reads fast-scan codes whole, hence this one:

1. `_CHECK`: the length and the CRC-32 of the head.
2. The head: `_HEAD` (the depth, and the length of the next part), FAISS's index without its vectors, and a
   `_ROW` for each list.
3. Each list: its region ids, then its codes as FAISS packs them.
"""

import mmap
import struct
import weakref
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.storage.cache import files, flat
from sigindex.storage.cache.source import Ids

_CHECK = struct.Struct("<QI")
_HEAD = struct.Struct("<QQ")
_ROW = np.dtype([("vectors", "<i8"), ("bytes", "<i8"), ("crc32", "<i8")])
_ID = np.dtype("<i8")


def write(folder: Path, index: Any, depth: int) -> files.FileRecord:
    """Save a filled index, which is left empty."""
    import faiss

    ivf = faiss.downcast_index(faiss.extract_index_ivf(index))
    return _write(folder, index, depth, list(_packed(ivf)))


def _write(folder: Path, index: Any, depth: int, lists: list[tuple[int, bytes]]) -> files.FileRecord:
    import faiss

    table = np.array([(count, len(data), zlib.crc32(data)) for count, data in lists], _ROW)
    index.reset()
    empty = faiss.serialize_index(index).tobytes()
    head = _HEAD.pack(depth, len(empty)) + empty + table.tobytes()
    return files.write(folder, [_CHECK.pack(len(head), zlib.crc32(head)), head, *(data for _, data in lists)])


def _packed(ivf: Any) -> Iterator[tuple[int, bytes]]:
    import faiss

    lists = _lists_of(ivf)
    for number in range(ivf.nlist):
        count = lists.list_size(number)
        size = -(-count // lists.n_per_block) * lists.block_size
        arrays = [(lists.get_ids(number), count), (lists.get_codes(number), size)] if count else []
        data = b"".join(faiss.rev_swig_ptr(*array).tobytes() for array in arrays)
        lists.resize(number, 0)  # So that the codes are never in memory twice.
        yield count, data


def _lists_of(ivf: Any) -> Any:
    import faiss

    return faiss.downcast_InvertedLists(ivf.invlists)


class Lists:
    """`depth` candidates hold nearly all of the true hundred nearest. Any call may raise DamagedError."""

    def __init__(self, folder: Path, record: files.FileRecord) -> None:
        import faiss

        self._record = record
        self._path = folder / record.name
        try:
            # Kept open where that is allowed, so that this search outlives the file's replacement.
            self._file = self._path.open("rb") if files.MAY_HOLD else None
            if self._file:
                weakref.finalize(self, self._file.close)
            with self._mapped() as mapped:
                length, crc32 = _CHECK.unpack_from(mapped)
                head = self._verified(mapped[_CHECK.size : _CHECK.size + min(length, record.size)], crc32)
            self.depth, index_bytes = _HEAD.unpack_from(head)
            self._index: Any = faiss.deserialize_index(np.frombuffer(head, np.uint8, index_bytes, _HEAD.size))
            self._table = np.frombuffer(head, _ROW, offset=_HEAD.size + index_bytes)
            self._ivf: Any = faiss.extract_index_ivf(self._index)
            self._lists = _lists_of(self._ivf)
            self._require_fitting_table()
        except (OSError, ValueError, RuntimeError, struct.error, AttributeError) as error:
            raise files.DamagedError(record.name) from error
        self.d: int = self._index.d
        self._starts = _CHECK.size + len(head) + np.r_[0, np.cumsum(self._table["bytes"])]
        self._lacking = self._table["vectors"] > 0

    @property
    def loaded_bytes(self) -> int:
        return int(self._table["bytes"][~self._lacking].sum())

    def search(self, prepared: Vectors, count: int) -> flat.Near:
        """The nearest by their codes, in the lists nearest to the query."""
        turned = self._index.chain.at(0).apply(prepared)
        probed = self._ivf.quantizer.search(turned, self._ivf.nprobe)[1][0]
        probed = probed[probed >= 0]
        self._load(np.sort(probed[self._lacking[probed]]).tolist())
        return flat.search(self._index, prepared, count)

    def unload(self) -> None:
        self._index.reset()
        self._lacking = self._table["vectors"] > 0

    def write_only(self, wanted: Ids) -> files.FileRecord:
        """Save a copy that has only the `wanted` regions, given in rising order, and no trace of others."""
        lists = []
        with self._mapped() as mapped:
            for number, count in enumerate(self._table["vectors"].tolist()):
                data = self._read(mapped, number)
                regions = np.frombuffer(data, _ID, count)
                stays = wanted[np.searchsorted(wanted, regions).clip(max=len(wanted) - 1)] == regions
                lists.append((count, data) if stays.all() else self._thinned(data, stays))
        self.unload()
        return _write(self._path.parent, self._index, self.depth, lists)

    def _thinned(self, data: bytes, stays: NDArray[np.bool_]) -> tuple[int, bytes]:
        """A list in which the last entries have moved into the gaps, and left zeros behind."""
        import faiss

        regions = np.frombuffer(data, _ID, len(stays)).copy()
        codes = np.frombuffer(data, np.uint8, offset=regions.nbytes).copy()
        packer, blocks, count = self._lists.packer, faiss.swig_ptr(codes), int(stays.sum())
        code = np.zeros(packer.code_size, np.uint8)
        for gap, last in zip(
            np.flatnonzero(~stays[:count]), count + np.flatnonzero(stays[count:]), strict=True
        ):
            regions[gap] = regions[last]
            packer.unpack_1_c(blocks, int(last), faiss.swig_ptr(code))
            packer.pack_1_c(faiss.swig_ptr(code), int(gap), blocks)
        code[:] = 0
        for position in range(count, len(stays)):
            packer.pack_1_c(faiss.swig_ptr(code), position, blocks)
        size = -(-count // self._lists.n_per_block) * self._lists.block_size
        return count, regions[:count].tobytes() + codes[:size].tobytes()

    def _read(self, mapped: mmap.mmap, number: int) -> bytes:
        _, size, crc32 = self._table[number].tolist()
        start = int(self._starts[number])
        if len(data := self._verified(mapped[start : start + size], crc32)) != size:
            raise files.DamagedError(self._record.name)
        return data

    def _load(self, numbers: list[int]) -> None:
        import faiss

        if not numbers:
            return
        with self._mapped() as mapped:
            for number in numbers:
                count, data = int(self._table["vectors"][number]), self._read(mapped, number)
                regions = np.frombuffer(data, _ID, count).astype(np.int64)
                codes = np.frombuffer(data, np.uint8, offset=regions.nbytes)
                self._lists.add_entries(number, count, faiss.swig_ptr(regions), faiss.swig_ptr(codes))
                self._index.ntotal = self._ivf.ntotal = self._ivf.ntotal + count
                self._lacking[number] = False

    def _mapped(self) -> mmap.mmap:
        """Mapped anew each time, so that a file cut short since is an error and no SIGBUS."""
        try:
            with nullcontext(self._file) if self._file else self._path.open("rb") as file:
                return mmap.mmap(file.fileno(), self._record.size, access=mmap.ACCESS_READ)
        except (OSError, ValueError) as error:
            raise files.DamagedError(self._record.name) from error

    def _verified(self, data: bytes, crc32: int) -> bytes:
        if zlib.crc32(data) != crc32:
            raise files.DamagedError(self._record.name)
        return data

    def _require_fitting_table(self) -> None:
        """FAISS trusts the lengths that it is given, and someone else's index may state any."""
        counts = self._table["vectors"]
        sizes = counts * _ID.itemsize + -(-counts // self._lists.n_per_block) * self._lists.block_size
        bounded = ((counts >= 0) & (counts <= self._record.size)).all()
        if len(counts) != self._ivf.nlist or not bounded or (sizes != self._table["bytes"]).any():
            raise ValueError("the table does not fit the index")
