"""Where the synthesiser gets its handwriting and logos: real `train` samples mixed with invented ones."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.random import Generator

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import resize, trim

from ..corpus import Sample, held_back, standard
from . import marks
from .compose import bend, fade, lay, turn
from .typeset import Face
from .writers import Writer, invent_word

SHARES = {"tobacco800": 3.0, "crops-cedar": 1.5, "crops-dutch": 2.0, "crops-nfi": 1.5, "crops-hindi": 0.9}
INVENTED = 0.3
HAND_HEIGHT = 64


class Bank:
    def __init__(
        self, signatures: Iterable[Sample], logos: Sequence[Sample] = (), stamps: Sequence[Sample] = ()
    ) -> None:
        self.signatures: dict[str, list[Grey]] = defaultdict(list)
        for sample in signatures:
            if not (sample.identity and held_back(sample.identity)):
                self.signatures[sample.source].append(sample.ink)
        self.logos = [sample.ink for sample in logos]
        self.stamps = [sample.ink for sample in stamps]
        self.words = [
            ink for source, inks in self.signatures.items() if source != "crops-hindi"
            for ink in inks if ink.shape[1] > 3.8 * ink.shape[0]
        ]  # fmt: skip

    def signature(self, rng: Generator) -> Grey:
        if rng.random() < INVENTED:
            return standard(Writer(int(rng.integers(2**31))).sign(rng))
        shares = np.array([SHARES[source] for source in self.signatures])
        inks = self.signatures[rng.choice(list(self.signatures), p=shares / shares.sum())]
        return inks[rng.integers(len(inks))]

    def logo(self, rng: Generator) -> Grey:
        if rng.random() < 0.3:  # Turned and bent, a real logo is one that the network has not seen.
            ink = self.logos[rng.integers(len(self.logos))]
            ink = np.ascontiguousarray(
                np.rot90(ink, int(rng.integers(4 if ink.shape[1] < 2 * len(ink) else 1)))
            )
            return trim(bend(ink, rng.uniform(0, 8), rng))
        ink = (marks.logo, marks.wordmark, marks.line_art)[rng.integers(3)](rng)
        return fade(ink, rng.uniform(0.4, 1), rng.uniform(1.5, 8), rng) if rng.random() < 0.35 else ink

    def stamp(self, rng: Generator) -> Grey:
        if not self.stamps or rng.random() < 0.5:
            return marks.stamp(rng)
        ink = trim(turn(self.stamps[rng.integers(len(self.stamps))], rng.uniform(0, 360)))
        return fade(ink, rng.uniform(0, 0.7), rng.uniform(20, 120), rng)

    def handwriting(self, rng: Generator, words: int) -> Grey:
        """A line that is no signature, about `HAND_HEIGHT` high.

        Long lines are sometimes strung from pieces of real signatures, so that real ink is no clue.
        """
        style = rng.random()
        if style < 0.25 and words > 2:
            line = np.zeros((HAND_HEIGHT, 260 * words), np.uint8)
            x = 0
            for _ in range(words):
                ink = self.words[rng.integers(len(self.words))]
                ink = resize(ink, HAND_HEIGHT / len(ink))[:, : rng.integers(110, 230)]
                x += lay(line, ink, x, 0).width + int(rng.integers(15, 30))
            return trim(line)
        text = " ".join(invent_word(rng, int(rng.integers(2, 9))) for _ in range(words))
        return self.write(
            text.title() if rng.random() < 0.5 else text.upper() if style > 0.93 else text.capitalize(), rng
        )

    def figures(self, rng: Generator) -> Grey:
        """A handwritten date, amount or file number."""
        a, b, c = rng.integers(1, 32), rng.integers(1, 13), rng.integers(10, 2030)
        return self.write(
            str(rng.choice([f"{a}/{b}/{c}", f"{a}.{b}.{c}", f"{c},{a}0/-", f"#{c}{b}", f"{a}", f"{c}-{b}"])),
            rng,
        )

    @staticmethod
    def write(text: str, rng: Generator) -> Grey:
        if rng.random() < 0.3:
            ink = Face.pick(rng, 66, "hand").text(text)
            return trim(bend(turn(ink, 0, rng.normal(0, 0.2)), 2.0, rng, (3, 2 + len(text))))
        return trim(Writer(int(rng.integers(2**31)), rng.uniform(0, 0.3)).write(text, rng))
