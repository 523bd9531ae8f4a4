"""Where the synthesiser gets its handwriting and logos: real `train` samples mixed with invented ones."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import cv2
import numpy as np
from numpy.random import Generator

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import resize, trim

from ..corpus import Sample, held_back, standard
from . import marks
from .compose import bend, fade, hairline, lay, turn
from .pen import draw, resample, wobble
from .typeset import Face
from .writers import Writer, invent_word

SHARES = {
    "tobacco800": 2.2,
    "letters": 1.6,
    "crops-cedar": 1.1,
    "crops-dutch": 1.7,
    "crops-nfi": 1.3,
    "crops-hindi": 1.0,
    "crops-pen": 1.5,
    "crops-ruled": 1.0,
    "crops-chinese": 0.5,
}
INVENTED = 0.12
NEAT = 0.3  # Names in the same plain hands as the notes, so that only their form and place tell them apart.
SWEEP, PARAPH = 0.08, 0.09
HAND_HEIGHT = 64
REMARKS = ("File", "FYI", "cc: all", "Paid", "copy to", "please return", "Received", "see me", "Draft", "OK")
WORDS = (
    "file copy urgent done noted agreed original answered sent void cancelled checked entered revised final "
    "duplicate important confidential hold yes no why? discuss approved rejected pending attached legal"
)
NUMBERS = (
    "One Two Three Four Five Six Seven Eight Nine Ten Twelve Fifteen Twenty Thirty Forty Fifty Sixty Seventy "
    "Eighty Ninety Hundred Thousand Lakh Million Only"
)
MONTHS = "January February March April May June July August September October November December"


def _with_sweep(ink: Grey, rng: Generator) -> Grey:
    """With one long stroke that leads in, trails off or runs underneath."""
    height, width = ink.shape
    start = rng.uniform((0.2, 0.3), (0.9, 1)) * (width, height)
    reach = rng.choice([-1, 1]) * rng.uniform(0.5, 1.3) * np.array([max(width, 250), rng.normal(-30, 50)])
    stroke = wobble(resample(np.array([start, start + reach]), 4), 5, 40, rng)
    paper = np.pad(ink, 700)
    line = draw([stroke], 1, rng.uniform(1, 3))
    left, top = stroke.min(axis=0) + 696
    lay(paper, line, left, top, ink.max() / 255 * rng.uniform(0.5, 1))
    return paper


class Bank:
    def __init__(
        self,
        signatures: Iterable[Sample],
        logos: Sequence[Sample] = (),
        stamps: Sequence[Sample] = (),
        cursive: Sequence[Sample] = (),
    ) -> None:
        self.signatures: dict[str, list[Grey]] = defaultdict(list)
        for sample in signatures:
            if not (sample.identity and held_back(sample.identity)):
                self.signatures[sample.source].append(sample.ink)
        self.logos = [sample.ink for sample in logos]
        self.stamps = [sample.ink for sample in stamps]
        self.cursive = [  # These words come stretched to one size, so their spelling restores their width.
            np.asarray(cv2.resize(word.ink, (21 * len(word.identity) + 12, HAND_HEIGHT)), np.uint8)
            for word in cursive
            if word.identity
        ]
        self.words = [
            ink for source, inks in self.signatures.items() if source != "crops-hindi"
            for ink in inks if ink.shape[1] > 3.8 * ink.shape[0]
        ]  # fmt: skip

    def signature(self, rng: Generator) -> Grey:
        if rng.random() < PARAPH:
            return self.paraph(rng)
        ink = self._name(rng)
        return standard(_with_sweep(ink, rng)) if rng.random() < SWEEP else ink

    @staticmethod
    def paraph(rng: Generator) -> Grey:
        return standard(Writer(int(rng.integers(2**31))).paraph(rng))

    def _name(self, rng: Generator) -> Grey:
        if (style := rng.random()) < INVENTED:
            return standard(Writer(int(rng.integers(2**31))).sign(rng))
        if style < INVENTED + NEAT:
            writer = Writer(int(rng.integers(2**31)), rng.uniform(0, 0.3))
            writer.block_letters = False
            name = writer.forms()[rng.integers(4)]
            return standard(
                self.write(name, rng) if rng.random() < 0.35 else writer.sign(rng, int(rng.integers(4)))
            )
        shares = np.array([SHARES[source] for source in self.signatures])
        inks = self.signatures[rng.choice(list(self.signatures), p=shares / shares.sum())]
        return inks[rng.integers(len(inks))]

    def logo(self, rng: Generator) -> Grey:
        ink = self._emblem(rng)
        if rng.random() < 0.2 and ink.shape[1] < 1.8 * len(ink):
            ink = marks.plate(ink, rng)
        return marks.worn(ink, rng) if ink.mean() > 80 and rng.random() < 0.3 else ink

    def _emblem(self, rng: Generator) -> Grey:
        if (style := rng.random()) < 0.4:
            ink = self.logos[rng.integers(len(self.logos))]
            if style < 0.2:
                return ink
            # Turned and bent, a real logo is one that the network has not seen.
            ink = np.ascontiguousarray(
                np.rot90(ink, int(rng.integers(4 if ink.shape[1] < 2 * len(ink) else 1)))
            )
            return trim(bend(ink, rng.uniform(0, 8), rng))
        ink = (marks.logo, marks.wordmark, marks.line_art, marks.monogram)[rng.integers(4)](rng)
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
        if self.cursive and style > 0.7 and words > 1:
            chosen = [self.cursive[n] for n in rng.integers(len(self.cursive), size=words)]
            line = np.hstack([np.pad(word, ((0, 0), (0, int(rng.integers(8, 30))))) for word in chosen])
            return trim(turn(hairline(line) if style > 0.85 else line, 0, rng.uniform(0, 0.6)))
        if style < 0.2 and words > 2:
            line = np.zeros((HAND_HEIGHT, 260 * words), np.uint8)
            x = 0
            for _ in range(words):
                ink = self.words[rng.integers(len(self.words))]
                ink = resize(ink, HAND_HEIGHT / len(ink))[:, : rng.integers(110, 230)]
                x += lay(line, ink, x, 0).width + int(rng.integers(15, 30))
            return trim(line)
        if style < 0.35 and words > 1:
            return self._spaced(words, rng)
        text = " ".join(invent_word(rng, int(rng.integers(2, 9))) for _ in range(words))
        return self.write(
            text.title() if rng.random() < 0.5 else text.upper() if style < 0.42 else text.capitalize(), rng
        )

    @staticmethod
    def _spaced(words: int, rng: Generator) -> Grey:
        """Capitalised words far apart, as on a cheque, each of which could pass for a name."""
        writer = Writer(int(rng.integers(2**31)), rng.uniform(0, 0.45))
        writer.block_letters, writer.space = False, rng.uniform(12, 45)
        text = " ".join(invent_word(rng, int(rng.integers(3, 9))) for _ in range(words))
        return trim(writer.write(text.title(), rng))

    @staticmethod
    def sum_in_words(rng: Generator) -> Grey:
        """Its words stand so far apart that each is seen alone."""
        writer = Writer(int(rng.integers(2**31)), rng.uniform(0, 0.35))
        writer.space = rng.uniform(20, 75)
        return trim(writer.write(" ".join(rng.choice(NUMBERS.split(), rng.integers(2, 6))), rng))

    def figures(self, rng: Generator) -> Grey:
        """A handwritten date, amount or file number."""
        a, b, c = rng.integers(1, 32), rng.integers(1, 13), rng.integers(10, 2030)
        return self.write(
            str(rng.choice([f"{a}/{b}/{c}", f"{a}.{b}.{c}", f"{c},{a}0/-", f"#{c}{b}", f"{a}", f"{c}-{b}"])),
            rng,
        )

    def date(self, rng: Generator) -> Grey:
        day, month, year = rng.integers(1, 32), rng.integers(1, 13), rng.integers(1950, 2035)
        name, mark = MONTHS.split()[month - 1][: rng.choice([3, 9])], rng.choice(list("//-."))
        forms = (
            f"{day} {name} {year}",
            f"{name} {day}",
            f"{month}/{day}",
            f"{day}{mark}{month}{mark}{year % 100:02}",
        )
        text = str(rng.choice(forms, p=(0.2, 0.15, 0.15, 0.5)))
        return trim(Writer(int(rng.integers(2**31)), rng.uniform(0, 0.45)).write(text, rng))

    def word(self, rng: Generator) -> Grey:
        """One word that is no name, sometimes underlined."""
        if self.cursive and rng.random() < 0.25:
            return trim(hairline(self.cursive[rng.integers(len(self.cursive))]))
        word = str(rng.choice(WORDS.split()))
        ink = self.write(str(rng.choice([word, word, word.title(), word.upper()])), rng)
        return (
            np.vstack([ink, np.pad(np.full_like(ink[:2], 255), ((4, 0), (0, 0)))])
            if rng.random() < 0.25
            else ink
        )

    def amount(self, rng: Generator) -> Grey:
        """A sum of money in a quick hand, with the strokes that close it."""
        figures = f"{rng.integers(1, 999)}{rng.choice(['', ','])}{rng.choice(['000', '500', '00', '0000'])}"
        text = rng.choice(["", "", "Rs ", "$"]) + figures + rng.choice(["/-", "/-", "=00", ".00", "/", ""])
        return trim(Writer(int(rng.integers(2**31)), rng.uniform(0.1, 0.55)).write(text, rng))

    def remark(self, rng: Generator) -> Grey:
        """A note in a margin: a line or a few, slanting, often with a date or underlined."""
        lines = [self.handwriting(rng, int(rng.integers(2, 4))) for _ in range(rng.integers(1, 4))]
        if rng.random() < 0.5:
            lines[0] = self.write(str(rng.choice(REMARKS)), rng)
        if rng.random() < 0.4:
            lines.append(self.figures(rng))
        ink = np.zeros((75 * len(lines) + 60, max(line.shape[1] for line in lines) + 60), np.uint8)
        for row, line in enumerate(lines):
            box = lay(ink, line, rng.uniform(0, 60), 70 * row)
            if rng.random() < 0.15:
                ink[box.y + box.height - 3 : box.y + box.height, box.x : box.x + box.width] = 255
        return trim(turn(ink, rng.normal(6, 10)))

    @staticmethod
    def write(text: str, rng: Generator) -> Grey:
        if rng.random() < 0.3:
            ink = Face.pick(rng, 66, "hand").text(text)
            return trim(bend(turn(ink, 0, rng.normal(0, 0.2)), 2.0, rng, (3, 2 + len(text))))
        return trim(Writer(int(rng.integers(2**31)), rng.uniform(0, 0.3)).write(text, rng))
