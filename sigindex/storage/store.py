"""An index's folder, and the connections to its database."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sigindex.errors import StorageError
from sigindex.storage import schema

DATABASE = "index.sqlite"
_LOCK = "writer.lock"

# Transactions are short, so only a compaction by `remove` keeps anyone waiting this long.
_BUSY_SECONDS = 60.0
# Long enough for a killed writer's lock to go, short enough to tell a second writer promptly.
_WRITER_WAIT_SECONDS = 2.0
# What SQLite says when it cannot make the side files that reading in WAL mode needs.
_NO_SIDE_FILES = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL)


class Store:
    """Lends connections to any thread. Nothing is opened before it is needed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.database = folder / DATABASE
        self.cache_folder = folder / "faiss"
        self._idle: list[sqlite3.Connection] = []
        self._inode: int | None = None
        self._lock = threading.Lock()

    @property
    def exists(self) -> bool:
        return os.path.isfile(self.database)

    @property
    def own_paths(self) -> list[Path]:
        """What to pass over when listing scans. The folder itself might hold some of those too."""
        names = DATABASE, f"{DATABASE}-wal", f"{DATABASE}-shm", _LOCK, self.cache_folder.name
        return [self.folder / name for name in names] if self.exists else []

    @property
    def writable(self) -> bool:
        return os.access(self.folder, os.W_OK) and os.access(self.database, os.W_OK)

    def create(self) -> None:
        """Make an empty index, unless there is one. It appears whole or not at all."""
        if self.exists:
            return
        with self._explaining():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not any(self.folder.iterdir()):
                with suppress(PermissionError):  # Someone else's folder; the files are private anyway.
                    self.folder.chmod(0o700)
            with self._locked():
                if self.exists:
                    return
                draft = self.folder / f"{DATABASE}.new"
                for leftover in (*self.folder.glob(f"{draft.name}*"), *self.folder.glob(f"{DATABASE}-*")):
                    leftover.unlink()
                draft.touch(mode=0o600)
                with closing(sqlite3.connect(draft, isolation_level=None)) as db:
                    schema.migrate(db)
                    db.execute("PRAGMA journal_mode = WAL")
                draft.replace(self.database)

    @contextmanager
    def connection(self) -> Iterator[sqlite3.Connection]:
        """A connection outside any transaction."""
        with self._explaining():
            db, inode = self._borrow()
            try:
                yield db
            finally:
                db.rollback()
                with self._lock:
                    if inode is not None and inode == self._inode:
                        self._idle.append(db)
                    else:
                        db.close()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A view of the index that no writer changes meanwhile."""
        with self.connection() as db:
            db.execute("BEGIN")
            yield db

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction. Keep it short: other writers wait for it."""
        with self.connection() as db:
            self._require_writable()
            db.execute("BEGIN IMMEDIATE")
            yield db
            db.commit()

    @contextmanager
    def sole_writer(self) -> Iterator[None]:
        """Keep other builds, removals and repairs out. The lock goes with its process."""
        with self.connection():
            self._require_writable()
        with self._explaining(), self._locked():
            yield

    def erase_deleted(self) -> None:
        """Rewrite the database and empty its log, so that no deleted byte stays in either."""
        with self.connection() as db:
            db.execute("VACUUM")
            if db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
                raise StorageError(
                    f"A reader of {self.folder} keeps deleted data in its log; "
                    "stop it and run `sigindex check --repair`."
                )

    def close(self) -> None:
        with self._lock:
            self._forget_connections(None)

    def _forget_connections(self, inode: int | None) -> None:
        while self._idle:
            self._idle.pop().close()
        self._inode = inode

    def _borrow(self) -> tuple[sqlite3.Connection, int | None]:
        """A connection and, if it may be used again, the inode of its file."""
        try:
            inode = self.database.stat().st_ino
        except (FileNotFoundError, NotADirectoryError):
            raise StorageError(
                f"There is no index at {self.folder}; make one with `sigindex build FOLDER`, "
                "or name another with --index."
            ) from None
        with self._lock:
            if inode != self._inode:
                self._forget_connections(inode)
            if self._idle:
                return self._idle.pop(), inode
        try:
            return self._connect("mode=rw" if self.writable else "mode=ro"), inode
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in _NO_SIDE_FILES:
                raise
        # A read-only or full disk. Neither way of doing without side files suits a lasting connection.
        log = Path(f"{self.database}-wal")
        if log.exists() and log.stat().st_size:
            return self._connect("mode=rw", locking="EXCLUSIVE"), None
        return self._connect("immutable=1"), None

    def _connect(self, mode: str, locking: str = "NORMAL") -> sqlite3.Connection:
        uri = f"{self.database.as_uri()}?{mode}"
        db = sqlite3.connect(uri, _BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True)
        try:
            db.execute(f"PRAGMA locking_mode = {locking}")
            for pragma in ("trusted_schema = OFF", "foreign_keys = ON", "secure_delete = ON"):
                db.execute(f"PRAGMA {pragma}")
            self._require_known_format(db)
        except BaseException:
            db.close()
            raise
        return db

    def _require_known_format(self, db: sqlite3.Connection) -> None:
        (found,) = db.execute("PRAGMA user_version").fetchone()
        if db.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
            raise StorageError(f"{self.database} is not a sigindex index; name another with --index.")
        if found > schema.FORMAT:
            raise StorageError(
                f"The index at {self.folder} has format {found}, from a newer release; "
                f"upgrade sigindex, which here reads formats up to {schema.FORMAT}."
            )
        if found < schema.FORMAT:
            self._require_writable()
            with self._locked():
                schema.migrate(db)

    def _require_writable(self) -> None:
        if not self.writable:
            raise StorageError(f"The index at {self.folder} is read-only; copy it to where you may write.")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        # An exclusive transaction on an empty database is a file lock that works on every system.
        path = self.folder / _LOCK
        if not path.exists():
            path.touch(mode=0o600)
        with closing(sqlite3.connect(path, _WRITER_WAIT_SECONDS, isolation_level=None)) as lock:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            yield

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StorageError(self._advice(error)) from error
        except OSError as error:
            raise StorageError(f"The index at {self.folder} cannot be used: {error.strerror}.") from error

    def _advice(self, error: sqlite3.Error) -> str:
        index = f"The index at {self.folder}"
        match getattr(error, "sqlite_errorcode", 0) & 0xFF:
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                return f"{index} is being written by another command; try again when that has ended."
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                return f"{index} cannot be written ({error}); free some disk space and run this again."
            case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
                return f"{index} is damaged ({error}); restore a backup, or build a new one."
            case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                return f"{index} cannot be opened ({error}); check its permissions."
        return f"{index} cannot be used ({error}); `sigindex check` may say more."
