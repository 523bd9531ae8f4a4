"""Who is sought: the samples, and what a person has said of regions."""

from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sigindex.contracts import Vectors
from sigindex.results import Sample


@dataclass(frozen=True, eq=False)
class Example:
    """A sample with its vector, and the region of the index that it is, if any."""

    sample: Sample
    vector: Vectors = field(repr=False)
    region: int | None = None


@dataclass(frozen=True, eq=False)
class Sought:
    """Each of the `leading` examples gets a shortlist of its own. The `others` vouch for what is near them.

    `wrong` are the vectors of signatures that are known to be someone else's. `barred` regions never match
    and `confirmed` ones always do; of the barred ones, a person has `rejected` some for this signer.
    Regions that are `taken` are confirmed as another's, and do not match either.
    `signer` is an enrolled signer's label, `name` a printed name to look for, and `names` says whether
    printed names count at all. `own_print` reads the name that is printed in the query, if it comes to that.
    """

    leading: Sequence[Example]
    others: Sequence[Example] = ()
    wrong: Vectors = field(default_factory=lambda: np.empty((0, 0), np.float32))
    confirmed: Set[int] = frozenset()
    rejected: Set[int] = frozenset()
    barred: Set[int] = frozenset()
    taken: Set[int] = frozenset()
    signer: str | None = None
    name: str | None = None
    names: bool = True
    own_print: Callable[[], str | None] | None = None

    @cached_property
    def examples(self) -> list[Example]:
        """All of them, the leading ones first."""
        return [*self.leading, *self.others]

    @cached_property
    def vectors(self) -> Vectors:
        """Those of `examples`."""
        return np.array([example.vector for example in self.examples], np.float32)
