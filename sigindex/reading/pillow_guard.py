"""Keeps Pillow quiet while it decodes for us, and lets our own pixel limit stand in for its one."""

import ctypes
import functools
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from PIL import Image

_lock = threading.Lock()
_decoders = 0
_restore = ExitStack()
_this_thread = threading.local()


@contextmanager
def pillow_guard() -> Iterator[list[str]]:
    """Gives a list that receives the name of each libtiff routine that reports an error in this thread.

    The settings belong to the whole process: the first thread in changes them and the last one out
    puts them back, so threads still decode side by side.
    """
    global _decoders
    with _lock:
        if not _decoders:
            _change_settings()
        _decoders += 1
    errors: list[str] = []
    _this_thread.errors = errors
    try:
        yield errors
    finally:
        del _this_thread.errors
        with _lock:
            _decoders -= 1
            if not _decoders:
                _restore.close()


def _change_settings() -> None:
    _restore.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module=r"PIL\.")
    _restore.callback(setattr, Image, "MAX_IMAGE_PIXELS", Image.MAX_IMAGE_PIXELS)
    Image.MAX_IMAGE_PIXELS = None
    if libtiff := _libtiff():
        _restore.callback(libtiff.TIFFSetErrorHandler, libtiff.TIFFSetErrorHandler(_note_error))


@ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p)
def _note_error(routine: bytes | None, _template: bytes | None, _arguments: int | None) -> None:
    getattr(_this_thread, "errors", []).append((routine or b"").decode("ascii", "replace"))


@functools.cache
def _libtiff() -> ctypes.CDLL | None:
    """Pillow's own libtiff, which prints its errors unless told otherwise. None where it is linked in."""
    try:
        library = ctypes.CDLL(Image.core.__file__)
        library.TIFFSetErrorHandler.argtypes = [ctypes.c_void_p]
        library.TIFFSetErrorHandler.restype = ctypes.c_void_p
    except (OSError, AttributeError):
        return None
    return library
