"""Tells a person's name from the title, the firm and the closing that are printed around it."""

import re
import unicodedata
from functools import lru_cache

from sigindex.names import vocabulary
from sigindex.names.matching import is_ideographic
from sigindex.names.vocabulary import FIRMS, HONORIFICS, LEAD_INS, OTHERS, PARTICLES, SUFFIXES, TITLES
from sigindex.text import words

_MOST_WORDS, _LEADING_WORDS = 6, 3
_NO_NAME = FIRMS | TITLES | OTHERS
_BREAK = re.compile(r"/s/|[;:()\[\]|_—–]|\s/\s|\s-+\s|\.{3,}|\s(?=(?:Title|Its|Date) ?:)")
# OCR drops spaces: "J.T.Landry", "MarilynSchan". "McAllister" and "DeWitt" stay whole.
_LOST_SPACE = re.compile(
    r"(?<=\.)(?!(?:ssa|ra|ing|Ing)\b)(?=[^\W\d_])|(?<=[a-z]{3})(?=[A-Z][a-z.])|(?<=\b[A-Z])(?=[A-Z][a-z]{2})"
)
# What a stroke through the line makes of initials and spaces, and the digits that OCR gives for letters.
_REPAIRS = (
    (re.compile(r"\b0(?=\.\s*[A-Z])"), "O"),
    (re.compile(r"(?<=[A-ZÀ-Þ]{3})[0o]\b(?= [A-Z]{2})"), "O"),
    (re.compile(r"(?<= )o(?=['’][A-Z][a-z])"), "O"),
    (re.compile(r"\bΛ(?=\.\s*[A-Z][a-z])"), "A"),
    (re.compile(r"(?<=[a-z]{2})1\b|(?<=[A-Za-z])1(?=[a-z])"), "l"),
    (re.compile(r"(?<=\b[A-Z])[:,](?=\s*[A-Z]\w)"), "."),
    (re.compile(r"(?<=\.)\s*[/|']+|/+$|(?<!/s)/(?!s/)(?=[A-Z])|\s[.'](?=\s)|(?<=[a-z]{3})'(?=[A-Z])"), " "),
    (re.compile(r"^\d\.\s*(?=[A-Z])"), ""),
    (re.compile(r"(?<=[a-z]{2})(?=[A-Z]\.)"), " "),
    # A typewriter's "i" has room around it, which is read as a space: "J. Whi tmore".
    (re.compile(r"(\. [A-Z][a-z]{0,3}i) (?=[b-df-hj-np-tv-z]{2}[a-z]{2,}(,|$))"), r"\1"),
)
_ADDRESSED = re.compile(
    r"\W*(b?cc?|xc|copy|copies|to|attn|attention|dear|re)\b\s*(to)?\s*[:;]|dear\b|cc\b", re.I
)
_TYPISTS = re.compile(r"\b[A-Z]{2,4}[/:][A-Za-z]{2,4}\b.*[/,]|^[A-Z]{2,4}(, ?[A-Z]{2,4}){2}")
# What follows the name of a town or a street, and what such a name starts or ends with.
_POSTAL = re.compile(
    r"[\s,.–-]*(?:(?:[A-Z]\.? ?[A-Z]\.?,? +)?\d{5}(?:-\d{4}|\d)?|\d{3} \d{3}"
    r"|[A-Z]{1,2}\d[A-Z\d]? \d[A-Z][A-Z\d])\b"
    rf"|, *(?:{vocabulary.STATES})\b\W*(?:\d|$)"
)
_PLACE = re.compile(rf"^(?:{vocabulary.PLACE_STARTS}) \w\w|\w\w.*(?:{vocabulary.PLACE_ENDS})$")
_PREFIXED = re.compile(r"^(Ma?c|D[eiau]|L[aeo]|Van|Fitz|[ODdl]['’])(?=[A-Z])")


def is_addressed(line: str) -> bool:
    """Whether a line begins the names of those who get the letter."""
    return bool(_ADDRESSED.match(line))


@lru_cache(maxsize=1024)
def name_in(line: str) -> str | None:
    """The person's name on a line of print, as it is spelt there, if the line has one."""
    line = unicodedata.normalize("NFKC", line)
    if not line.isascii() and any(map(is_ideographic, line)):
        return _ideographic_name(line)
    if is_addressed(line) or _TYPISTS.search(line):
        return None
    if line.count('"') + line.count("“") + line.count("”") == 2:
        line = re.sub(r'(?<=\w )["“]\w+["”] ', "", line)  # A nickname.
    for pattern, repair in _REPAIRS:
        line = pattern.sub(repair, line)
    for piece in _BREAK.split(line):
        parts = [tokens for part in piece.split(",") if (tokens := _LOST_SPACE.sub(" ", part).split())]
        if parts and (name := _name_of(parts)):
            return None if _is_place(name, line) else name
        if len(words(piece)) > _MOST_WORDS:
            break
    return None


def may_hold_name(line: str) -> bool:
    """Whether a line with some letters misread can be a name: it is no firm, title, number or prose."""
    tokens = line.split()
    keys = [key for token in tokens if len(key := _key(token)) > 2]
    known = 1 if any(map(_is_initial, tokens)) else 0.5  # The share of common words that rules a name out.
    return bool(name_in(line)) or not (
        sum(map(_is_vocabulary, keys)) >= known * len(keys)
        or not FIRMS.isdisjoint(keys[:_LEADING_WORDS])
        or sum(map(str.islower, tokens)) > _LEADING_WORDS
        or 3 * sum(map(str.isdigit, line)) > len(line)
    )


