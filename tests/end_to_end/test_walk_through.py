"""The manual's walk-through, from a folder with no index to the bundle."""

import csv
import io
import zipfile
from pathlib import Path

import pypdfium2

from sigindex import Index
from tests.docs.manual import WALK_THROUGH, commands, is_shell, tokens
from tests.end_to_end.sample import DATA, pages_of


def test_its_commands_lead_to_a_bundle_of_the_labelled_pages(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sigindex.web.server.run", lambda app, listener: None)
    monkeypatch.setattr("sigindex.workers.pool.available_cores", lambda: 1)
    (tmp_path / "data").symlink_to(DATA)
    for _, *words in (words for t in tokens(WALK_THROUGH) if is_shell(t) for words in commands(t.content)):
        if "scans/" in words:  # The reader's own.
            continue
        done = cli(*words, *(["--port", 0] if words[0] == "serve" else []))
        assert done.status == 0, (words, done.err)

    signed = pages_of("Signer A")
    assert len(pypdfium2.PdfDocument(tmp_path / "bundle.pdf")) == len(signed) == 5
    manifest = zipfile.ZipFile(tmp_path / "originals.zip").read("manifest.csv").decode("utf-8-sig")
    assert {
        (Path(row["source"]), int(row["page"])) for row in csv.DictReader(io.StringIO(manifest))
    } == signed
    with Index() as index:
        assert len(index.review_queue("A. Specimen").leads) == 1
