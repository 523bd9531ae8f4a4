"""Names signatures by the judge, so that `identify` says of a page what a search says of it."""

from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from sqlite3 import Connection

from sigindex.contracts import Box, Grey
from sigindex.names.captions import Caption
from sigindex.results import DetectedPage, Detection, Identification, Review
from sigindex.searching.judging.evidence import Newcomer
from sigindex.searching.judging.judge import strength
from sigindex.searching.method import Method
from sigindex.signers.panel import Panel
from sigindex.signers.recognition.cut_outs import UNCLEANED
from sigindex.signers.standings import Standings
from sigindex.storage import captions, decisions, regions, scans
from sigindex.storage.coding import unpack_crop

# More than are ever being read at once, so that no file is hashed twice.
_DOCUMENTS_IN_HAND = 1024


class Namer:
    """`standings` are the signers' matches in the index."""

    def __init__(self, db: Connection, method: Method, standings: Standings) -> None:
        self._db, self._method, self._standings = db, method, standings
        self.panel = Panel(db, method, list(standings))
        self._ignored = decisions.ignored_regions(db)
        self.content_of = lru_cache(_DOCUMENTS_IN_HAND)(partial(scans.content_of, db))

    def newcomer(self, found: Detection, caption: Caption | None) -> Identification:
        """A signature that the index does not hold."""
        box, crop = found.box, found.crop
        vector = self._method.encoding.encoder.encode([crop.copy()])[0]
        verdicts = self.panel.newcomer(Newcomer(crop, vector, found.score, caption))
        ranked = sorted(verdicts, key=lambda name: strength(verdicts[name]), reverse=True)
        matches = {name: verdicts[name].score for name in ranked if verdicts[name].match}
        return self._named(box, crop, matches, ranked[0], verdicts[ranked[0]].score)

    def indexed(self, page: DetectedPage) -> Iterator[tuple[Identification, float]] | None:
        """The index's own regions of a page, each with the detector's score; None if it lacks the page."""
        content = self.content_of(page.path, page.member)
        if not (content and page.page and regions.page_size(self._db, content, page.page)):
            return None
        found = regions.on_page(self._db, content, page.page, self._method.encoding.kind)
        if not found and any(region.kind == UNCLEANED for region in page.regions):
            return None
        return ((self._region(*each), each[2]) for each in found if each[0] not in self._ignored)

    def _region(self, region: int, box: Box, detected: float) -> Identification:
        crop = unpack_crop(regions.png(self._db, region))
        scores = {name: theirs[region] for name, theirs in self._standings.items() if region in theirs}
        matches = dict(sorted(scores.items(), key=lambda item: -item[1]))
        if matches:
            nearest, score = next(iter(matches.items()))
        else:
            name, text = captions.of_regions(self._db, [region]).get(region, (None, ""))
            found = Detection(self._method.encoding.kind, box, detected, crop)
            guess = self.newcomer(found, Caption(text, name))
            nearest, score = guess.nearest, guess.score
        said = dict(decisions.on_region(self._db, region)).get(nearest)
        review: Review | None = "confirmed" if said == "confirmed" else "rejected" if said else None
        return self._named(box, crop, matches, nearest, score, region, review)

    def _named(
        self,
        box: Box,
        crop: Grey,
        matches: Mapping[str, float],
        nearest: str,
        score: float,
        region: int | None = None,
        review: Review | None = None,
    ) -> Identification:
        threshold = self.panel.judge(self.panel.names[0]).rule.threshold or 0.0
        signer, *also = matches or [None]
        return Identification(
            box, signer, nearest, score, threshold, crop, tuple(map(str, also)), region, review
        )
