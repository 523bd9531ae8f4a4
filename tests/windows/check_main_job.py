"""A case from the first build to a removal, with the shipped plugins. Each check builds on those before."""

import csv
import io
import shutil
import zipfile
from pathlib import Path

import pypdfium2
import pytest
from PIL import Image

from tests.end_to_end.sample import DATA
from tests.reading.containers import zipped

QUERY = DATA / "queries/signer-a.png"
SIGNER = "A. Specimen"
# Signer A's pages among the scans, by data/labels.csv.
SIGNED = {
    ("Brief Ω.tif", None, 1),
    ("agreement-1.jpg", None, 1),
    ("minutes.pdf", None, 4),
    ("post.zip", "Anlage ü/letter.png", 1),
}


def places(rows):
    return {(Path(row["path"]).name, row["member"], row["page"]) for row in rows}


@pytest.fixture(scope="module", autouse=True)
def built_case(case):
    archive, scans = DATA / "archive", case.folder / "scans"
    scans.mkdir(parents=True)
    for name in "agreements/agreement-1.jpg", "agreements/minutes.pdf", "letters/letter-02.tif":
        shutil.copy(archive / name, scans)
    shutil.copy(archive / "notices/notice-1.tif", scans)
    with Image.open(archive / "letters/letter-01.tif") as letter:
        letter.convert("1").save(scans / "Brief Ω.tif", compression="group4", dpi=letter.info["dpi"])
    member = "Anlage ü/letter.png", (archive / "letters/letter-13.png").read_bytes()
    (scans / "post.zip").write_bytes(zipped(member))
    case("build", "scans", "--jobs", 2)


def test_a_search_finds_the_signers_pages_with_the_printed_name(case):
    hits = case.rows("search", QUERY, "--matches")
    assert places(hits) == SIGNED
    assert SIGNER in {hit["printed_name"] for hit in hits}


def test_the_other_methods_search_too(case):
    (first,) = case.rows("search", QUERY, "--encoder", "bovw", "--rerank", "dtw", "--top", 1)
    assert places([first]) <= SIGNED
    logo = DATA / "queries/logo-seed-library.png"
    (first,) = case.rows("search", logo, "--encoder", "logo", "--top", 1)
    assert (Path(first["path"]).name, first["kind"]) == ("letter-02.tif", "logo")


def test_a_signer_is_enrolled_reviewed_and_listed_with_their_documents(case):
    case("enroll", SIGNER, QUERY)
    hits = case.rows("search", "--signer", SIGNER, "--top", 9)
    right, wrong = hits[0], next(hit for hit in hits if not places([hit]) <= SIGNED)
    case("review", SIGNER, "--confirm", right["region"], "--reject", wrong["region"])
    decisions = {row["region"]: row["review"] for row in case.rows("review", SIGNER)}
    assert decisions == {right["region"]: "confirmed", wrong["region"]: "rejected"}
    rows = case.rows("documents")
    signed = {(Path(row["path"]).name, row["member"]) for row in rows if SIGNER in row["signers"]}
    assert signed == {place[:2] for place in SIGNED}
    assert [Path(row["path"]).name for row in rows if row["status"] == "unsigned"] == ["notice-1.tif"]


def test_the_pages_are_exported_as_a_pdf(case):
    case("search", "--signer", SIGNER, "--export", "Bündel.pdf", "--bates", "SPEC000001", "--boxes")
    bundle = pypdfium2.PdfDocument((case.folder / "Bündel.pdf").read_bytes())
    stamped = [f"SPEC{n:06}" in page.get_textpage().get_text_range() for n, page in enumerate(bundle, 1)]
    assert stamped == [True] * len(SIGNED)


def test_the_files_are_exported_unchanged_as_a_zip(case):
    case("search", "--signer", SIGNER, "--export", "originals.zip")
    with zipfile.ZipFile(case.folder / "originals.zip") as bundle:
        rows = list(csv.DictReader(io.StringIO(bundle.read("manifest.csv").decode("utf-8-sig"))))
        assert {(Path(r["source"]).name, r["member"] or None, int(r["page"])) for r in rows} == SIGNED
        for row in rows:
            original = DATA / "archive/letters/letter-13.png" if row["member"] else Path(row["source"])
            assert bundle.read(row["file"]) == original.read_bytes()


def test_the_server_searches_shows_and_exports(case):
    with case.serving() as client:
        assert "<script" in client.get("/").text
        hits = client.post("/api/search?matches=true", content=QUERY.read_bytes()).json()["hits"]
        assert places(hits) == SIGNED
        for hit in hits:
            assert client.get(f"/api/regions/{hit['region']}/page").content.startswith(b"\xff\xd8")
        bundle = client.post("/api/export", params={"signer": SIGNER, "format": "pdf"})
        assert len(pypdfium2.PdfDocument(bundle.content)) == len(SIGNED)


def test_a_removed_file_is_gone_and_a_repair_mends_the_faiss_files(case):
    case("remove", r"scans\post.zip")
    damaged = list(case.folder.glob("sigindex-index/faiss/*.faiss"))
    for file in damaged:
        file.write_bytes(bytes(file.stat().st_size))
    assert [row["repaired"] for row in case.rows("check", "--repair")] == [True] * len(damaged) != []
    assert case.rows("check") == []
    left = {place for place in SIGNED if place[0] != "post.zip"}
    assert places(case.rows("search", "--signer", SIGNER, "--matches")) == left
