import csv

import numpy as np
import pytest

from tests.toys import pages
from tests.toys.plugins import RAISE


@pytest.fixture
def forms(tmp_path):
    folder = tmp_path / "forms"
    failing = pages.page(width=RAISE)
    pages.save(folder / "1-signed.tif", pages.page(), pages.page(1, 2))
    pages.save(folder / "2-unsigned.png", pages.page(with_logo=True))
    pages.save(folder / "3-in-doubt.tif", pages.page(), failing)
    pages.save(folder / "4-signed-in-part.tif", failing, pages.page(1))
    (folder / "5-empty.png").touch()
    (folder / "6-notes.txt").write_text("Not a scan.")
    return folder


def audit(cli, forms, *words):
    return cli("audit", forms, "--detector", "faulty", "--jobs", 1, *words)


def test_what_was_not_read_is_never_unsigned(new_index, forms):
    documents = list(new_index.audit(forms, detector="faulty", jobs=1))
    assert [(each.status, [page.status for page in each.pages]) for each in documents] == [
        ("signed", ["unsigned", "signed"]),
        ("unsigned", ["unsigned"]),
        ("unreadable", ["unsigned", "unreadable"]),
        ("signed", ["unreadable", "signed"]),
        ("unreadable", ["unreadable"]),
        ("unsupported", ["unsupported"]),
    ]
    assert not new_index.path.exists()


def test_page_rows_say_how_many_and_where(cli, forms):
    done = audit(cli, forms, "--format", "jsonl")
    assert [row["signatures"] for row in done.rows] == [0, 2, 0, 0, None, None, 1, None, None]
    assert done.rows[1]["boxes"] == [
        [pages.LEFT, pages.FIRST_TOP + pages.SPACING * place, *np.shape(pages.signature(signer))[::-1]]
        for place, signer in enumerate((1, 2))
    ]
    assert (done.rows[3]["status"], done.rows[3]["document"]) == ("unsigned", "unreadable")
    assert "5 documents: 2 signed, 1 unsigned, 2 unreadable, 1 file of other kinds" in done.err


def test_document_rows_list_their_pages(cli, forms):
    rows = csv.DictReader(audit(cli, forms, "--by", "document", "--format", "csv").out.splitlines())
    assert [(row["signatures"], row["signed_pages"], row["unreadable_pages"]) for row in rows] == [
        ("2", "2", ""),
        ("0", "", ""),
        ("", "", "2"),
        ("1", "2", "1"),
        ("", "", ""),
        ("", "", ""),
    ]


def test_asking_only_for_the_unsigned_still_names_the_unreadable(cli, forms):
    done = audit(cli, forms, "--by", "document", "--only", "unsigned")
    assert [line.split("/")[-1] for line in done.out.splitlines()[1:]] == ["2-unsigned.png"]
    assert (done.status, "3-in-doubt.tif, page 2: " in done.err, "5-empty.png: " in done.err) == (
        3,
        True,
        True,
    )
