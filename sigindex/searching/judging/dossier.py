"""Puts together all that the index knows of an enrolled signer."""

from collections.abc import Sequence
from sqlite3 import Connection

import numpy as np

from sigindex.contracts import Vectors
from sigindex.metrics import Metric
from sigindex.results import Sample
from sigindex.searching.judging.sought import Example, Sought
from sigindex.searching.method import Method
from sigindex.storage import decisions, regions, signers, spots
from sigindex.storage.coding import unpack_crop

# A shortlist costs some milliseconds, and a signer can have thousands of confirmed regions. So these many
# enrolled samples get one of their own, and these many of the rest: those least like any that has one.
_LEADING_ENROLLED = 32
_LEADING_OTHERS = 8


def dossier(db: Connection, method: Method, name: str) -> Sought:
    """Their samples and confirmed regions are the examples, and their rejected regions the wrong ones."""
    signer = signers.find(db, name)
    rows = [row for row in signers.samples(db, name) if not row.set_aside]
    decided = decisions.of_signer(db, signer.id)
    ids, vectors = method.encoding.of_regions(db, [each.region for each in decided if each.region])
    stored = dict(zip(ids.tolist(), vectors, strict=True))

    def example(png: bytes, region: int | None, vector: Vectors | None = None) -> Example:
        vector = method.sample_vectors.of(png) if vector is None else vector
        return Example(Sample(signer.name, unpack_crop(png)), vector, region)

    enrolled = [example(row.png, row.region) for row in rows]
    sampled, others, wrong = {row.spot for row in rows}, enrolled[_LEADING_ENROLLED:], []
    for spot, decision, region in decided:
        vector = stored.get(region)
        if decision == "rejected":
            wrong.append(method.sample_vectors.of(spots.png(db, spot)) if vector is None else vector)
        elif spot not in sampled:
            png = regions.png(db, region) if region and vector is not None else spots.png(db, spot)
            others.append(example(png, region, vector))
    leading, others = _spread(enrolled[:_LEADING_ENROLLED], others, method.metric)
    confirmed, rejected = (decisions.regions_of(db, signer.id, word) for word in ("confirmed", "rejected"))
    taken = decisions.confirmed_regions(db) - confirmed
    return Sought(
        leading, others, np.array(wrong, np.float32), confirmed, rejected, rejected, taken, signer.name
    )


def count_examples(db: Connection, signer: signers.SignerRow) -> int:
    """How many their dossier holds, without the cost of making it."""
    sampled = [row.spot for row in signers.samples(db, signer.name) if not row.set_aside]
    confirmed = {each.spot for each in decisions.of_signer(db, signer.id) if each.decision == "confirmed"}
    return len(sampled) + len(confirmed.difference(sampled))


def _spread(
    leading: Sequence[Example], others: Sequence[Example], metric: Metric
) -> tuple[list[Example], list[Example]]:
    """Moves some of the others to the leading ones, so that each form of a signature has a shortlist."""
    if len(others) <= _LEADING_OTHERS:
        return [*leading, *others], []
    vectors = np.array([example.vector for example in others])
    nearness = metric.table(np.array([e.vector for e in leading]), vectors).max(axis=0, initial=-np.inf)
    chosen = []
    for _ in range(_LEADING_OTHERS):
        chosen.append(int(nearness.argmin()))
        nearness = np.maximum(nearness, metric.scores(vectors[chosen[-1]], vectors))
        nearness[chosen] = np.inf
    rest = [example for at, example in enumerate(others) if at not in chosen]
    return [*leading, *(others[at] for at in chosen)], rest
