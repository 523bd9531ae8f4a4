"""Asks the judge about a signature that is in no index, for each of several signers."""

from collections.abc import Sequence
from sqlite3 import Connection

from sigindex.searching.judging.archive import Archive
from sigindex.searching.judging.dossier import dossier
from sigindex.searching.judging.evidence import Newcomer
from sigindex.searching.judging.judge import Judge, Verdict
from sigindex.searching.judging.reach import reach
from sigindex.searching.method import Method


class Panel:
    """A signer's judge is called in only when a signature comes near their samples."""

    def __init__(self, db: Connection, method: Method, names: Sequence[str]) -> None:
        self._archive = Archive(db, method)
        self._sought = {name: each for name in names if (each := dossier(db, method, name)).leading}
        self._judges: dict[str, Judge] = {}

    @property
    def names(self) -> list[str]:
        """The signers who have a sample."""
        return list(self._sought)

    def judge(self, name: str) -> Judge:
        if name not in self._judges:
            self._judges[name] = Judge(self._archive, self._sought[name])
        return self._judges[name]

    def newcomer(self, newcomer: Newcomer) -> dict[str, Verdict]:
        """The verdicts for the signers within reach, and for the nearest in any case."""
        method = self._archive.method
        first = {
            name: float(method.metric.scores(newcomer.vector, sought.vectors).max())
            for name, sought in self._sought.items()
        }
        least = min(reach(method), max(first.values(), default=0.0))
        return {name: self.judge(name).newcomer(newcomer) for name in first if first[name] >= least}
