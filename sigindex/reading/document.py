"""What every kind of document offers, and how a decoder's failures become messages."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, Self

from PIL import Image

from sigindex.errors import SigindexError, UnreadableError
from sigindex.reading.options import ReadOptions
from sigindex.reading.scan import Scan


@contextmanager
def as_unreadable(subject: str) -> Iterator[None]:
    """Turns whatever is raised into an UnreadableError: decoders answer damage with any type of exception."""
    try:
        yield
    except SigindexError:
        raise
    except MemoryError as error:
        raise UnreadableError("not enough memory to decode it") from error
    except Image.UnidentifiedImageError as error:
        raise UnreadableError(f"damaged {subject}: its header is cut off or invalid") from error
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise UnreadableError(error.strerror.lower()) from error
        detail = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        if detail.startswith("decoder error"):  # Followed by a number that tells a user nothing.
            detail = "its image data cannot be decoded"
        raise UnreadableError(f"damaged {subject}: {detail}") from error


class Document(ABC):
    """The pages of one file, decoded one at a time and in any order. Use it from one thread at a time.

    In a file that breaks off after some pages, one more page stands for all that was lost, and
    reading it raises.
    """

    def __init__(self, file: BinaryIO, format_name: str, options: ReadOptions) -> None:
        self._file = file
        self._format = format_name
        self._options = options
        self._pages_present = 0
        self._cut_off = False

    @property
    def page_count(self) -> int:
        return self._pages_present + self._cut_off

    @property
    def is_lone_image(self) -> bool:
        """Whether it could be a cut-out. A PDF or a file of several pages never is."""
        return self.page_count == 1 and self._format != "PDF"

    def read(self, number: int) -> Scan:
        """Page `number`, from 1, ready for a detector. An UnreadableError concerns that page alone."""
        with as_unreadable(self._format):
            return self._read(self._index(number))

    def view(self, number: int, max_side: int) -> Image.Image:
        """The page in RGB, in the proportions of `Scan.width` and `Scan.height`, shrunk to `max_side`."""
        with as_unreadable(self._format):
            return self._view(self._index(number), max_side)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _index(self, number: int) -> int:
        if not 1 <= number <= self.page_count:
            raise UnreadableError(f"there is no page {number}; the last is page {self.page_count}")
        if number > self._pages_present:
            raise UnreadableError(
                f"the file is cut off or damaged: whatever followed page {self._pages_present} is lost"
            )
        return number - 1

    @abstractmethod
    def _read(self, index: int) -> Scan: ...

    @abstractmethod
    def _view(self, index: int, max_side: int) -> Image.Image: ...
