"""The characters that the small network reads, and how its chances become text.

Letters of different scripts that look alike share one class, and each word is spelt in one script.
"""

import numpy as np
from numpy.typing import NDArray

UNKNOWN = "\ufffd"  # A word in any other script.
SMALL_LETTERS = {
    "LATIN": "abcdefghijklmnopqrstuvwxyz"
    "àáâãäåāăąæçćčďđðèéêëēėęěğģìíîïīįķĺļľłñńņňòóôõöøőœŕřśşšșţťțùúûüūůűųýźżžþ",
    "CYRILLIC": "абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґўјљњћђџѓќѕәғқңөұүһ",
    "GREEK": "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",
}
LETTERS = {script: small + small.upper() for script, small in SMALL_LETTERS.items()}
LETTERS["LATIN"] += "ßıİ"
SIGNS = " 0123456789!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~§°«»№€£©"
ALIKE = {
    "LATIN": {"Ð": "Đ"},
    "CYRILLIC": dict(zip("АВЕЁКМНОРСТХІЇЈЅаеёорсухіїјѕһ", "ABEËKMHOPCTXIÏJSaeëopcyxiïjsh", strict=True)),
    "GREEK": dict(zip("ΑΒΓΕΖΗΙΪΚΜΝΟΠΡΤΥΦΧοό", "ABГEZHIÏKMNOПPTYФXoó", strict=True)),
}
SHAPE = {letter: shape for alike in ALIKE.values() for letter, shape in alike.items()}
CLASSES = ["", UNKNOWN, *dict.fromkeys(SHAPE.get(c, c) for c in SIGNS + "".join(LETTERS.values()))]
"""The first class is for no character."""
NUMBER = {c: CLASSES.index(SHAPE.get(c, c)) for c in UNKNOWN + SIGNS + "".join(LETTERS.values())}


SPACE = NUMBER[" "]
FIRMNESS = 0.5  # What a word must gain, in logarithms of its chance, to be of another script than its line.
SPELLING = {
    script: {NUMBER[c]: c for c in UNKNOWN + SIGNS + letters}
    | ({NUMBER["Đ"]: "Đ"} if script == "LATIN" else {})
    for script, letters in LETTERS.items()
}
"""For each script, the character that each of its classes stands for."""
ALLOWED = np.array([[number in own for number in range(len(CLASSES))] for own in SPELLING.values()])
IS_LETTER = np.array([c.isalpha() for c in CLASSES])


def spell(chances: NDArray[np.float32]) -> tuple[str, list[float]]:
    """The text that the chances at each step give, and the chance of each of its characters."""
    numbers = chances.argmax(axis=1).tolist()
    steps: list[int] = []  # A character may span several steps, and is judged by its best.
    for step, number in enumerate(numbers):
        if number and (not step or number != numbers[step - 1]):
            steps.append(step)
        elif number and chances.item(step, number) > chances.item(steps[-1], number):
            steps[-1] = step
    latin = [SPELLING["LATIN"].get(numbers[step], "") for step in steps]
    if all(latin):
        text, sure = "".join(latin), [chances.item(step, numbers[step]) for step in steps]
    else:
        text, sure = _by_script(chances[steps])
    return " ".join(text.split()), sure


def _by_script(chances: NDArray[np.float32]) -> tuple[str, list[float]]:
    """Spells each word in the script that fits it best. `chances` has a row for each character."""
    in_scripts = chances[:, None] * ALLOWED
    numbers, best = in_scripts.argmax(axis=2), in_scripts.max(axis=2)
    word = np.cumsum(chances.argmax(axis=1) == SPACE)
    fits = np.zeros((word[-1] + 1, len(SPELLING)))
    np.add.at(fits, word, np.log(best + 1e-6))
    # Only letters that one script alone has can speak for it. With none, the line's script is taken, and so
    # it is for an initial: an A that has lost its bar is no lambda.
    letters = np.bincount(word, IS_LETTER[chances.argmax(axis=1)])
    fits[:, fits.sum(axis=0).argmax()] += np.where(letters > 1, FIRMNESS, np.inf)
    chosen = np.arange(len(word)), fits.argmax(axis=1)[word]
    spellings = list(SPELLING.values())
    pairs = zip(chosen[1].tolist(), numbers[chosen].tolist(), strict=True)
    return "".join(spellings[script].get(number, UNKNOWN) for script, number in pairs), best[chosen].tolist()


def doubt(chances: NDArray[np.float32]) -> float:
    """The greatest chance of a character that `spell` leaves out."""
    likeliest = chances.argmax(axis=1)
    steps = np.flatnonzero(likeliest == 0)
    passed, beside = chances[steps], np.pad(likeliest, 1)
    for shift in range(3):  # Neither "no character" nor the edge of a neighbour is left out.
        passed[np.arange(len(steps)), beside[steps + shift]] = 0
    return float(passed.max(initial=0))
