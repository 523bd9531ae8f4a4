"""Two things that Pillow does not offer, from the libtiff that it loads: its errors, and packed bits.

Where libtiff cannot be reached, as on Windows, pages are decoded by Pillow alone, and a worker reads the
errors that libtiff prints.
"""

import ctypes
import functools
import io
import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import CFUNCTYPE, c_char_p, c_int, c_ssize_t, c_uint32, c_uint64, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

_Handler = CFUNCTYPE(None, c_char_p, c_char_p, c_void_p)
_Transfer = CFUNCTYPE(c_ssize_t, c_void_p, c_void_p, c_ssize_t)
_Seek = CFUNCTYPE(c_uint64, c_void_p, c_uint64, c_int)
_Close = CFUNCTYPE(c_int, c_void_p)
_Size = CFUNCTYPE(c_uint64, c_void_p)

# The result and the arguments of each function, from tiffio.h.
PROTOTYPES: dict[str, tuple[Any, list[Any]]] = {
    "TIFFSetErrorHandler": (c_void_p, [c_void_p]),
    "TIFFSetWarningHandler": (c_void_p, [c_void_p]),
    "TIFFClientOpen": (c_void_p, [c_char_p, c_char_p, *[c_void_p] * 8]),
    "TIFFScanlineSize": (c_ssize_t, [c_void_p]),
    "TIFFNumberOfStrips": (c_uint32, [c_void_p]),
    "TIFFReadFromUserBuffer": (c_int, [c_void_p, c_uint32, c_void_p, c_ssize_t, c_void_p, c_ssize_t]),
    "TIFFCleanup": (None, [c_void_p]),
}

_this_thread = threading.local()
_may_borrow = False


@functools.cache
def _library() -> ctypes.CDLL | None:
    try:
        library = ctypes.CDLL(Image.core.__file__)
        for name, (result, arguments) in PROTOTYPES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError):
        return None
    return library


@contextmanager
def silenced() -> Iterator[None]:
    """Keeps libtiff from printing, in the whole process."""
    if (library := _library()) is None:
        yield
        return
    on_error, on_warning = library.TIFFSetErrorHandler(_note_error), library.TIFFSetWarningHandler(None)
    try:
        yield
    finally:
        library.TIFFSetErrorHandler(on_error)
        library.TIFFSetWarningHandler(on_warning)


@_Handler
def _note_error(routine: bytes | None, _template: bytes | None, _arguments: int | None) -> None:
    if hasattr(_this_thread, "errors"):
        _this_thread.errors.add(routine)


def borrow_standard_error() -> None:
    """Allows errors to be read from what libtiff prints. For a process that decodes in one thread alone."""
    global _may_borrow
    _may_borrow = True


@contextmanager
def watching_errors() -> Iterator[set[bytes]]:
    """A set that afterwards holds the routines that reported an error in this thread, while silenced."""
    errors: set[bytes] = set()
    _this_thread.errors = errors
    if _library() or not _may_borrow:
        yield errors
        return
    with tempfile.TemporaryFile() as printed:
        own = os.dup(2)
        os.dup2(printed.fileno(), 2)
        try:
            yield errors
        finally:
            os.dup2(own, 2)
            os.close(own)
            printed.seek(0)
            for line in printed:
                errors.add(line.partition(b":")[0])
                os.write(2, line)


def decode_strips(file: io.BytesIO, strips: Sequence[bytes], rows: int, out: NDArray[np.uint8]) -> bool:
    """Decodes the first page of `file` into `out` as it is stored, and says whether that worked.

    `strips` holds the data of each strip, and `rows` is the height of one.
    """
    if (library := _library()) is None:
        return False
    callbacks = _callbacks(file)
    handle = library.TIFFClientOpen(b"", b"rmc", None, *callbacks, None, None)  # No mapping, no re-cutting.
    if not handle:
        return False
    try:
        layout = library.TIFFScanlineSize(handle), library.TIFFNumberOfStrips(handle)
        if layout != (out.shape[1], len(strips)) or len(strips) != -(-len(out) // rows):
            return False
        for number, strip in enumerate(strips):
            coded = np.frombuffer(bytearray(strip), np.uint8)  # libtiff may reverse its bits.
            part = out[number * rows : (number + 1) * rows]
            if not library.TIFFReadFromUserBuffer(
                handle, number, coded.ctypes.data, coded.size, part.ctypes.data, part.size
            ):
                return False
        return True
    finally:
        library.TIFFCleanup(handle)


def _callbacks(file: io.BytesIO) -> tuple[Any, ...]:
    """How libtiff is to read, write, seek, close and measure `file`. None of them may raise."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)

    def read(_client: int, buffer: int, length: int) -> int:
        data = file.read(min(length, size))
        ctypes.memmove(buffer, data, len(data))
        return len(data)

    def seek(_client: int, offset: int, whence: int) -> int:
        return file.seek(min(offset, size), whence)

    return _Transfer(read), _Transfer(lambda *_: -1), _Seek(seek), _Close(lambda _: 0), _Size(lambda _: size)
