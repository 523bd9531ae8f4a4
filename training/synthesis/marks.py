"""What else is found on pages: stamps, logos, codes, ticks, smudges, pictures and ornaments."""

import cv2
import numpy as np
from numpy.random import Generator

from sigindex.contracts import Grey
from sigindex_plugins.networks.ink import resize, trim

from .compose import clouds, fade, lay, log_uniform, turn
from .pen import draw, resample, smooth, wobble
from .typeset import Face, font_files
from .writers import invent_word

SYMBOL_RANGES = ((0xF000, 0xF1F0), (0x1F300, 0x1F5FF))  # Icons and pictographs, in the two symbol fonts.


def fit(ink: Grey, side: float) -> Grey:
    """Scale so that the geometric mean of width and height is `side`."""
    return resize(ink, side / np.sqrt(ink.size))


def symbol(rng: Generator, size: float) -> Grey:
    while True:
        files = font_files("symbols")
        file = files[rng.integers(len(files))]
        code = rng.integers(*SYMBOL_RANGES["Symbola" in file.name])
        ink = Face("symbols", file, size).text(chr(code))
        if ink.max() > 128:
            return trim(ink)


def _ring_of_text(rng: Generator, radius: int, face: Face) -> Grey:
    """A 256-pixel square with words around its centre."""
    line = trim(face.line(rng, 5.5 * radius, upper=True))
    band = np.zeros((128, int(6.28 * radius)), np.uint8)
    lay(band, line, 0, 128 - radius)
    polar = np.ascontiguousarray(band[::-1].T)
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR | cv2.WARP_FILL_OUTLIERS
    return np.asarray(cv2.warpPolar(polar, (256, 256), (128, 128), 128, flags), np.uint8)


def stamp(rng: Generator) -> Grey:
    """A round seal or a boxed rubber stamp, about 256 pixels wide."""
    face = Face.pick(rng, rng.uniform(14, 24), str(rng.choice(["latin", "cyrillic"])))
    if rng.random() < 0.7:
        ink = _ring_of_text(rng, 114, face)
        if rng.random() < 0.6:
            lay(ink, _ring_of_text(rng, 88, face.scaled(0.8)), 0, 0)
        if rng.random() < 0.4:
            lay(ink, _ring_of_text(rng, 124, face.scaled(0.4)), 0, 0)
        for radius in (125, 119, 92, 66):
            if radius == 125 or rng.random() < 0.65:
                cv2.circle(ink, (128, 128), radius, 255, int(rng.integers(1, 4)), cv2.LINE_AA)
        middle = fit(symbol(rng, 60), 85) if rng.random() < 0.4 else np.asarray(face.line(rng, 120))
        lay(ink, middle, 128 - middle.shape[1] / 2, 128 - middle.shape[0] / 2)
        ink = turn(ink, rng.uniform(-60, 60))
    else:
        lines = int(rng.integers(1, 5))
        ink = np.zeros((int(lines * face.size * 1.4 + 24), 280), np.uint8)
        for row in range(lines):
            line = face.line(rng, 260, upper=rng.random() < 0.6)
            lay(ink, line, 140 - line.shape[1] / 2, 6 + row * face.size * 1.4)
        if rng.random() < 0.7:
            cv2.rectangle(ink, (2, 2), (277, ink.shape[0] - 3), 255, int(rng.integers(1, 5)))
        ink = turn(ink, rng.normal(0, 10))
    return trim(fade(ink, rng.uniform(0.1, 0.8), log_uniform(rng, 3, 90), rng))


def company_seal(rng: Generator) -> Grey:
    """Two rings of small print, around a firm's name in bold and its number."""
    face = Face.pick(rng, rng.uniform(14, 19), str(rng.choice(["latin", "cyrillic", "modern"])))
    ink = _ring_of_text(rng, 116, face)
    lay(ink, _ring_of_text(rng, 94, face.scaled(0.8)), 0, 0)
    for radius in (125, 120, 98, 76):
        cv2.circle(ink, (128, 128), radius, 255, int(rng.integers(1, 3)), cv2.LINE_AA)
    name = trim(face.scaled(rng.uniform(1.2, 1.9)).line(rng, 140))[:, :150]
    lay(ink, np.asarray(cv2.dilate(name, np.ones((1, 2), np.uint8))), 128 - name.shape[1] / 2, 110)
    number = trim(face.scaled(0.8).text(str(rng.integers(10**9, 10**12))))
    lay(ink, number, 128 - number.shape[1] / 2, 146)
    return trim(fade(turn(ink, rng.normal(0, 18)), rng.uniform(0.1, 0.8), log_uniform(rng, 3, 120), rng))


