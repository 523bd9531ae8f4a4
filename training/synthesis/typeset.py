"""Print in several scripts, from Debian's fonts (`training/README.md` lists the packages)."""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.random import Generator, default_rng
from PIL import Image, ImageDraw, ImageFont

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import resize

from .writers import invent_word

FONT_FOLDER = Path("/usr/share/fonts")
EM, LINE = 40, 64  # Words are set once at this size, in a band of this height, and scaled when used.
FAMILIES = {
    "latin": (
        "Liberation*",
        "DejaVuS*",
        "Nimbus*",
        "C059*",
        "P052*",
        "URW*",
        "EBGaramond*",
        "OCRB",
        "FreeMono*",
    ),
    "typewriter": ("NimbusMonoPS-Regular", "NimbusMonoPS-Bold", "FreeMono", "LiberationMono-Regular", "OCRB"),
    "cyrillic": ("Liberation*", "DejaVuSerif*", "OldStandard*"),
    "devanagari": ("Lohit-Devanagari", "sahadeva", "nakula", "AnnapurnaSIL*", "FreeSerif"),
    "bangla": ("Lohit-Bengali", "Mukti*", "LikhanNormal", "JamrulNormal"),
    "arabic": ("Harmattan*", "DejaVuSans"),
    "chinese": ("wqy-microhei",),
    "script": (
        "DancingScript*",
        "Kaushan*",
        "lobster",
        "TypoScript",
        "Z003*",
        "Leckerli*",
        "Blankenburg*",
        "Ecolier*",
    ),
    "hand": ("dkg*", "Breip", "Rufscript*", "SteveHand", "Delphine", "BecauseWe*", "Humor-Sans", "Kristi"),
    "symbols": ("fontawesome-webfont", "Symbola*"),
}
BODY = {
    "latin": 0.42,
    "typewriter": 0.17,
    "cyrillic": 0.17,
    "devanagari": 0.11,
    "bangla": 0.05,
    "arabic": 0.04,
    "chinese": 0.04,
}
# For each script, the code points that start a syllable and those that may follow.
SYLLABLES = {
    "cyrillic": ("бвгджзклмнпрстфхчш", "аеиоуыя"),
    "devanagari": ("कखगघचछजटडणतथदधनपफबभमयरलवशषसह", "ािीुूृेैों््"),
    "bangla": ("কখগঘচছজটডণতথদধনপফবভমযরলশষসহ", "ািীুূেোং্"),
    "arabic": ("بتجحدرسشصطعفقكلمنه", "اوي"),
}


@cache
def font_files(family: str) -> list[Path]:
    files = sorted({f for name in FAMILIES[family] for f in FONT_FOLDER.rglob(f"{name}.[ot]t[fc]")})
    if not files:
        raise SystemExit(f"No {family} font under {FONT_FOLDER}: install the packages in training/README.md.")
    return files


@cache
def _font(file: Path) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(file, EM)


@lru_cache(maxsize=40_000)
def _set_word(file: Path, word: str) -> Grey:
    font = _font(file)
    image = Image.new("L", (int(font.getlength(word + " ")) + 4, LINE))
    ImageDraw.Draw(image).text((2, 0.7 * LINE), word, 255, font, anchor="ls")
    return np.asarray(image)


@cache
def vocabulary(family: str) -> list[str]:
    """Nonsense words with the look of the script."""
    rng = default_rng(len(family))
    words = []
    for length in rng.integers(1, 10, 120):
        if family == "chinese":
            word = "".join(map(chr, rng.integers(0x4E00, 0x6000, length)))
        elif family in SYLLABLES:
            starts, ends = map(list, SYLLABLES[family])
            word = "".join(
                rng.choice(starts) + rng.choice(ends) * (rng.random() < 0.7) for _ in range(length // 2 + 1)
            )
        else:
            word = invent_word(rng, length)
        style = rng.random()
        words.append(
            word.title()
            if style < 0.2
            else word + ","
            if style < 0.3
            else str(rng.integers(9999))
            if style < 0.35
            else word
        )
    return words


@dataclass(frozen=True)
class Face:
    """A font at a size, in pixels an em."""

    family: str
    file: Path
    size: float

    @classmethod
    def pick(cls, rng: Generator, size: float, family: str | None = None) -> "Face":
        family = family or str(rng.choice(list(BODY), p=list(BODY.values())))
        files = font_files(family)
        return cls(family, files[rng.integers(len(files))], size)

    def scaled(self, factor: float) -> "Face":
        return Face(self.family, self.file, self.size * factor)

    def text(self, text: str) -> Grey:
        return resize(np.hstack([_set_word(self.file, word) for word in text.split()]), self.size / EM)

    def line(self, rng: Generator, width: float, upper: bool = False) -> Grey:
        """Random words, at most about `width` pixels long."""
        words = vocabulary(self.family)
        images: list[Grey] = []
        room = width * EM / self.size
        while True:
            word = words[rng.integers(len(words))]
            image = _set_word(self.file, word.upper() if upper else word)
            room -= image.shape[1]
            if room < 0 and images:
                return resize(np.hstack(images), self.size / EM)
            images.append(image)

    def label(self, rng: Generator, choices: tuple[str, ...]) -> Grey:
        """One of the phrases, or words of about that length in a script other than Latin."""
        phrase = str(rng.choice(choices))
        if self.family in (*SYLLABLES, "chinese"):
            return self.line(rng, 0.55 * self.size * len(phrase))
        return self.text(phrase)
