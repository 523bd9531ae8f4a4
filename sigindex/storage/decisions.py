"""A person's decisions: regions confirmed or rejected for a signer, and regions that are ignored."""

from collections.abc import Iterable
from datetime import UTC, datetime
from sqlite3 import Connection
from typing import Literal, NamedTuple

from sigindex.contracts import Box
from sigindex.results import Decision
from sigindex.storage import spots
from sigindex.storage.coding import pack_ids, unpack_path

IGNORED = "SELECT spot FROM decisions WHERE signer IS NULL"


class Decided(NamedTuple):
    """`region` is the main one on the spot, or None while its document is not in the index."""

    spot: int
    decision: str
    region: int | None


def decide(
    db: Connection, signer: int | None, region: int, decision: Literal["confirmed", "rejected", "ignored"]
) -> None:
    """A decision that is made twice keeps its first time. To confirm a region is to stop ignoring it."""
    values = {"spot": spots.ensure(db, region), "signer": signer, "decision": decision}
    db.execute(
        """DELETE FROM decisions WHERE spot = :spot
        AND (signer IS :signer AND decision != :decision OR signer IS NULL AND :decision = 'confirmed')""",
        values,
    )
    insert = "INSERT OR IGNORE INTO decisions VALUES (:spot, :signer, :decision, :time)"
    db.execute(insert, {**values, "time": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"})


def clear(db: Connection, signer: int | None, region: int) -> bool:
    """Take a decision back, and say whether there was one."""
    spot = spots.of_region(db, region)
    gone = db.execute("DELETE FROM decisions WHERE spot = ? AND signer IS ?", (spot, signer)).rowcount
    spots.prune(db, [spot] if spot else [])
    return bool(gone)


def of_signer(db: Connection, signer: int) -> list[Decided]:
    """Oldest first, and without the spots that are ignored."""
    rows = db.execute(
        f"""SELECT decisions.spot, decision, region FROM decisions
        LEFT JOIN spot_regions ON spot_regions.spot = decisions.spot AND main
        WHERE signer = ? AND decisions.spot NOT IN ({IGNORED}) ORDER BY decisions.rowid""",
        [signer],
    )
    return list(map(Decided._make, rows))


def regions_of(db: Connection, signer: int, decision: str) -> set[int]:
    query = "SELECT region FROM decisions JOIN spot_regions USING (spot) WHERE signer = ? AND decision = ?"
    return {region for (region,) in db.execute(query, (signer, decision))}


def confirmed_regions(db: Connection) -> set[int]:
    """Those that are confirmed as anyone's."""
    query = "SELECT region FROM decisions JOIN spot_regions USING (spot) WHERE decision = 'confirmed'"
    return {region for (region,) in db.execute(query)}


def ignored_regions(db: Connection) -> set[int]:
    return {region for (region,) in db.execute(f"SELECT region FROM spot_regions WHERE spot IN ({IGNORED})")}


def rejections_among(db: Connection, regions: Iterable[int]) -> dict[str, int]:
    """By signer, how many of the regions are rejected for them."""
    query = """SELECT name, count(DISTINCT region) FROM json_each(?) CROSS JOIN spot_regions ON region = value
        JOIN decisions USING (spot) JOIN signers ON signers.id = signer
        WHERE decision = 'rejected' GROUP BY name"""
    return dict(db.execute(query, [pack_ids(regions)]))


def on_region(db: Connection, region: int) -> list[tuple[str | None, str]]:
    """Each signer's name with the decision, oldest first."""
    query = """SELECT name, decision FROM spot_regions JOIN decisions USING (spot)
        LEFT JOIN signers ON signers.id = signer WHERE region = ? ORDER BY decisions.rowid"""
    return db.execute(query, [region]).fetchall()


def listed(db: Connection, signer: int | None, among: Iterable[int] | None = None) -> list[Decision]:
    """A signer's decisions or, for None, the ignored regions; oldest first. `among` are spots."""
    rows = db.execute(
        """SELECT spots.id, name, decision, time, region, coalesce(files.path, (
                SELECT path FROM former WHERE former.sha256 = spots.sha256)), nullif(member, ''), page,
            x, y, width, height
        FROM decisions JOIN spots ON spots.id = decisions.spot LEFT JOIN signers ON signers.id = signer
        LEFT JOIN spot_regions ON spot_regions.spot = spots.id AND main
        LEFT JOIN contents ON contents.sha256 = spots.sha256
        LEFT JOIN files ON (files.path, member) = (
            SELECT path, member FROM files WHERE content = contents.id ORDER BY path, member)
        WHERE signer IS ? ORDER BY time, decisions.rowid""",
        [signer],
    )
    wanted = None if among is None else set(among)
    return [
        Decision(
            name,
            word,
            datetime.fromisoformat(time),
            region,
            path and unpack_path(path),
            member,
            page,
            Box(*box),
        )
        for spot, name, word, time, region, path, member, page, *box in rows
        if wanted is None or spot in wanted
    ]


def merge(db: Connection, signer: int, into: int) -> list[Decision]:
    """Move one signer's decisions to another. Gives those of `into` that stand against an opposite one."""
    query = """SELECT spot FROM decisions AS own JOIN decisions AS other USING (spot)
        WHERE own.signer = ? AND other.signer = ? AND own.decision != other.decision"""
    disputed = [spot for (spot,) in db.execute(query, (signer, into))]
    # "Not this signer's but that one's" no longer speaks against a region once both are one person.
    db.executemany(
        "DELETE FROM decisions WHERE spot = ? AND signer IN (?, ?) AND decision = 'rejected'",
        [(spot, signer, into) for spot in disputed],
    )
    db.execute("UPDATE OR IGNORE decisions SET signer = ? WHERE signer = ?", (into, signer))
    return listed(db, into, disputed)
