"""The half of `Index` that concerns people: signers, decisions, documents and groups."""

from collections.abc import Iterable, Sequence
from numbers import Integral

from sigindex import defaults
from sigindex.arguments import as_box, flat, numbers
from sigindex.indexing.detection import PathLike
from sigindex.reading import ReadOptions, absolute
from sigindex.results import (
    Decision,
    EnrolledSample,
    Group,
    IndexedDocument,
    Merger,
    Progress,
    ReviewQueue,
    Signer,
)
from sigindex.searching.queries import Source
from sigindex.searching.toolkit import Toolkit
from sigindex.signers import enrolment, reviewing
from sigindex.signers.documents import documents
from sigindex.signers.grouping import editing
from sigindex.signers.grouping.groups import find_groups
from sigindex.signers.samples import samples_of
from sigindex.signers.upkeep import after_enrolling
from sigindex.storage import decisions, signers
from sigindex.storage.store import Store


class Casework:
    """Whatever stores a decision raises a StorageError if the index is read-only."""

    _store: Store
    _toolkit: Toolkit
    _progress: Progress

    def enroll(
        self,
        name: str,
        *samples: Source | int | Iterable[Source | int],
        kind: str | None = None,
        page: int | None = None,
        box: Sequence[int] | None = None,
        reading: ReadOptions | None = None,
        timeout: float = defaults.TIMEOUT,
        member: str | None = None,
    ) -> Signer:
        """Add samples to a new or known signer: files as for `search`, or the ids of regions.

        A sample from an indexed page is confirmed there. If no region lies in its `box`, it becomes one.
        """
        given = [int(sample) if isinstance(sample, Integral) else sample for sample in flat(samples)]
        options = reading or ReadOptions()
        signer = enrolment.enroll(
            self._toolkit, name, given, kind, page, as_box(box), member, options, timeout
        )
        after_enrolling(self._toolkit, signer, self._progress)
        return signer

    def signers(self) -> list[Signer]:
        """The enrolled signers."""
        with self._store.reading() as db:
            return signers.all_signers(db)

    def samples(self, name: str) -> list[EnrolledSample]:
        """A signer's enrolled samples, oldest first, with warnings about the bad ones."""
        return samples_of(self._toolkit, name, self._progress)

    def drop_sample(self, name: str, *samples: int | Iterable[int]) -> None:
        """Drop samples by their ids. The region that one was taken from is then no longer confirmed."""
        with self._store.deciding() as db:
            for sample in dict.fromkeys(numbers(samples)):
                signers.drop_sample(db, name, sample)

    def rename_signer(self, name: str, new_name: str) -> None:
        """Give a signer a name that no other has."""
        with self._store.deciding() as db:
            signers.rename(db, name, new_name)

    def merge_signers(self, name: str, into: str) -> Merger:
        """Give all of one signer's samples and decisions to another, and forget the first."""
        with self._store.deciding() as db:
            return signers.merge(db, name, into)

    def remove_signer(self, name: str) -> None:
        """Forget a signer with their samples and decisions."""
        with self._store.deciding() as db:
            signers.remove(db, name)

    def review(
        self,
        name: str,
        *,
        confirm: int | Iterable[int] = (),
        reject: int | Iterable[int] = (),
        clear: int | Iterable[int] = (),
    ) -> list[str]:
        """Confirm regions as a signer's, reject them, or take either back. Gives any warnings."""
        return reviewing.review(self._store, name, numbers([confirm]), numbers([reject]), numbers([clear]))

    def ignore(self, *regions: int | Iterable[int], undo: bool = False) -> list[str]:
        """Take regions out of every search, group and count, or bring them back. Gives any warnings."""
        return reviewing.ignore(self._store, numbers(regions), undo)

    def decisions(self, name: str | None = None) -> list[Decision]:
        """A signer's decisions or, without a name, the ignored regions; oldest first."""
        with self._store.reading() as db:
            return decisions.listed(db, None if name is None else signers.find(db, name).id)

    def review_queue(
        self, name: str, *, under: PathLike | Iterable[PathLike] = (), misses: int = defaults.MISSES
    ) -> ReviewQueue:
        """All of a signer's confirmed pages, unreviewed matches and leads, and that many nearest `misses`."""
        paths = [absolute(path) for path in flat([under])]
        return reviewing.queue(self._toolkit, name, paths, misses, self._progress)

    def documents(
        self,
        *,
        signed_by: str | Iterable[str] = (),
        status: str | Iterable[str] = (),
        under: PathLike | Iterable[PathLike] = (),
    ) -> list[IndexedDocument]:
        """The documents that all of `signed_by` signed and that have any `status` given."""
        paths = [absolute(path) for path in flat([under])]
        return documents(self._toolkit, flat([signed_by]), flat([status]), paths, self._progress)

    def groups(
        self,
        *,
        kind: str | None = None,
        encoder: str | None = None,
        threshold: float | None = None,
        hidden: bool = False,
    ) -> list[Group]:
        """The regions of a kind by likely signer, largest group first. A higher `threshold` splits more.

        With `hidden`, the groups that were hidden are listed too.
        """
        return find_groups(self._toolkit, kind, encoder, threshold, hidden, self._progress)

    def name_group(self, region: int, name: str) -> Signer:
        """Enroll the most typical regions of the group that holds `region`, or rename its signer."""
        return editing.name_group(self._toolkit, int(region), name, self._progress)

    def merge_groups(self, *regions: int | Iterable[int], undo: bool = False) -> None:
        """Join the groups that hold these regions. If one has a name, the others get it too."""
        editing.merge_groups(self._toolkit, numbers(regions), undo, self._progress)

    def hide_group(self, region: int, *, undo: bool = False) -> None:
        """Leave the group that holds `region` out of `groups`. A search still finds its regions."""
        editing.hide_group(self._toolkit, int(region), undo, self._progress)

    def remove_from_group(self, region: int, *, undo: bool = False) -> None:
        """Take a wrong member out of its group. If that is a signer's, the region is rejected for them."""
        editing.remove_from_group(self._toolkit, int(region), undo, self._progress)
