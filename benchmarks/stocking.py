"""Puts millions of strangers into an index: the rows that a build would write, but written in bulk."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sigindex.contracts import Vectors
from sigindex.plugin_host.checked import CheckedEncoder
from sigindex.storage import settings, vectors
from sigindex.storage.coding import pack_crop
from sigindex.storage.store import DATABASE

PAGES_A_FILE = 10
# Gives a made-up signer's vectors cosines of about 0.75 with one another.
_NOISE = 0.58
# Each stranger gets one of this many tiny crops. The default re-ranker reads none.
_CROPS = 4096

_ROWS = (
    """INSERT INTO contents (id, sha256, page_count) SELECT content, randomblob(32), count(*)
        FROM coming GROUP BY content""",
    """INSERT INTO files (path, member, size, content, tried_by)
        SELECT CAST(printf('/strangers/%09d.pdf', content) AS BLOB), '', 0, content, :analysis
        FROM coming WHERE page = 1""",
    """INSERT INTO pages (content, number, width, height, dpi, made_by, tried_by, names_by)
        SELECT content, page, 1700, 2200, 200, :analysis, :analysis, :names FROM coming""",
    """INSERT INTO regions (id, content, page, kind, x, y, width, height, score)
        SELECT region, content, page, :kind, 600, 1800, 400, 120, 1 FROM coming""",
    f"INSERT INTO crops SELECT region, png FROM coming CROSS JOIN tiny ON tiny.id = region % {_CROPS}",
)


def made_up_signers(count: int) -> tuple[NDArray[np.int64], Vectors, Iterator[Vectors]]:
    """Whose each vector is, each signer's centre, and the vectors. A few sign thousands, and most a few."""
    rng, dimension = (
        np.random.default_rng(0),
        CheckedEncoder("net").encode([np.eye(32, dtype=np.uint8)]).shape[1],
    )
    shares = 1 / np.arange(1, count // 10 + 1)
    signers = rng.choice(len(shares), count, p=shares / shares.sum())
    centres = rng.standard_normal((len(shares), dimension), np.float32)
    blocks = (centres[part] for part in np.array_split(signers, count // 50_000 + 1))
    noisy = (block + _NOISE * rng.standard_normal(block.shape, np.float32) for block in blocks)
    return signers, _unit(centres), map(_unit, noisy)


def _unit(rows: Vectors) -> Vectors:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def store_strangers(folder: Path, blocks: Iterable[Vectors], pages_a_file: int = PAGES_A_FILE) -> None:
    """One page for each unit vector. Nothing else may have the index open."""
    encoder, rng = CheckedEncoder("net"), np.random.default_rng(0)
    with closing(sqlite3.connect(folder / DATABASE, isolation_level=None)) as db:
        for pragma in (
            "journal_mode = OFF",
            "synchronous = OFF",
            "cache_size = -200000",
            "temp_store = MEMORY",
        ):
            db.execute(f"PRAGMA {pragma}")
        db.execute("BEGIN")
        db.execute("CREATE TEMP TABLE coming (region INTEGER PRIMARY KEY, content, page)")
        db.execute("CREATE TEMP TABLE tiny (id INTEGER PRIMARY KEY, png)")
        crops = rng.choice(np.array([0, 255], np.uint8), (_CROPS, 8, 8))
        db.executemany("INSERT INTO tiny VALUES (?, ?)", enumerate(map(pack_crop, crops)))
        (names,) = db.execute("SELECT max(names_by) FROM pages").fetchone()
        values = {"analysis": settings.read(db).analysis, "names": names, "kind": encoder.kind}
        vector_set = vectors.ensure_set(db, encoder.spec, encoder.version, encoder.kind)
        for block in blocks:
            region, content = (_next_id(db, table) for table in ("regions", "contents"))
            db.execute("DELETE FROM coming")
            db.execute(
                f"""INSERT INTO coming SELECT ? + key, ? + key / {pages_a_file}, 1 + key % {pages_a_file}
                FROM json_each(?)""",
                (region, content, json.dumps([0] * len(block))),
            )
            for statement in _ROWS:
                db.execute(statement, values)
            vectors.append(db, vector_set, block.shape[1], [])
            packed = enumerate(map(np.ndarray.tobytes, block.astype("<f2")), region)
            db.executemany(f"INSERT INTO vectors VALUES ({vector_set}, ?, ?)", packed)
        db.commit()
        db.execute("PRAGMA journal_mode = WAL")


def pass_over_in_grouping(folder: Path) -> None:
    """Keep builds from grouping the strangers, which would take far longer than all that is measured."""
    with closing(sqlite3.connect(folder / DATABASE)) as db, db:
        db.execute("UPDATE groupings SET last_region = (SELECT max(id) FROM regions)")


def _next_id(db: sqlite3.Connection, table: str) -> int:
    return db.execute(
        "SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence WHERE name = ?", [table]
    ).fetchone()[0]
