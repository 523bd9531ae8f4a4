"""The tables of an index. A new format is one more entry in `_STEPS`; released entries never change."""

import sqlite3
from typing import Any

from sigindex.storage import decisions_schema, names_schema

APPLICATION_ID = int.from_bytes(b"SIGX", "big")

# Paths are BLOBs, since a file's name need not be UTF-8. AUTOINCREMENT keeps ids from being used twice.
_FORMAT_1 = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    "CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "INSERT INTO settings VALUES ('identity', '\"' || hex(randomblob(16)) || '\"')",
    "CREATE TABLE roots (path BLOB PRIMARY KEY, finished INTEGER NOT NULL) WITHOUT ROWID",
    "CREATE INDEX roots_unfinished ON roots (path) WHERE NOT finished",
    """CREATE TABLE contents (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        detector TEXT NOT NULL,
        sha256 BLOB NOT NULL,
        page_count INTEGER NOT NULL,
        UNIQUE (detector, sha256))""",
    """CREATE TABLE files (
        path BLOB PRIMARY KEY,
        size INTEGER NOT NULL,
        mtime_ns INTEGER,
        content INTEGER REFERENCES contents,
        error TEXT) WITHOUT ROWID""",
    "CREATE INDEX files_content ON files (content)",
    "CREATE INDEX files_failed ON files (path) WHERE error IS NOT NULL",
    "CREATE TABLE released (content INTEGER PRIMARY KEY REFERENCES contents ON DELETE CASCADE)",
    """CREATE TRIGGER file_deleted AFTER DELETE ON files WHEN old.content IS NOT NULL
        BEGIN INSERT INTO released VALUES (old.content) ON CONFLICT DO NOTHING; END""",
    """CREATE TABLE pages (
        content INTEGER NOT NULL REFERENCES contents ON DELETE CASCADE,
        number INTEGER NOT NULL,
        width INTEGER,
        height INTEGER,
        dpi REAL,
        error TEXT,
        PRIMARY KEY (content, number)) WITHOUT ROWID""",
    "CREATE INDEX pages_failed ON pages (content) WHERE error IS NOT NULL",
    """CREATE TABLE regions (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        content INTEGER NOT NULL,
        page INTEGER NOT NULL,
        kind TEXT NOT NULL,
        x INTEGER NOT NULL,
        y INTEGER NOT NULL,
        width INTEGER NOT NULL,
        height INTEGER NOT NULL,
        score REAL NOT NULL,
        FOREIGN KEY (content, page) REFERENCES pages ON DELETE CASCADE)""",
    "CREATE INDEX regions_page ON regions (content, page)",
    "CREATE INDEX regions_kind ON regions (kind)",
    """CREATE TABLE crops (
        region INTEGER PRIMARY KEY REFERENCES regions ON DELETE CASCADE,
        png BLOB NOT NULL)""",
    """CREATE TABLE vector_sets (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        encoder TEXT NOT NULL,
        version TEXT NOT NULL,
        kind TEXT NOT NULL,
        dimension INTEGER,
        added INTEGER NOT NULL DEFAULT 0,
        removed INTEGER NOT NULL DEFAULT 0,
        UNIQUE (encoder, kind))""",
    """CREATE TABLE vectors (
        vector_set INTEGER NOT NULL REFERENCES vector_sets ON DELETE CASCADE,
        region INTEGER NOT NULL REFERENCES regions ON DELETE CASCADE,
        data BLOB,
        UNIQUE (vector_set, region))""",
    "CREATE INDEX vectors_region ON vectors (region)",
    "CREATE INDEX vectors_failed ON vectors (vector_set) WHERE data IS NULL",
    """CREATE TRIGGER vector_added AFTER INSERT ON vectors WHEN new.data IS NOT NULL
        BEGIN UPDATE vector_sets SET added = added + 1 WHERE id = new.vector_set; END""",
    """CREATE TRIGGER vector_removed AFTER DELETE ON vectors WHEN old.data IS NOT NULL
        BEGIN UPDATE vector_sets SET removed = removed + 1 WHERE id = old.vector_set; END""",
    """CREATE TABLE caches (
        vector_set INTEGER NOT NULL REFERENCES vector_sets ON DELETE CASCADE,
        metric TEXT NOT NULL,
        manifest TEXT NOT NULL,
        PRIMARY KEY (vector_set, metric))""",
    """CREATE TABLE signers (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        name TEXT NOT NULL UNIQUE,
        kind TEXT NOT NULL)""",
    # `region` is no foreign key: a sample outlives the region that it was taken from.
    """CREATE TABLE samples (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        signer INTEGER NOT NULL REFERENCES signers ON DELETE CASCADE,
        region INTEGER,
        png BLOB NOT NULL)""",
    "CREATE INDEX samples_signer ON samples (signer)",
)

