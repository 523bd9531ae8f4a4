"""Imports point the way that docs/architecture.md says."""

import ast
import re
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_engine_imports_only_down_the_table_and_never_a_plugin():
    page = (CHECKOUT / "docs/architecture.md").read_text("utf-8")
    rows = page.partition("| In `sigindex/` |")[2].partition("\n\n")[0].splitlines()[2:]
    depth = {name: n for n, row in enumerate(rows) for name in re.findall(r"`(\w+)", row.split("|")[1])}
    wrong = []
    for path in (CHECKOUT / "sigindex").rglob("*.py"):
        part = path.relative_to(CHECKOUT / "sigindex").parts[0].removesuffix(".py")
        for name in () if part.startswith("__") else imported_by(path):
            package, _, rest = name.partition(".")
            above = depth.get(rest.partition(".")[0], 0) < depth[part]
            if package == "sigindex_plugins" or (package == "sigindex" and rest and above):
                wrong.append(f"{path}: {name}")
    assert wrong == []


def test_the_shipped_plugins_use_only_what_any_plugin_may():
    names = {name for path in (CHECKOUT / "plugins").rglob("*.py") for name in imported_by(path)}
    assert {name.split(".")[1] for name in names if name.startswith("sigindex.")} == {"contracts", "errors"}
