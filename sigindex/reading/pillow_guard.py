"""Keeps Pillow quiet while it decodes for us, and lets our own pixel limit stand in for its one."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from PIL import Image

from sigindex.reading import libtiff

_lock = threading.Lock()
_decoders = 0
_restore = ExitStack()


@contextmanager
def pillow_guard() -> Iterator[None]:
    """The first thread in changes the process's settings and the last one out puts them back.

    Threads thus decode side by side, and a program that uses Pillow itself keeps its own settings.
    """
    global _decoders
    with _lock:
        if not _decoders:
            _change_settings()
        _decoders += 1
    try:
        yield
    finally:
        with _lock:
            _decoders -= 1
            if not _decoders:
                _restore.close()


def _change_settings() -> None:
    _restore.enter_context(libtiff.silenced())
    _restore.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module=r"PIL\.")
    _restore.callback(setattr, Image, "MAX_IMAGE_PIXELS", Image.MAX_IMAGE_PIXELS)
    Image.MAX_IMAGE_PIXELS = None
