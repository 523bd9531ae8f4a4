"""Files within files: walks over them in any nesting, names them, and finds one again."""

import hashlib
import json
import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, Literal

from sigindex.errors import UnreadableError
from sigindex.reading.containers import CONTAINERS, open_container
from sigindex.reading.containers.container import ONLY_PICTURES, Container, Packed, Place
from sigindex.reading.decoders import document_of
from sigindex.reading.failures import UnavailableError, UnsupportedError, as_unreadable
from sigindex.reading.formats import SCAN_FORMATS, identify
from sigindex.reading.options import DEFAULT_OPTIONS, ReadOptions
from sigindex.reading.streams import CHUNK, open_source, size_of

# Stands for the attachments of a PDF that could not be listed, since the PDF's own name is taken.
THE_REST = "(other attachments)"
MAX_NAME_LENGTH = 1000


@dataclass(frozen=True)
class Member:
    """A file within a file, or with `name` None the file itself.

    `locator` reopens it without a search, for as long as the file keeps its bytes. `cause` says why it is not
    readable, and `transient` that the surroundings were to blame. `sha256` is that of a member that is a
    scan and could be unpacked.
    """

    name: str | None
    locator: str | None = None
    status: Literal["readable", "unsupported", "failed"] = "readable"
    cause: str | None = None
    transient: bool = False
    page_count: int = 0
    digital_signatures: int = 0
    size: int = 0
    sha256: bytes | None = None

    @property
    def only_pictures(self) -> bool:
        """Whether this is an Office file, whose pictures are members and whose pages are not drawn."""
        return self.cause == ONLY_PICTURES

    def may_hold(self, name: str) -> bool:
        """Whether a member of that name would lie within this one."""
        if self.name is None:
            return True
        return name.startswith(
            self.name.removesuffix(THE_REST) if self.name.endswith(THE_REST) else f"{self.name}/"
        )


class _PastLimitError(Exception):
    """Ends the walk over a whole file."""


@dataclass(frozen=True)
class _Position:
    """`steps` holds the format of each container on the way here, and the place within it."""

    name: str | None = None
    steps: tuple[tuple[str, Place], ...] = ()
    depth: int = 0

    @property
    def member(self) -> Member:
        return Member(self.name, json.dumps(self.steps, separators=(",", ":")) if self.steps else None)

    def problem(self, error: Exception) -> Member:
        status: Literal["unsupported", "failed"]
        status = "unsupported" if isinstance(error, UnsupportedError) else "failed"
        transient = isinstance(error, UnavailableError)
        return replace(self.member, status=status, cause=str(error), transient=transient)


def walk(
    source: Path | bytes,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    name: str = "",
    visiting: Callable[[str | None], object] = lambda _: None,
    avoid: Mapping[str | None, str] | None = None,
) -> Iterator[Member]:
    """All that a file consists of, each under a name of its own. It yields something, and never raises.

    A scan gives itself, and a PDF then its attachments. A container gives its members, and after them itself
    only if there is something to say: it is damaged or past a limit, it is empty, or it is an Office file.

    `visiting` is told the name of whatever is about to be worked on. If that ends the process, the next walk
    can be told to `avoid` it, and gives it as failed with that cause.
    """
    try:
        with as_unreadable("file"):
            file = open_source(source)
    except (UnreadableError, UnsupportedError) as error:
        yield _Position().problem(error)
        return
    with file:
        yield from _Walk(options, visiting, avoid).visit(file, _own_name(source, name), _Position())


@contextmanager
def open_member(
    source: Path | bytes,
    member: str | None,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    locator: str | None = None,
    name: str = "",
) -> Iterator[BinaryIO]:
    """The content of a member as a file, or with None that of `source`. Without `locator` it is sought."""
    with as_unreadable("file"):
        outer = open_source(source)
    with outer:
        with as_unreadable("file"):
            if locator:
                steps = json.loads(locator)
            else:
                steps = _Walk(options).seek(outer, _own_name(source, name), member, _Position())
            if steps is None:
                raise UnreadableError(
                    f"it holds no file named {member}; give the name with its folders, "
                    "as `sigindex documents` lists it"
                )
            file = outer
            for format_name, place in steps:
                file = open_container(file, format_name, options).open(place)
            file.seek(0)
        yield file


def member_bytes(
    source: Path | bytes,
    member: str | None,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    locator: str | None = None,
    name: str = "",
) -> bytes:
    with open_member(source, member, options, locator=locator, name=name) as file, as_unreadable("file"):
        return file.read()


def _own_name(source: Path | bytes, name: str) -> str:
    return name or ("" if isinstance(source, bytes) else source.name)