def _is_place(name: str, line: str) -> bool:
    """A name with an initial is a person's, whatever number follows it."""
    if any(map(_is_initial, name.split()[:-1])):
        return False
    after = (line.partition(word)[2] for word in name.replace(",", "").split())
    return bool(_PLACE.search(" ".join(words(name)))) or any(map(_POSTAL.match, after))


def _name_of(parts: list[list[str]]) -> str | None:
    """`parts` are the words between commas."""
    tokens, titled = parts[0], False
    while tokens and (_key(tokens[0]) in LEAD_INS or not any(map(str.isalpha, tokens[0]))):
        if any(map(str.isdigit, tokens[0])):
            return None
        tokens, titled = tokens[1:], _key(tokens[0]) in HONORIFICS
    if len(parts) > 1 and _key(parts[1][0]) in ("inc", "ltd", "llc", "llp", "usa"):
        return None
    name = _run_of_name(tokens)
    if name and name == tokens and len(parts) > 1 and sum(_key(t) not in PARTICLES for t in name) == 1:
        given = [token for token in _run_of_name(parts[1]) if _key(token) not in SUFFIXES]
        return f"{' '.join(name)}, {' '.join(given)}" if given and _is_name(given + name, False) else None
    if not name and tokens and _key(tokens[0]) in TITLES:  # "Director J. Doe"
        name = _run_of_name([token for token in tokens if _key(token) not in TITLES])
        name = name if any(map(_is_initial, name)) else []
    return " ".join(name).rstrip("-'’") if _is_name(name, titled) else None


def _run_of_name(tokens: list[str]) -> list[str]:
    """The words from the start that can be a name's, if what ends them can follow a name."""
    run: list[str] = []
    for position, token in enumerate(tokens):
        key = _key(token)
        after_initial = bool(run) and _is_initial(run[-1]) and position == len(tokens) - 1
        if after_initial and len(run) > 1 and len(key) > 3 and token.islower() and not _is_vocabulary(key):
            return [*run, token.lstrip("&'")]  # A surname whose capital is under a stroke.
        if len(run) > 1 and (key in SUFFIXES or _key("".join(tokens[position:])) in SUFFIXES):
            break
        if (
            _is_vocabulary(key) and not _is_initial(token) and not (after_initial and key not in TITLES)
        ) or not _can_be_name(token):
            marked = any(map(_is_initial, run))
            stray = len(key) <= 2 and position == len(tokens) - 1 and key not in _NO_NAME
            return run if stray or (marked and key not in FIRMS) or (key in TITLES and len(run) > 1) else []
        run.append(token)
    return run


def _is_name(tokens: list[str], titled: bool) -> bool:
    full = [token for token in tokens if len(_key(token)) > 1 and _is_capital(token[0])]
    longest = max((len(_key(token)) for token in full), default=0)
    enough = longest > 2 or len(full) > 1 or (longest == 2 and "." in tokens[0])
    if len(tokens) == 2 and _is_initial(tokens[1]) and tokens[0].isascii():
        return False  # "Exhibit A", or a name whose surname was not read.
    return enough and (1 if titled else 2) <= len(tokens) <= _MOST_WORDS and len(full) <= 4


@lru_cache(maxsize=4096)
def _key(token: str) -> str:
    return "".join(words(token))


def _is_capital(letter: str) -> bool:
    """In a script without capitals, any letter can start a name."""
    return letter.isalpha() and letter == letter.title()


def _is_initial(token: str) -> bool:
    return len(_key(token)) == 1 and _is_capital(token[0])


@lru_cache(maxsize=4096)
def _is_vocabulary(key: str) -> bool:
    """Long words are known even with a letter misread."""
    from rapidfuzz import process
    from rapidfuzz.distance import Levenshtein

    if key in _NO_NAME:
        return True
    return len(key) > 7 and bool(
        process.extractOne(key, _NO_NAME, scorer=Levenshtein.distance, score_cutoff=len(key) // 5)
    )


def _can_be_name(token: str) -> bool:
    """Capitals in the midst of a word show a script that the OCR does not know, read as if it were Latin."""
    if _is_initial(token) or _key(token) in PARTICLES:
        return True
    if token == token.lower() == token.title():
        return _is_capital(token[0]) and not any(map(str.isdigit, token))
    pieces = [_PREFIXED.sub("", piece) for piece in token.strip(".'’\"-").split("-")]
    return pieces[0][:1].isupper() and all(
        (letters := re.sub("['’.]", "", piece)).isalpha()
        and (letters[1:].islower() or letters.replace("l", "").isupper())
        for piece in pieces
    )


def _ideographic_name(line: str) -> str | None:
    for lead_in in vocabulary.IDEOGRAPHIC_LEAD_INS:
        line = line.rpartition(lead_in)[2]
    name = "".join(words(line))
    if is_ideographic(name) and 2 <= len(name) <= 5:
        return None if any(word in name for word in vocabulary.IDEOGRAPHIC_OTHERS) else name
    return None
