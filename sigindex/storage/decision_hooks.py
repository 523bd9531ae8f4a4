"""What builds and removals tell the tables of decisions. Each call is within the caller's transaction."""

from collections.abc import Collection
from sqlite3 import Connection
from typing import NamedTuple

from sigindex.contracts import Box
from sigindex.storage import regions, spots


class _Spot(NamedTuple):
    id: int
    kind: str
    box: Box
    score: float
    decided: bool


def page_stored(db: Connection, content: int, page: int) -> None:
    """A page has new regions, and any that it had before are deleted.

    Each region takes over the decisions on the spot that it lies on. A decided spot on which the detector
    found nothing whole becomes a region again, from its own crop.
    """
    if not (known := _spots_on(db, content, page)):
        return
    query = "SELECT id, kind, x, y, width, height FROM regions WHERE content = ? AND page = ?"
    claims: dict[int, list[tuple[float, int]]] = {spot.id: [] for spot in known}
    for region, kind, *box in db.execute(query, (content, page)).fetchall():
        shares = [(spots.overlap(Box(*box), spot.box), spot.id) for spot in known if spot.kind == kind]
        share, best = max(shares, default=(0.0, 0))
        if share:
            claims[best].append((share, region))
    for spot in known:
        share, main = max(claims[spot.id], default=(0.0, 0))
        if spot.decided and not spots.is_whole(share):
            png = spots.png(db, spot.id)
            main = regions.add_region(db, content, page, spot.kind, spot.box, spot.score, png)
        for region in {main, *(region for _, region in claims[spot.id])} - {0}:
            spots.link(db, region, spot.id, region == main)


def remembered(db: Connection, digests: Collection[bytes]) -> set[bytes]:
    """Those of the documents, by SHA-256, on which there is a decision or from which there is a sample."""
    return {d for d in digests if db.execute("SELECT 1 FROM spots WHERE sha256 = ?", [d]).fetchone()}


def documents_erased(db: Connection, digests: Collection[bytes]) -> int:
    """`remove` is about to erase these documents. Gives the number of their samples that signers keep."""
    kept = 0
    for digest in digests:
        taken = "spot IN (SELECT id FROM spots WHERE sha256 = ?)"
        kept += db.execute(f"UPDATE samples SET source = NULL WHERE {taken}", [digest]).rowcount
        db.execute("DELETE FROM spots WHERE sha256 = ?", [digest])
    return kept


def _spots_on(db: Connection, content: int, page: int) -> list[_Spot]:
    """With their boxes in the pixels that the page has now, which another reader may count differently."""
    rows = db.execute(
        """SELECT spots.id, kind, score, EXISTS (SELECT 1 FROM decisions WHERE spot = spots.id),
            1.0 * pages.width / page_width, 1.0 * pages.height / page_height, x, y, spots.width, spots.height
        FROM contents CROSS JOIN spots USING (sha256) CROSS JOIN pages ON content = contents.id
        WHERE contents.id = :content AND page = :page AND number = :page ORDER BY spots.id""",
        {"content": content, "page": page},
    )
    found = []
    for spot, kind, score, decided, across, down, *box in rows:
        scaled = (round(value * scale) for value, scale in zip(box, (across, down) * 2, strict=True))
        found.append(_Spot(spot, kind, Box(*scaled), score, bool(decided)))
    return found
