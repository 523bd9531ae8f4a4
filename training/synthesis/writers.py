"""Invented writers. Each has habits of its own, and never writes the same thing twice alike."""

from itertools import pairwise

import numpy as np
from numpy.random import Generator, default_rng

from sigindex.contracts import Grey

from .pen import Stroke, alphabet, draw, resample, smooth, wobble

CONSONANTS, VOWELS = "bcddfgghhjkllllmmnnnpprrrsssttttvwyz", "aaeeeiioouy"
CAPITALS = "ABCDEFGHJKLMNOPRSTVWJRMS"


def invent_word(rng: Generator, length: int) -> str:
    letters, vowel = [], rng.random() < 0.8
    for _ in range(length):
        letters.append(rng.choice(list(VOWELS if vowel else CONSONANTS)))
        vowel = vowel != (rng.random() < 0.8)
    return "".join(letters)


class Writer:
    """A hand, fixed by its seed. `haste` runs from 0 (every letter legible) to 1 (a scrawl)."""

    def __init__(self, seed: int, haste: float | None = None) -> None:
        self.seed = seed
        rng = default_rng(seed)
        self.haste = rng.beta(1.3, 1.6) if haste is None else haste
        self.slant = rng.uniform(-0.55, 0.45)
        self.stretch = rng.uniform(0.75, 1.45)
        self.capitals = rng.uniform(0.9, 1.5) + self.haste * rng.uniform(0, 0.8)
        self.ascenders = rng.uniform(0.7, 1.6)
        self.fading = self.haste * rng.uniform(0, 0.22)
        self.space = rng.uniform(-2, 14)
        self.block_capitals = rng.random() < 0.35
        self.block_letters = haste is not None and rng.random() < 0.4
        self.flourishes = [
            k for k in ("tail", "underline", "ring", "zigzag") if rng.random() < self.haste / 2.2
        ]
        self.first, self.middle, self.last = (
            rng.choice(list(CAPITALS)) + invent_word(rng, int(rng.integers(2, longest)))
            for longest in (7, 3, 8)
        )
        self.usual = int(rng.choice(5, p=(0.25, 0.3, 0.15, 0.12, 0.18)))
        if self.haste > 0.7:
            self.usual, self.last = int(rng.choice((3, 4))), self.last[: rng.integers(2, 6)]

    def forms(self) -> list[str]:
        """The ways in which this writer may sign."""
        first, middle, last = self.first, self.middle[0], self.last
        return [
            f"{first} {last}",
            f"{first} {middle}. {last}",
            f"{first[0]} {middle} {last}",
            f"{first[0]} {last}",
            last,
            first,
        ]

    def sign(self, rng: Generator, form: int | None = None, care: float = 1.0) -> Grey:
        """One signature, about 400 pixels wide. With less `care`, signatures differ more."""
        strokes = self._strokes(self.forms()[self.usual if form is None else form], rng, 1 / care)
        strokes += [self._flourish(kind, strokes, rng) for kind in self.flourishes]
        size = np.ptp(np.vstack(strokes), axis=0)
        return draw(strokes, np.sqrt(45_000 / size.prod()), rng.uniform(1.5, 4))

    def paraph(self, rng: Generator) -> Grey:
        """A signature with hardly a name in it: initials in a ring or under tall loops, and a long tail."""
        initials = self.first[0] * (rng.random() < 0.4) + self.last[: rng.choice([1, 1, 2, 3])]
        strokes = self._strokes(initials, rng, 1.0)
        points = np.vstack(strokes)
        middle, size = points.mean(axis=0), np.ptp(points, axis=0).max()
        if rng.random() < 0.5:
            angles = rng.uniform(0, 6.3) + np.linspace(0, rng.uniform(5, 7.5), 60)
            ring = np.c_[np.cos(angles), np.sin(angles)] * size * rng.uniform(0.45, 0.8, 2)
            strokes.append(wobble(middle + ring, size / 25, 20, rng))
        else:
            knots = rng.normal(0, size * rng.uniform(0.4, 0.9), (rng.integers(4, 9), 2)) * (0.8, 1)
            knots[:, 0] -= knots[:, 1] * rng.uniform(0, 0.7)
            path = np.vstack([np.linspace(a, b, 20) for a, b in pairwise(middle + knots)])
            strokes.append(smooth(path, rng.uniform(3, 7)))
        if rng.random() < 0.75:
            end = middle + size * rng.uniform((1.1, -0.7), (2.4, 0.2))
            strokes.append(wobble(np.linspace(middle, end, 30), size / 40, 20, rng))
        area = np.ptp(np.vstack(strokes), axis=0).prod()
        return draw(strokes, np.sqrt(45_000 / area), rng.uniform(1.5, 4.5))

    def write(self, text: str, rng: Generator) -> Grey:
        """Plain handwriting, with capitals about 60 pixels high."""
        return draw(self._strokes(text, rng, 1.0), 2.4, rng.uniform(1.5, 4))

    def _strokes(self, text: str, rng: Generator, variation: float) -> list[Stroke]:
        strokes: list[Stroke] = []
        x = 0.0
        for word in text.split():
            pieces, x = self._word(word, x, rng, variation)
            x += self.space + 4 + rng.normal(0, 2 * variation)
            habit = default_rng([self.seed, *word.encode()])
            for piece in pieces:
                piece = wobble(smooth(piece, 0.8 + 4.5 * self.haste), 0.4 + 1.6 * self.haste, 22, habit)
                strokes.append(wobble(piece, 0.65 * variation, 18, rng))
        slant = self.slant + rng.normal(0, 0.07 * variation)
        return [s @ np.array([[1, 0], [-slant, 1]]) for s in strokes]

    def _word(self, word: str, x: float, rng: Generator, variation: float) -> tuple[list[Stroke], float]:
        """A word's strokes, with those that meet joined, and where it ends."""
        strokes: list[Stroke] = []
        open_end = None
        for place, character in enumerate(word):
            if place > 1 and character.isalpha() and rng.random() < 0.05 * self.haste * variation:
                continue
            pieces, advance = self._letter(character)
            size = np.exp(rng.normal(0, 0.1 * variation, 2)) * (1, max(0.3, 1 - self.fading * place))
            for piece in (p * size + (x, 0) for p in pieces):
                if (
                    open_end is not None
                    and np.hypot(*(strokes[open_end][-1] - piece[0])) < 5 + 14 * self.haste
                ):
                    strokes[open_end] = resample(np.vstack([strokes[open_end], piece]))
                else:
                    strokes.append(piece)
                    if len(piece) > 10:
                        open_end = len(strokes) - 1
            x += advance * size[0]
        return strokes, x

    def _letter(self, character: str) -> tuple[list[Stroke], float]:
        habit = default_rng([self.seed, ord(character)])
        block = self.block_letters or not character.isalpha() or (character.isupper() and self.block_capitals)
        pieces, advance = alphabet("futural" if block else "scripts")[character]
        size = np.exp(habit.normal(0, 0.16, 2)) * (self.stretch, 1)
        if character.isupper():
            size *= self.capitals
        shaped = []
        for piece in pieces:
            piece = (
                wobble(piece, 0.4 + (1.4 if character.isupper() else 0.4), 14, habit)
                if len(piece) > 6
                else piece
            )
            beyond = piece[:, 1] - np.clip(piece[:, 1], -9, 0)
            piece = piece + np.outer(beyond, (0, 0 if character.isupper() else self.ascenders - 1))
            shaped.append((piece @ np.array([[1, 0], [0.3 * (not block) - 0.3, 1]])) * size)
        return shaped, advance * size[0]

    def _flourish(self, kind: str, strokes: list[Stroke], rng: Generator) -> Stroke:
        habit = default_rng([self.seed, *kind.encode()])
        points = np.vstack(strokes)
        left, right = points[:, 0].min(), points[:, 0].max()
        width, end = right - left, points[points[:, 0].argmax()]
        if kind == "tail":
            knots = np.array(
                [end, end + habit.uniform((8, -6), (25, 6)), end + habit.uniform((20, -25), (70, 8))]
            )
        elif kind == "underline":
            back = habit.uniform((left - 10, 2), (left + width / 2, 25))
            knots = np.array([end, end + (8, 5), back, habit.uniform((left, -10), (right + 25, 20))])  # noqa: RUF005
        elif kind == "ring":
            angles = habit.uniform(0, 6.3) + np.linspace(0, habit.uniform(4, 9), 24)
            knots = np.c_[np.cos(angles), np.sin(angles)] * (
                width * habit.uniform(0.2, 0.6),
                habit.uniform(10, 28),
            )
            knots += np.c_[left + width * habit.uniform(0.2, 0.5) + angles * 1.5, np.full(24, -8)]
        else:
            count = int(habit.integers(3, 9))
            knots = np.c_[
                left + width * np.sort(habit.uniform(0, 0.8, count)),
                habit.uniform(5, 40, count) * (-1) ** np.arange(count) - 10,
            ]
            knots[:, 0] -= knots[:, 1] * habit.uniform(0, 0.9)
        knots = wobble(knots, 2.0, 3, rng)
        path = np.vstack([np.linspace(a, b, 12) for a, b in pairwise(knots)])
        return smooth(path, 1.5 if kind == "zigzag" else 4)
