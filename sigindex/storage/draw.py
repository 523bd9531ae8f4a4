"""Draws regions as if by lot, and always the same ones from the same crops."""

from sqlite3 import Connection

from sigindex.storage.names_schema import LOT

# A kind that is rarer than one region in this many gets a smaller draw, lest all crops be looked at.
_RAREST = 32


def regions(db: Connection, kind: str, count: int) -> list[int]:
    query = f"""SELECT region FROM (SELECT region FROM crops ORDER BY {LOT} LIMIT ?)
        CROSS JOIN regions ON id = region WHERE kind = ? LIMIT ?"""
    return [region for (region,) in db.execute(query, (_RAREST * count, kind, count))]


def last_region(db: Connection) -> int:
    return db.execute("SELECT max(id) FROM regions").fetchone()[0] or 0
