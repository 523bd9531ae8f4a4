"""Named signers. Their samples hold their own crops, so that nothing done to the documents loses them."""

import unicodedata
from collections.abc import Iterable
from sqlite3 import Connection
from typing import NamedTuple

from sigindex.errors import NotFoundError, UsageError
from sigindex.results import Signer
from sigindex.storage.coding import pack_text


class SampleRow(NamedTuple):
    """`region` is the one that the sample was taken from, which may be gone."""

    id: int
    name: str
    kind: str
    region: int | None
    png: bytes


def normalise(name: str) -> str:
    """One spelling for names that look the same."""
    normal = unicodedata.normalize("NFC", pack_text(name.strip()) or "")
    if not normal:
        raise UsageError("A signer needs a name.")
    return normal


def all_signers(db: Connection) -> list[Signer]:
    query = "SELECT name, kind, count(*) FROM signers JOIN samples ON signer = signers.id GROUP BY name"
    return [Signer(*row) for row in db.execute(f"{query} ORDER BY name")]


def kind_of(db: Connection, name: str) -> str | None:
    """The kind of a signer's samples, or None if there is no such signer."""
    row = db.execute("SELECT kind FROM signers WHERE name = ?", [normalise(name)]).fetchone()
    return row[0] if row else None


def samples(db: Connection, name: str | None = None) -> list[SampleRow]:
    """The samples of one signer or of all, oldest first."""
    query = "SELECT samples.id, name, kind, region, png FROM samples JOIN signers ON signers.id = signer"
    condition, parameters = ("1", []) if name is None else ("signer = ?", [_id(db, name)])
    return list(map(SampleRow._make, db.execute(f"{query} WHERE {condition} ORDER BY 1", parameters)))


def enroll(db: Connection, name: str, kind: str, crops: Iterable[tuple[int | None, bytes]]) -> Signer:
    """Add (region, PNG) samples to a new or known signer. A crop that they already have is passed over."""
    name = normalise(name)
    known = kind_of(db, name)
    if known is None:
        db.execute("INSERT INTO signers (name, kind) VALUES (?, ?)", (name, kind))
    elif known != kind:
        raise UsageError(f"{name} has samples of the kind {known}, not {kind}; choose another name.")
    signer = _id(db, name)
    db.executemany(
        """INSERT INTO samples (signer, region, png) SELECT :signer, :region, :png
        WHERE NOT EXISTS (SELECT 1 FROM samples WHERE signer = :signer AND png = :png)""",
        [{"signer": signer, "region": region, "png": png} for region, png in crops],
    )
    return Signer(
        name, kind, db.execute("SELECT count(*) FROM samples WHERE signer = ?", [signer]).fetchone()[0]
    )


def rename(db: Connection, name: str, new_name: str) -> None:
    signer = _id(db, name)
    if kind_of(db, new_name) is not None and _id(db, new_name) != signer:
        raise UsageError(f"There already is a signer named {new_name}; choose another name.")
    db.execute("UPDATE signers SET name = ? WHERE id = ?", (normalise(new_name), signer))


def remove(db: Connection, name: str) -> None:
    db.execute("DELETE FROM signers WHERE id = ?", [_id(db, name)])


def count_tied_to_regions(db: Connection) -> int:
    return db.execute("SELECT count(*) FROM samples JOIN regions ON regions.id = region").fetchone()[0]


def _id(db: Connection, name: str) -> int:
    row = db.execute("SELECT id FROM signers WHERE name = ?", [normalise(name)]).fetchone()
    if row is None:
        raise NotFoundError(f"There is no signer named {name}; `sigindex signers` lists them.")
    return row[0]
