"""A search by sample names no signer. If its sample is an enrolled signer's, their rejections hold for it."""

from collections.abc import Callable, Sequence

from sigindex.results import Hit
from sigindex.searching.judging.dossier import dossier
from sigindex.searching.judging.evidence import Newcomer
from sigindex.searching.judging.judge import Judge
from sigindex.searching.judging.sought import Example
from sigindex.storage import decisions
from sigindex.text import counted


def heeding_rejections(judge: Judge, listing: Callable[[], list[Hit]]) -> tuple[list[Hit], list[str]]:
    """The hits, and a sentence on each signer for whom a person has rejected one of the matches."""
    archive, notes = judge.archive, dict[str, str]()
    while True:
        hits = listing()
        rejected = decisions.rejections_among(archive.db, [hit.region for hit in hits if hit.match])
        if judge.sought.signer is not None or not (new := rejected.keys() - notes.keys()):
            return hits, list(notes.values())
        for name in sorted(new):
            known = dossier(archive.db, archive.method, name)
            theirs = _examples_of(Judge(archive, known), judge.sought.leading) if known.leading else []
            for example in theirs:
                judge.overruled[example] |= known.rejected
            notes[name] = (
                f"The sample matches {name}, so what you rejected for them is no match; "
                "search with --signer to use all your decisions."
                if theirs
                else f"The matches include {counted(rejected[name], 'region')} that you rejected for {name}."
            )


def _examples_of(signer: Judge, examples: Sequence[Example]) -> list[Example]:
    """Samples that are given together are one person's, but for the other signatures on their documents."""
    matching = [
        each for each in examples if signer.newcomer(Newcomer(each.sample.crop, each.vector, 1.0)).match
    ]
    documents = {each.sample.source for each in matching}
    return matching and matching + [each for each in examples if each.sample.source not in documents]