# A build that was stopped while it changed detectors left some bytes with two contents. The fuller stays.
_SURPLUS_CONTENTS = (
    """CREATE TEMP TABLE surplus AS SELECT * FROM (
        SELECT id, first_value(id) OVER (PARTITION BY sha256 ORDER BY
            (SELECT count(*) FROM pages WHERE content = id AND error IS NULL) DESC, id DESC) AS kept
        FROM contents) WHERE id != kept""",
    "UPDATE files SET content = kept FROM surplus WHERE content = id",
    "DELETE FROM vectors WHERE region IN (SELECT r.id FROM surplus JOIN regions r ON content = surplus.id)",
    "DELETE FROM crops WHERE region IN (SELECT r.id FROM surplus JOIN regions r ON content = surplus.id)",
    "DELETE FROM regions WHERE content IN (SELECT id FROM surplus)",
    "DELETE FROM pages WHERE content IN (SELECT id FROM surplus)",
    "DELETE FROM released WHERE content IN (SELECT id FROM surplus)",
    "DELETE FROM contents WHERE id IN (SELECT id FROM surplus)",
    "DROP TABLE surplus",
)

# An analysis is a detector together with a version of the reading code. `made_by` names the one that a
# page's regions come from. `tried_by` names the last that had a final result, be that a lasting error.
# `names_by` names what read the print beside the regions, if anything did.
_FORMAT_2 = (
    *_SURPLUS_CONTENTS,
    "ALTER TABLE pages ADD COLUMN made_by TEXT",
    "ALTER TABLE pages ADD COLUMN tried_by TEXT",
    "ALTER TABLE pages ADD COLUMN names_by TEXT",
    "UPDATE pages SET made_by = (SELECT detector FROM contents WHERE id = content) WHERE error IS NULL",
    "CREATE INDEX pages_made_by ON pages (made_by)",
    "DROP INDEX pages_failed",
    "CREATE INDEX pages_failed ON pages (error) WHERE error IS NOT NULL",
    """CREATE TABLE new_contents (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        sha256 BLOB NOT NULL UNIQUE,
        page_count INTEGER NOT NULL,
        digital_signatures INTEGER NOT NULL DEFAULT 0)""",
    "INSERT INTO new_contents SELECT id, sha256, page_count, 0 FROM contents",
    "DROP TABLE contents",
    "ALTER TABLE new_contents RENAME TO contents",
    # `member` is empty for the file on disk, whose row alone has a size, a time and a SHA-256.
    """CREATE TABLE new_files (
        path BLOB NOT NULL,
        member TEXT NOT NULL,
        size INTEGER,
        mtime_ns INTEGER,
        sha256 BLOB,
        content INTEGER REFERENCES contents,
        error TEXT,
        holds TEXT,
        tried_by TEXT,
        PRIMARY KEY (path, member)) WITHOUT ROWID""",
    """INSERT INTO new_files SELECT path, '', size, mtime_ns, sha256, content, error, NULL, NULL
        FROM files LEFT JOIN contents ON id = content""",
    "DROP TABLE files",
    "ALTER TABLE new_files RENAME TO files",
    "CREATE INDEX files_content ON files (content)",
    "CREATE INDEX files_failed ON files (error) WHERE error IS NOT NULL",
    "CREATE INDEX files_holding ON files (sha256) WHERE holds IS NOT NULL",
    # What a path held before it changed or went, so that `remove` can still erase the decisions on that.
    """CREATE TABLE former (
        path BLOB NOT NULL,
        sha256 BLOB NOT NULL,
        PRIMARY KEY (path, sha256)) WITHOUT ROWID""",
    "CREATE INDEX former_sha256 ON former (sha256)",
    """CREATE TRIGGER file_deleted AFTER DELETE ON files WHEN old.content IS NOT NULL BEGIN
        INSERT INTO released VALUES (old.content) ON CONFLICT DO NOTHING;
        INSERT INTO former SELECT old.path, sha256 FROM contents WHERE id = old.content
            ON CONFLICT DO NOTHING;
        END""",
    """CREATE TABLE folders (
        path BLOB PRIMARY KEY,
        identity TEXT NOT NULL,
        mounted INTEGER NOT NULL) WITHOUT ROWID""",
    # Where the index itself lay when the root was last seen, from which a move of both can be told.
    "ALTER TABLE roots ADD COLUMN home BLOB",
    # Counts the times that a vector was put in the place of a failure, behind the back of the cache.
    "ALTER TABLE vector_sets ADD COLUMN mended INTEGER NOT NULL DEFAULT 0",
    "DROP INDEX vectors_failed",
    "CREATE INDEX vectors_failed ON vectors (vector_set, region) WHERE data IS NULL",
    *names_schema.STATEMENTS,
    *decisions_schema.STATEMENTS,
)

_STEPS = [_FORMAT_1, _FORMAT_2]
FORMAT = len(_STEPS)


def migrate(connection: sqlite3.Connection, until: int | None = None) -> None:
    """Bring a database up to `FORMAT`, or `until` another, each step in one transaction."""
    import sqlite_utils  # A tenth of a second, which only the rare migration pays.

    migrations = sqlite_utils.Migrations("sigindex")
    for number, statements in enumerate(_STEPS[:until], 1):

        def step(db: Any, statements: tuple[str, ...] = statements, number: int = number) -> None:
            for statement in (*statements, f"PRAGMA user_version = {number}"):
                db.execute(statement)

        migrations(name=f"format_{number}")(step)
    # Dropping a table in order to make it anew must not take the rows that refer to it along.
    connection.execute("PRAGMA foreign_keys = OFF")
    try:
        migrations.apply(sqlite_utils.Database(connection, execute_plugins=False))
    finally:
        connection.rollback()
        connection.execute("PRAGMA foreign_keys = ON")