class _Walk:
    """The names that are taken within one file on disk, and how much of the limits is used."""

    def __init__(
        self,
        options: ReadOptions,
        visiting: Callable[[str | None], object] = lambda _: None,
        avoid: Mapping[str | None, str] | None = None,
    ) -> None:
        self._options, self._visiting, self._avoid = options, visiting, avoid or {}
        self._names: dict[str, int] = {}
        self._count = self._bytes = 0

    def visit(self, file: BinaryIO, own_name: str, here: _Position) -> Iterator[Member]:
        try:
            self._begin(here)
            with as_unreadable("file"):
                format_name = identify(file, own_name)
        except (UnreadableError, UnsupportedError) as error:
            yield here.problem(error)
            return
        has_pages = format_name in SCAN_FORMATS
        if has_pages:
            scan, has_members = self._scan(file, format_name, here)
            yield scan
            if not has_members:
                return
        try:
            yield from self._contents(file, format_name, here, has_pages)
        except (UnreadableError, UnsupportedError, _PastLimitError) as error:
            if isinstance(error, _PastLimitError) and here.steps:
                raise
            yield (_Position(self._unique(here, THE_REST)) if has_pages else here).problem(error)

    def seek(
        self, file: BinaryIO, own_name: str, wanted: str | None, here: _Position
    ) -> tuple[tuple[str, Place], ...] | None:
        """Enters only the containers that `wanted` can lie in, which are all that bear on its name."""
        if wanted is None:
            return ()
        if (format_name := identify(file, own_name)) not in CONTAINERS:
            return None
        container = open_container(file, format_name, self._options)
        for entry in container.entries():
            inner = self._enter(here, format_name, entry)
            if inner.name == wanted:
                return inner.steps
            if wanted.startswith(f"{inner.name}/"):
                try:
                    if steps := self.seek(container.open(entry.place), entry.name, wanted, inner):
                        return steps
                except UnsupportedError:
                    continue
        return None

    def _begin(self, here: _Position) -> None:
        if here.name in self._avoid:
            raise UnavailableError(self._avoid[here.name])
        self._visiting(here.name)

    def _scan(self, file: BinaryIO, format_name: str, here: _Position) -> tuple[Member, bool]:
        """And whether it has members."""
        size, digest = 0, None
        try:
            with as_unreadable(format_name):
                size, digest = size_of(file), self._sha256(file, here) if here.steps else None
                with document_of(file, format_name, self._options) as document:
                    pages, signatures = document.page_count, document.digital_signatures
                    has_members = document.has_members
        except (UnreadableError, UnsupportedError) as error:
            return replace(here.problem(error), size=size, sha256=digest), False
        found = replace(
            here.member, page_count=pages, digital_signatures=signatures, size=size, sha256=digest
        )
        return found, has_members

    def _sha256(self, file: BinaryIO, here: _Position) -> bytes:
        digest = hashlib.sha256()
        file.seek(0)
        while chunk := file.read(CHUNK):
            digest.update(chunk)
            if len(chunk) == CHUNK:
                self._visiting(here.name)
        return digest.digest()

    def _contents(
        self, file: BinaryIO, format_name: str, here: _Position, has_pages: bool
    ) -> Iterator[Member]:
        with as_unreadable(format_name):
            container = open_container(file, format_name, self._options)
        self._refuse_early(container)
        empty = True
        for entry in _entries(container, format_name):
            empty = False
            self._count += 1
            self._bytes += self._counted(entry.size)
            self._check(self._count, self._bytes)
            inner = self._enter(here, format_name, entry)
            try:
                self._begin(inner)
                if entry.size > self._options.max_unpacked:
                    raise UnreadableError(self._too_large())
                with as_unreadable("file"):
                    content = container.open(entry.place)
            except (UnreadableError, UnsupportedError) as error:
                yield inner.problem(error)
            else:
                with content:
                    yield from self.visit(content, entry.name, inner)
            self._visiting(here.name)
        if not has_pages and (container.caveat or empty):
            raise UnsupportedError(container.caveat or container.when_empty)

    def _refuse_early(self, container: Container) -> None:
        count, size = self._count, self._bytes
        try:
            for each in container.promised():
                count, size = count + 1, size + self._counted(each)
                self._check(count, size)
        except _PastLimitError:
            raise
        except Exception:  # Listing the entries meets it again, after those that are left.
            return

    def _counted(self, size: int) -> int:
        """A member that is past the limit all by itself fails alone, and is not unpacked."""
        return size if size <= self._options.max_unpacked else 0

    def _check(self, count: int, size: int) -> None:
        if count > self._options.max_members:
            raise _PastLimitError(
                f"it holds more files than the limit of {self._options.max_members:,}; "
                "raise it with --max-members"
            )
        if size > self._options.max_unpacked:
            raise _PastLimitError(self._too_large())

    def _too_large(self) -> str:
        limit = self._options.max_unpacked
        return f"it unpacks to more than the limit of {limit:,} bytes; raise it with --max-unpacked"

    def _enter(self, here: _Position, format_name: str, entry: Packed) -> _Position:
        if here.depth + entry.depth > self._options.max_depth:
            raise UnreadableError(
                f"files within files, deeper than the limit of {self._options.max_depth}; "
                "raise it with --max-depth"
            )
        steps = (*here.steps, (format_name, entry.place))
        return _Position(self._unique(here, entry.name), steps, here.depth + entry.depth)

    def _unique(self, here: _Position, own_name: str) -> str:
        """The second `a.pdf` becomes `a (2).pdf`. What no database can store becomes U+FFFD."""
        own_name = re.sub("[\0\ud800-\udfff]", "\ufffd", own_name[-MAX_NAME_LENGTH:]) or "unnamed"
        name = first = own_name if here.name is None else f"{here.name}/{own_name}"
        stem, suffix = posixpath.splitext(first)
        while name in self._names:
            self._names[first] += 1
            name = f"{stem} ({self._names[first]}){suffix}"
        self._names[name] = 1
        return name


def _entries(container: Container, format_name: str) -> Iterator[Packed]:
    with as_unreadable(format_name):
        yield from container.entries()
