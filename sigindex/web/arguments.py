"""The kinds of argument that several routes take, with their limits."""

from typing import Annotated

from fastapi import Query

# These keep one request from occupying the server: the rows of an answer, and the values of one argument.
MOST_ROWS = 1000
MOST_VALUES = 200
BOX = r"^\d{1,7}(,\d{1,7}){3}$"

Offset = Annotated[int, Query(ge=0)]
Limit = Annotated[int, Query(ge=1, le=MOST_ROWS)]
Name = Annotated[str, Query(max_length=200)]
Numbers = Annotated[list[int], Query(max_length=MOST_VALUES)]
SomeNumbers = Annotated[list[int], Query(max_length=MOST_VALUES, default_factory=list)]
SomeTexts = Annotated[list[str], Query(max_length=MOST_VALUES, default_factory=list)]


def as_box(text: str | None) -> list[int] | None:
    return [int(number) for number in text.split(",")] if text else None
