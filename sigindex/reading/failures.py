"""Why a file was not read: its kind, a fault of its own, or its surroundings."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import Image

from sigindex.errors import SigindexError, UnreadableError

PASSWORD_ADVICE = "set SIGINDEX_PASSWORD or use --password-file"
# What a seek answers when a damaged file points to an absurd place.
BAD_OFFSET = (errno.EINVAL, errno.EOVERFLOW)


class UnsupportedError(SigindexError):
    """Another kind of file than a scan, such as a film. It is not searched, and is no failure."""


class UnavailableError(UnreadableError):
    """A failure that can pass while the file stays as it is: a read error, a file away, want of memory."""


def unavailable(error: OSError) -> UnavailableError:
    return UnavailableError((error.strerror or str(error) or "a read error").lower())


def locked(password: str | None) -> UnreadableError:
    return UnreadableError(f"{'wrong password' if password else 'needs a password'}; {PASSWORD_ADVICE}")


@contextmanager
def as_unreadable(subject: str) -> Iterator[None]:
    """Turns whatever is raised into an UnreadableError: decoders answer damage with any type of exception."""
    try:
        yield
    except SigindexError:
        raise
    except Image.UnidentifiedImageError as error:
        raise UnreadableError(f"damaged {subject}: its header is cut off or invalid") from error
    except Exception as error:
        detail = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        # OpenCV and Pillow's decoders say it in words.
        if isinstance(error, MemoryError) or "Insufficient memory" in detail or "out of memory" in detail:
            raise UnavailableError("not enough memory to decode it") from error
        if isinstance(error, OSError) and error.strerror and error.errno not in BAD_OFFSET:
            raise unavailable(error) from error
        if detail.startswith("decoder error"):  # Followed by a number that tells a user nothing.
            detail = "its image data cannot be decoded"
        raise UnreadableError(f"damaged {subject}: {detail}") from error
