"""Keeps what an index holds from other users, and out of the system's temporary folder."""

import sqlite3
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Full control for the system, the administrators and the owner, inherited by all within and from nothing.
_OWNER_ONLY = "D:P(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)(A;OICI;FA;;;OW)"
_PROTECTED_DACL = 0x80000004

# SQLite has one temporary folder for the whole process.
_temporary_folder = threading.RLock()


def restrict(path: Path) -> None:
    """Make a file or an empty folder its owner's alone, if it is ours and its disk has permissions."""
    if sys.platform == "win32":
        import ctypes

        api, descriptor = ctypes.WinDLL("advapi32"), ctypes.c_void_p()
        if api.ConvertStringSecurityDescriptorToSecurityDescriptorW(
            _OWNER_ONLY, 1, ctypes.byref(descriptor), None
        ):
            api.SetFileSecurityW(str(path), ctypes.c_uint32(_PROTECTED_DACL), descriptor)
            ctypes.WinDLL("kernel32").LocalFree(descriptor)
    else:
        with suppress(PermissionError):
            path.chmod(0o700 if path.is_dir() else 0o600)


@contextmanager
def temporary_files_in(folder: Path, db: sqlite3.Connection) -> Iterator[None]:
    """Where SQLite cannot be given that folder, they stay in memory."""
    with _temporary_folder:
        with suppress(sqlite3.Error, UnicodeError):
            db.execute("PRAGMA temp_store_directory = '{}'".format(str(folder).replace("'", "''")))
        if db.execute("PRAGMA temp_store_directory").fetchone() != (str(folder),):
            db.execute("PRAGMA temp_store = MEMORY")
        try:
            yield
        finally:
            db.rollback()
            db.execute("PRAGMA temp_store_directory = ''")
            db.execute("PRAGMA temp_store = DEFAULT")
