"""The several ways in which Windows lets a path start, and its limit on a path's length."""

import functools
import re
import sys
from pathlib import PurePath

_LONG_FORM = "\\\\?\\"
# A drive or a share, each also in the long form.
_ANCHOR = re.compile(
    r"(?:\\\\\?\\)?(?P<drive>[A-Z]:\\)|\\\\(?:\?\\UNC\\|(?![?.]\\))(?P<share>.+)", re.IGNORECASE
)
_MAX_PATH = 260
# A folder is listed by its path with \* and a closing zero after it.
_ROOM_TO_LIST = 3


@functools.cache
def limits_length() -> bool:
    """Whether only the long form reaches deep files, as on Windows until long paths are enabled."""
    if sys.platform == "win32":
        import ctypes

        if are_enabled := getattr(ctypes.WinDLL("ntdll"), "RtlAreLongPathsEnabled", None):
            are_enabled.restype = ctypes.c_bool
            return not are_enabled()
    return False


def one_anchor(anchor: str) -> str:
    """One spelling for each drive and share. The long form stays only where it reaches more files."""
    if not (found := _ANCHOR.fullmatch(anchor)):
        return anchor
    is_long = anchor.startswith(_LONG_FORM) and limits_length()
    if found["drive"]:
        return _LONG_FORM * is_long + found["drive"].upper()
    return (f"{_LONG_FORM}UNC\\" if is_long else "\\\\") + found["share"].lower()


def is_too_long(path: PurePath) -> bool:
    return (
        limits_length()
        and len(str(path)) + _ROOM_TO_LIST > _MAX_PATH
        and not str(path).startswith(_LONG_FORM)
    )
