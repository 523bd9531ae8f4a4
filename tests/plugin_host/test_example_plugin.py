import shutil
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_the_page_shows_the_example_as_it_is():
    page = (DOCS / "plugins.md").read_text()
    for name in ("pyproject.toml", "ink_profile.py"):
        assert (DOCS / "example-plugin" / name).read_text() in page


def test_the_example_installs_and_searches(index, query, tmp_path, monkeypatch):
    source = shutil.copytree(DOCS / "example-plugin", tmp_path / "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    command = [sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path / "site", source]
    subprocess.run(command, check=True, capture_output=True)
    monkeypatch.syspath_prepend(tmp_path / "site")

    result = index.search(query(2), encoder="profile:columns=24", top=2)

    assert result.encoder == "profile:columns=24"
    assert {hit.path.name for hit in result} == {"b.png", "c.png"}
