"""Spots: the places on pages that decisions are about, and the regions that lie on them today."""

from collections.abc import Iterable
from sqlite3 import Connection

from sigindex.contracts import Box

# Two detectors' boxes around one signature share this much of the area that either covers.
_SAME = 0.4
# Or this much of the smaller lies within the larger, as with a piece of it or a very loose box,
_WITHIN = 0.6
# unless the larger is so large that it takes in other things.
_LEAST = 0.1


def of_region(db: Connection, region: int) -> int | None:
    row = db.execute("SELECT spot FROM spot_regions WHERE region = ?", [region]).fetchone()
    return row and row[0]


def ensure(db: Connection, region: int, drawn: bool = False) -> int:
    """The spot of a region, which must exist."""
    if spot := of_region(db, region):
        return spot
    made = db.execute(
        """INSERT INTO spots SELECT NULL, sha256, page, kind, x, y, regions.width, regions.height,
        pages.width, pages.height, score, ?, coalesce(png, x'') FROM regions
        JOIN contents ON contents.id = regions.content LEFT JOIN crops ON crops.region = regions.id
        JOIN pages ON pages.content = regions.content AND number = page WHERE regions.id = ?""",
        (drawn, region),
    )
    link(db, region, made.lastrowid or 0, main=True)
    return made.lastrowid or 0


def link(db: Connection, region: int, spot: int, main: bool) -> None:
    db.execute("INSERT OR REPLACE INTO spot_regions VALUES (?, ?, ?)", (region, spot, main))


def png(db: Connection, spot: int) -> bytes:
    return db.execute("SELECT png FROM spots WHERE id = ?", [spot]).fetchone()[0]


def erase_if_drawn(db: Connection, spot: int) -> None:
    """Take back a box that a person drew, unless something else has been said of it since."""
    db.execute(
        """DELETE FROM regions WHERE id IN (SELECT region FROM spot_regions JOIN spots ON spots.id = spot
        WHERE spot = :spot AND drawn AND (regions.x, regions.y) = (spots.x, spots.y) AND regions.score = 1)
        AND NOT EXISTS (SELECT 1 FROM decisions WHERE spot = :spot)""",
        {"spot": spot},
    )


def prune(db: Connection, spots: Iterable[int] | None = None) -> None:
    """Forget those of the spots, or of all, about which nothing is said any longer."""
    unused = " AND ".join(
        f"NOT EXISTS (SELECT 1 FROM {table} WHERE spot = spots.id)"
        for table in ("decisions", "group_marks", "samples")
    )
    if spots is None:
        db.execute(f"DELETE FROM spots WHERE {unused}")
    else:
        db.executemany(f"DELETE FROM spots WHERE id = ? AND {unused}", [(spot,) for spot in spots])


def overlap(one: Box, other: Box) -> float:
    """The shared area over the joint one if both boxes are around the same thing, and else 0."""
    across = min(one.x + one.width, other.x + other.width) - max(one.x, other.x)
    down = min(one.y + one.height, other.y + other.height) - max(one.y, other.y)
    shared = max(across, 0) * max(down, 0)
    areas = one.width * one.height, other.width * other.height
    share = shared / max(sum(areas) - shared, 1)
    return share if share >= _SAME or (share >= _LEAST and shared >= _WITHIN * min(areas)) else 0.0


def is_whole(share: float) -> bool:
    """Whether a region with that `overlap` can stand for the spot, and is not just a piece of it."""
    return share >= _SAME
