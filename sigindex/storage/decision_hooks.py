"""What builds and removals tell the tables of decisions. Each call is within the caller's transaction."""

from collections.abc import Collection
from sqlite3 import Connection


def page_stored(db: Connection, content: int, page: int) -> None:
    """A page has new regions, and any that it had before are deleted."""


def remembered(db: Connection, digests: Collection[bytes]) -> set[bytes]:
    """Those of the documents, by SHA-256, on which there is a decision or from which there is a sample."""
    return set()


def documents_erased(db: Connection, digests: Collection[bytes]) -> int:
    """`remove` is about to erase these documents. Gives the number of their samples that signers keep."""
    query = """SELECT count(*) FROM samples JOIN regions ON regions.id = region
        JOIN contents ON contents.id = content WHERE sha256 = ?"""
    return sum(db.execute(query, [digest]).fetchone()[0] for digest in digests)
