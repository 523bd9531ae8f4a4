import re
from importlib.util import find_spec
from itertools import pairwise

import pytest

from tests.cli.tree import COMMANDS, options_of
from tests.docs.manual import CHECKOUT, PAGES, commands, is_shell, tokens

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    titles = [text.content for start, text in pairwise(tokens(page)) if start.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_command_and_flag_is_explained_outside_the_reference():
    text = "\n".join(page.read_text("utf-8") for page in PAGES if page.name != "reference.md")
    assert [words for words in COMMANDS if words not in text] == []
    flags = {
        flag for words, command in COMMANDS.items() if words != "sigindex" for flag in options_of(command)
    }
    assert flags - set(re.findall(r"--[\w-]+", text)) == set()


@every_page
def test_the_commands_flags_and_scripts_that_a_page_names_exist(page):
    code = "\n".join(
        token.content for token in tokens(page) if is_shell(token) or token.type == "code_inline"
    )
    for words in commands(code):
        depth = max(n for n in (1, 2, 3) if " ".join(words[:n]) in COMMANDS)
        command = COMMANDS[" ".join(words[:depth])]
        if hasattr(command, "commands") and words[depth:]:
            assert not re.fullmatch("[a-z]+", words[depth]), words
        used = set(re.findall(r"(?<![\w-])--[\w-]+", " ".join(words)))
        assert used <= {*options_of(command), "--help"}, words
    for module in re.findall(r"python3? -m ((?:benchmarks|training|tests)[\w.]*)", code):
        assert find_spec(module), module


@every_page
def test_links_lead_somewhere(page):
    broken = []
    for token in tokens(page):
        link = token.attrs.get("href") or token.attrs.get("src")
        if link and "://" not in link:
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(link)
    assert broken == []


def test_nobody_is_told_to_install_sigindex_by_name():
    """It is on no package index, where that name could be anyone's."""
    files = [*PAGES, *CHECKOUT.glob("sigindex/**/*.py"), *CHECKOUT.glob("plugins/**/*.py")]
    assert [f.name for f in files if re.search(r"pip install[ \"\']+sigindex\b", f.read_text("utf-8"))] == []
