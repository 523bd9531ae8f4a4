"""A search without a sample: the pages that are signed above a printed name."""

from sqlite3 import Connection

import numpy as np

from sigindex.contracts import Box
from sigindex.names.lookup import namesakes
from sigindex.results import Hit, Sample
from sigindex.searching.scope import Scope, page_of
from sigindex.storage import captions, regions
from sigindex.storage.coding import unpack_path


def pages_under_name(db: Connection, scope: Scope, name: str, kind: str, top: int) -> tuple[list[Hit], int]:
    """The best spelling first, and then the surest signature. Also the number of further pages.

    None is a match, since no hand was compared.
    """
    alike = namesakes(db, name, kind)
    detected = regions.detector_scores(db, list(alike))
    shown: dict[object, regions.Place] = {}
    for place in scope.places(sorted(detected, key=lambda r: (-round(alike[r], 1), -detected[r], r))):
        shown.setdefault(page_of(place), place)
    listed = list(shown.values())[:top]
    printed = captions.names_of(db, [place.region for place in listed])
    nothing = Sample(name, np.full((1, 1), 255, np.uint8))
    hits = [
        Hit(
            rank,
            unpack_path(place.path),
            place.page,
            place.region,
            kind,
            Box(place.x, place.y, place.width, place.height),
            round(alike[place.region], 1),
            False,
            place.dpi,
            nothing,
            printed_name=printed.get(place.region),
            basis="name",
            member=place.member,
        )
        for rank, place in enumerate(listed, 1)
    ]
    return hits, len(shown) - len(hits)
