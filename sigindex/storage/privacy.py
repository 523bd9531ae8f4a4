"""Keeps what an index holds from other users, and out of the system's temporary folder."""

import sqlite3
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Full control for the system, the administrators and one user, inherited by all within and from nothing.
_USER_ONLY = "D:P(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)(A;OICI;FA;;;{user})"
_PROTECTED_DACL = 0x80000004
_TOKEN_OF_THIS_PROCESS, _TOKEN_USER = -4, 1

# SQLite has one temporary folder for the whole process.
_temporary_folder = threading.RLock()


def restrict(path: Path) -> None:
    """Make a file or an empty folder its owner's alone, if it is ours and its disk has permissions."""
    if sys.platform == "win32":
        import ctypes

        api, descriptor = ctypes.WinDLL("advapi32"), ctypes.c_void_p()
        if api.ConvertStringSecurityDescriptorToSecurityDescriptorW(
            _USER_ONLY.format(user=_windows_user()), 1, ctypes.byref(descriptor), None
        ):
            api.SetFileSecurityW(str(path), ctypes.c_uint32(_PROTECTED_DACL), descriptor)
            ctypes.WinDLL("kernel32").LocalFree(descriptor)
    else:
        with suppress(PermissionError):
            path.chmod(0o700 if path.is_dir() else 0o600)


if sys.platform == "win32":

    def _windows_user() -> str:
        """The user's id. "The owner" would not do: what is made "as administrator" has another owner."""
        import ctypes

        api, token = ctypes.WinDLL("advapi32"), ctypes.c_void_p(_TOKEN_OF_THIS_PROCESS)
        user, text = (ctypes.c_void_p * 32)(), ctypes.c_wchar_p()
        if not (
            api.GetTokenInformation(
                token, _TOKEN_USER, user, ctypes.sizeof(user), ctypes.byref(ctypes.c_ulong())
            )
            and api.ConvertSidToStringSidW(ctypes.c_void_p(user[0]), ctypes.byref(text))
        ):
            raise ctypes.WinError()
        found = str(text.value)
        ctypes.WinDLL("kernel32").LocalFree(text)
        return found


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