def round_stamp(rng: Generator) -> Grey:
    """A firm's round or oval stamp. Its middle is left free to sign in, or holds a star or a word."""
    face = Face.pick(rng, rng.uniform(22, 38), str(rng.choice(["latin", "latin", "chinese", "devanagari"])))
    ink = _ring_of_text(rng, 116, face)
    cv2.circle(ink, (128, 128), 123, 255, int(rng.integers(2, 8)), cv2.LINE_AA)
    if rng.random() < 0.7:
        cv2.circle(ink, (128, 128), int(110 - face.size), 255, int(rng.integers(1, 4)), cv2.LINE_AA)
    if (middle := rng.random()) < 0.25:
        angles = np.arange(10) * np.pi / 5
        star = 128 + np.c_[np.sin(angles), -np.cos(angles)] * np.tile([42, 16], 5)[:, None]
        cv2.fillPoly(ink, [star.astype(np.int32)], 255, cv2.LINE_AA)
    elif middle < 0.6:
        word = trim(face.scaled(0.7).line(rng, 130, upper=True))
        lay(ink, word, 128 - word.shape[1] / 2, 128 - word.shape[0] / 2)
    ink = turn(ink, rng.normal(0, 25), 0, 1 if rng.random() < 0.8 else 1.45)
    return trim(fade(ink, rng.uniform(0.1, 0.7), log_uniform(rng, 3, 90), rng))


