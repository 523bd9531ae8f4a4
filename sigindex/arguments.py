"""Takes the library's arguments in the forms in which callers have them."""

from collections.abc import Iterable, Sequence
from typing import Any

from sigindex.contracts import Box
from sigindex.errors import UsageError


class Usual(int):
    """A default that can be told from the same number given on purpose."""


def flat(arguments: Iterable[Any]) -> list[Any]:
    """Lets callers give several arguments or one list of them."""
    items: list[Any] = []
    for argument in arguments:
        several = isinstance(argument, Iterable) and not isinstance(argument, str | bytes)
        items += argument if several else [argument]
    return items


def numbers(arguments: Iterable[Any]) -> list[int]:
    """SQLite matches nothing with one of NumPy's integers."""
    return [int(number) for number in flat(arguments)]


def as_box(box: Sequence[int] | None) -> Box | None:
    if box is not None and len(box) != len(Box._fields):
        raise UsageError(f"A box is four numbers, x, y, width and height, not {box!r}.")
    return None if box is None else Box(*map(round, box))
