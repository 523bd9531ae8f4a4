"""The README and the pages of docs/, parsed."""

import re
import shlex
from pathlib import Path

from markdown_it import MarkdownIt

CHECKOUT = Path(__file__).parents[2]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/**/*.md"))]
WALK_THROUGH = CHECKOUT / "docs/manual/walk-through.md"


def tokens(page):
    for token in MarkdownIt().enable("table").parse(page.read_text("utf-8")):
        yield token
        yield from token.children or ()


def is_block(token):
    return token.type in ("code_block", "fence")


def is_shell(token):
    return is_block(token) and token.info in ("", "sh", "bash", "shell", "console")


def commands(text, programs=("sigindex",)):
    """The words of each call of those programs in some lines of shell, up to any pipe or redirection."""
    for line in text.replace("\\\n", " ").splitlines():
        for call in re.split(r"&&|;| \| | > ", line.removeprefix("$ ")):
            first = call.split()[:1]
            if first and first[0].rpartition("/")[2] in programs:
                program, *arguments = shlex.split(call, comments=True)
                yield [program.rpartition("/")[2], *arguments]