def monogram(rng: Generator) -> Grey:
    """Thin lines alone: crossing letters or rings, a globe, or a figure drawn in stripes."""
    ink, thickness, style = np.zeros((256, 256), np.uint8), int(rng.integers(2, 6)), rng.integers(3)
    if style == 0:
        count = int(rng.integers(2, 7))
        for n in range(count):
            axes, degrees = ((120 * (n + 1) // count, 120), 0) if count > 3 else ((120, 45), 180 * n / count)
            cv2.ellipse(ink, (128, 128), axes, degrees, 0, 360, 255, thickness, cv2.LINE_AA)
    elif style == 1:
        ink = fit(logo(rng), 240)
        ink[np.arange(len(ink)) % int(rng.integers(9, 24)) > thickness + 2] = 0
        return trim(ink)
    else:
        axes = int(rng.integers(80, 125)), int(rng.integers(80, 125))
        cv2.ellipse(ink, (128, 128), axes, 0, 0, 360, 255, thickness, cv2.LINE_AA)
    face = Face.pick(rng, rng.uniform(90, 150), str(rng.choice(["latin", "script"])))
    for shift in np.linspace(-30, 30, rng.integers(2, 4)):
        letter = trim(face.text(str(rng.choice(list("ABCDEGHKMNPRSTW")))))
        lay(ink, letter, 128 + shift - letter.shape[1] / 2, 128 + shift / 2 - letter.shape[0] / 2)
    return trim(ink)


def logo(rng: Generator) -> Grey:
    """An emblem or monogram, alone or in a shape, sometimes with a name."""
    face = Face.pick(rng, 80, "latin")
    monogram = rng.random() < 0.3
    letters = "".join(rng.choice(list("ABCDEGHKMNPRSTW&"), rng.integers(1, 4)))
    core = trim(face.text(letters)) if monogram else symbol(rng, 100)
    core = resize(core, 100 / max(core.shape))
    ink = np.zeros((256, 256), np.uint8)
    shape = rng.integers(3) if monogram else rng.integers(7)
    thickness = -1 if rng.random() < 0.45 else int(rng.integers(3, 10))
    if shape == 0:
        cv2.ellipse(ink, (128, 128), (int(rng.integers(72, 110)), 74), 0, 0, 360, 255, thickness, cv2.LINE_AA)
    elif shape in (1, 2):
        sides = int(rng.choice([4, 4, 5, 6, 8]))
        angles = (np.arange(sides) + rng.choice([0, 0.5])) * 2 * np.pi / sides
        corners = (128 + 95 * np.c_[np.sin(angles), np.cos(angles)]).astype(np.int32)
        cv2.drawContours(ink, [corners], 0, 255, thickness, cv2.LINE_AA)
    elif shape == 3:
        side = resize(symbol(rng, 100), 0.7)
        lay(ink, side, 78 - side.shape[1], 105)
        lay(ink, side[:, ::-1], 178, 105)
        lay(ink, trim(face.scaled(0.25).line(rng, 200, upper=True)), 35, 188)
    centre = np.zeros_like(ink)
    lay(centre, core, 128 - core.shape[1] / 2, 128 - core.shape[0] / 2)
    return trim(np.asarray(cv2.absdiff(ink, centre), np.uint8))


def plate(emblem: Grey, rng: Generator) -> Grey:
    """An emblem in white on a dark square or disc, which is often hatched or lettered."""
    emblem, ink = resize(emblem, rng.uniform(130, 200) / max(emblem.shape)), np.zeros((240, 240), np.uint8)
    if rng.random() < 0.6:
        ink[10:-10, (side := int(rng.choice([10, 10, 30]))) : -side] = 255
    else:
        cv2.circle(ink, (120, 120), 112, 255, -1, cv2.LINE_AA)
    if rng.random() < 0.6:
        period, line = int(rng.integers(7, 30)), int(rng.integers(2, 5))
        hatch = np.arange(240) % period < line
        ink[hatch] = 0
        ink[:, hatch & (rng.random() < 0.7)] = 0
    centre = np.zeros_like(ink)
    lay(centre, emblem, 120 - emblem.shape[1] / 2, 120 - len(emblem) / 2)
    shape = np.asarray(cv2.morphologyEx(centre, cv2.MORPH_CLOSE, np.ones((15, 15), np.uint8)), np.uint8)
    if rng.random() < 0.5:
        return trim(np.where(shape > 100, 255 - centre, ink).astype(np.uint8))
    return trim(np.where(shape > 100, centre, ink).astype(np.uint8))


def worn(ink: Grey, rng: Generator) -> Grey:
    """A copy of a copy, whose solid parts have turned to specks."""
    specks = clouds(ink.shape, rng.uniform(1.5, 4), 0, 255, rng) > rng.uniform(80, 150)
    return np.asarray(ink * specks, np.uint8)


def address_stamp(rng: Generator) -> Grey:
    """A firm's name and address in a few centred lines, which people sign across."""
    face, ink = Face.pick(rng, rng.uniform(20, 28), "latin"), np.zeros((200, 420), np.uint8)
    for row in range(rng.integers(3, 6)):
        line = face.line(rng, rng.uniform(120, 400), upper=rng.random() < 0.5)
        lay(ink, line, 210 - line.shape[1] / 2, row * 1.15 * face.size)
    return trim(turn(ink, rng.normal(0, 4)))


def line_art(rng: Generator) -> Grey:
    """An emblem in thin lines: a symmetric figure, an outline, or a picture on a hatched tile."""
    ink = np.zeros((256, 256), np.uint8)
    style = rng.integers(3)
    if style == 0:
        folds = int(rng.integers(2, 7))
        angles = np.linspace(0, 2 * np.pi, 240)
        radius = 1 - rng.uniform(0.15, 0.6) * np.abs(np.sin(folds * angles / 2)) ** rng.uniform(0.4, 2)
        angles += np.pi / folds * rng.integers(2)
        outline = (128 + 120 * radius[:, None] * np.c_[np.sin(angles), np.cos(angles)]).astype(np.int32)
        cv2.polylines(ink, [outline], True, 255, int(rng.integers(3, 12)), cv2.LINE_AA)
        core = fit(trim(Face.pick(rng, 80, "latin").text(invent_word(rng, int(rng.integers(1, 3))))), 65)
    elif style == 1:
        solid = np.pad(logo(rng), 8)
        return np.asarray(cv2.morphologyEx(solid, cv2.MORPH_GRADIENT, np.ones((4, 4), np.uint8)), np.uint8)
    else:
        ink = (clouds(ink.shape, rng.uniform(3, 8), 0, 255, rng) > rng.uniform(80, 170)).astype(
            np.uint8
        ) * 255
        core = fit(symbol(rng, 100), 170)
        cv2.circle(ink, (128, 128), int(rng.integers(50, 100)), 0, -1)
    lay(ink, core, 128 - core.shape[1] / 2, 128 - core.shape[0] / 2)
    return trim(ink)


def wordmark(rng: Generator) -> Grey:
    """A short name in heavy, crowded letters: outlined, cut out of a bar, or beside an emblem."""
    face = Face.pick(rng, 90, "script" if rng.random() < 0.2 else "latin")
    name = invent_word(rng, int(rng.integers(2, 7)))
    letters = np.pad(trim(face.text(name.upper() if rng.random() < 0.5 else name.title())), 16)
    heavy = np.asarray(cv2.dilate(letters, np.ones(rng.integers(4, 11, 2), np.uint8)), np.uint8)
    style = rng.integers(3)
    if style == 0:
        return trim(np.asarray(cv2.dilate(heavy, np.ones((7, 7), np.uint8)) - heavy, np.uint8))
    if style == 1:
        return np.pad(255 - letters, ((int(rng.choice([0, 70])), 0), (0, 0)), constant_values=255)
    emblem = logo(rng)
    return trim(np.hstack([cv2.resize(emblem, (len(heavy), len(heavy))), heavy]))


def qr_code(rng: Generator) -> Grey:
    count = int(rng.integers(21, 60))
    modules = (rng.random((count, count)) < 0.5).astype(np.uint8) * 255
    finder = np.pad(np.pad(np.full((3, 3), 255, np.uint8), 1), 1, constant_values=255)
    modules[:7, :7] = modules[:7, -7:] = modules[-7:, :7] = finder
    return np.kron(modules, np.ones((5, 5), np.uint8))


def barcode(rng: Generator) -> Grey:
    bars = np.repeat((rng.random(90) < 0.5).astype(np.uint8) * 255, 3)
    return np.ascontiguousarray(np.rot90(np.tile(bars, (int(rng.integers(30, 80)), 1)), int(rng.integers(2))))


def pen_mark(rng: Generator) -> Grey:
    """A tick, a cross, a ring, an arrow or a stray line."""
    angles = np.linspace(0, rng.uniform(5.8, 7.2), 30)
    shapes = (
        [np.array([[0, 18], [8, 30], [32, 0]])],
        [np.array([[0, 0], [25, 28]]), np.array([[25, 0], [0, 28]])],
        [np.c_[np.cos(angles) * rng.uniform(15, 50), np.sin(angles) * 15]],
        [np.array([[0, 10], [70, 0]]), np.array([[58, -8], [70, 0], [60, 10]])],
        [np.array([[0, 0], [rng.uniform(10, 150), rng.uniform(-60, 60)]])],
    )
    strokes = [wobble(smooth(resample(s.astype(float)), 1.5), 1.2, 20, rng) for s in shapes[rng.integers(5)]]
    return draw(strokes, 3, rng.uniform(2, 5))


def smudge(rng: Generator) -> Grey:
    height, width = rng.integers(60, 200, 2)
    falloff = np.outer(np.hanning(height), np.hanning(width))
    ink = clouds((height, width), log_uniform(rng, 1.5, 25), 0, 255, rng) * falloff
    return np.clip((ink - rng.uniform(20, 90)) * rng.uniform(1, 6), 0, 255).astype(np.uint8)


def picture(rng: Generator) -> Grey:
    """A stand-in for a photograph, a map or a chart."""
    shape = int(rng.integers(150, 300)), int(rng.integers(150, 400))
    if rng.random() < 0.4:
        ink = np.zeros(shape, np.uint8)
        for _ in range(rng.integers(1, 4)):
            count = int(rng.integers(5, 40))
            heights = np.cumsum(rng.normal(0, shape[0] / 12, count)) + shape[0] / 2
            curve = np.c_[np.linspace(0, shape[1], count), heights].astype(np.int32)
            cv2.polylines(ink, [curve], False, 255, 1, cv2.LINE_AA)
        ink[:, 0] = ink[-1] = 255
        ink[:: int(rng.integers(25, 200))] |= 90
        return ink
    ink = np.asarray(
        cv2.add(clouds(shape, 70, 0, 190, rng), clouds(shape, log_uniform(rng, 2, 20), 0, 80, rng)), np.uint8
    )
    for _ in range(rng.integers(4)):
        lay(
            ink,
            symbol(rng, rng.uniform(50, 200)),
            rng.uniform(0, shape[1]),
            rng.uniform(0, shape[0]),
            rng.random(),
        )
    return ink


def ornament(rng: Generator) -> Grey:
    """A rosette of fine lines, as on certificates and security paper."""
    t = np.linspace(0, 2 * np.pi, 900)
    lobes, depth = rng.integers(4, 30), rng.uniform(0.15, 0.6)
    curve = np.c_[np.cos(t) + depth * np.cos(lobes * t), np.sin(t) + depth * np.sin(lobes * t)]
    return draw([curve * (rng.choice([1, 1, 3]), 1)], 60, rng.uniform(1, 3))
