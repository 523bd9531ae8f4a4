"""Bounds the memory that fitting takes, however many pages are labelled."""

import random
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Reservoir(Generic[Item]):
    """A uniform, repeatable sample of at most `size` of the items added."""

    def __init__(self, size: int) -> None:
        self.items: list[Item] = []
        self._size, self._seen, self._random = size, 0, random.Random(0)

    def add(self, item: Item) -> None:
        self._seen += 1
        if self._seen <= self._size:
            self.items.append(item)
        elif (place := self._random.randrange(self._seen)) < self._size:
            self.items[place] = item
