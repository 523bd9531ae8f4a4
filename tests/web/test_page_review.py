"""A signer's page in a real browser. Signer 1 is on a.png, b.png and page 2 of long.tif."""

import zipfile
from concurrent.futures import ThreadPoolExecutor

import pypdfium2
import pytest

from sigindex import Index
from sigindex.storage.store import Store
from tests.indexing.building import QUICK
from tests.toys import pages
from tests.web.looking import button, cards, drag, expect, exported, give_name, heading

A = "Signer A"
SCREEN = 8  # Cards in the tests' window.


def add_pages(index, folder, takes):
    for take in takes:
        pages.save(folder / f"{take}.png", pages.page(1, take=take))
    index.build(folder, **QUICK)


def review(page, address):
    page.goto(address)
    button(page, f"Review {A}").click()
    expect(page.locator(".face:focus")).to_be_visible()


def stored(page, index):
    expect(page.get_by_text("Stored.")).to_be_visible()
    return {each.region: each.decision for each in index.decisions(A)}


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


@pytest.fixture
def matches(index, query, tmp_path):
    """The regions of twenty matches, in the order of the page."""
    add_pages(index, tmp_path / "more", range(30, 47))
    index.enroll(A, query(1))
    return [hit.region for hit in index.review_queue(A).matches]


def test_keys_mark_and_move_on_and_the_marks_outlast_the_server(page, serving, index, matches):
    with serving() as address:
        review(page, address)
        expect(heading(page, "Matches to review 20")).to_be_visible()
        faces = cards(page, "Matches to review").locator(".face")
        press(page, "c r r u")
        expect(faces.nth(2)).to_be_focused()
        assert stored(page, index) == {matches[0]: "confirmed", matches[1]: "rejected"}

        press(page, "i")
        page.keyboard.down("c")
        page.keyboard.down("c")  # Held down.
        page.keyboard.up("c")
        expect(heading(page, "Matches to review 16")).to_be_visible()
        press(page, "a")
        expect(page.get_by_text(f"{SCREEN + 1}–{2 * SCREEN} of 20")).to_be_visible()
        expect(faces.first).to_be_focused()
        wanted = dict.fromkeys([matches[0], *matches[3:SCREEN]], "confirmed") | {matches[1]: "rejected"}
        assert stored(page, index) == wanted
        assert [each.region for each in index.decisions()] == [matches[2]]

        press(page, "a u Enter")
        expect(page.get_by_alt_text("with the signature boxed")).to_be_visible()
        press(page, "c Escape")
        expect(faces.nth(1)).to_be_focused()
        assert stored(page, index) == wanted | {matches[SCREEN]: "confirmed"}
    press(page, "c")
    expect(page.get_by_role("alert")).to_contain_text("was not stored. The server does not answer")
    expect(heading(page, "Confirmed 7")).to_be_visible()

    with serving() as address:
        review(page, address)
        expect(heading(page, "Confirmed 7")).to_be_visible()
        expect(heading(page, "Rejected 1")).to_be_visible()
        press(page, "c s")
        expect(heading(page, "Confirmed 8")).to_be_visible()
        press(page, "u")
        expect(heading(page, "Confirmed 7")).to_be_visible()
        assert len(index.decisions(A)) == 8


def test_two_browsers_and_a_build_at_once_lose_no_mark(new_page, serving, index, matches, tmp_path):
    one, other = new_page(), new_page()
    with serving() as address, Index(index.path) as builder, ThreadPoolExecutor(1) as thread:
        review(one, address)
        review(other, address)
        press(other, "n")
        build = thread.submit(add_pages, builder, tmp_path / "later", range(50, 70))
        while not build.done():
            for page in one, other:
                press(page, "r u")
                stored(page, index)
        for _ in range(SCREEN):
            press(one, "c")
            press(other, "c")
        build.result()
        stored(one, index)
        assert stored(other, index) == dict.fromkeys(matches[: 2 * SCREEN], "confirmed")

        press(one, "r")  # The other has confirmed this one.
        expect(one.locator(".toast")).to_contain_text("Someone else had confirmed")
        button(one.locator(".toast"), "Undo").click()
        expect(one.locator(".toast")).to_have_count(0)
        assert stored(one, index) == dict.fromkeys(matches[: 2 * SCREEN], "confirmed")
        press(one, "s")
        expect(heading(one, "Matches to review 24")).to_be_visible()


def test_a_read_only_index_says_so_and_marks_nothing(page, serving, index, query, monkeypatch):
    index.enroll(A, query(1))
    monkeypatch.setattr(Store, "writable", False)
    with serving() as address:
        review(page, address)
        expect(page.locator("#read-only")).to_be_visible()
        expect(button(page, "Confirm a.png")).to_be_disabled()
        press(page, "c")
        expect(page.locator(".toast")).to_contain_text("cannot keep decisions")
        expect(heading(page, "Confirmed 0")).to_be_visible()


def test_from_the_documents_through_a_missed_signature_to_exports(
    page, serving, index, query, missed, tmp_path
):
    flat = pages.save(tmp_path / "more" / "flat.png", missed)
    index.build(flat.parent, **QUICK)
    index.enroll(A, query(1))
    index.enroll("Signer B", query(2))
    with serving() as address:
        page.goto(address)
        button(page, "Documents", exact=True).click()
        rows = page.locator("tbody tr")
        for signer in A, "Signer B":
            page.get_by_role("checkbox", name=signer).check()
        expect(rows).to_contain_text(["b.png"])
        with page.expect_download() as download:
            button(page, "Export this list").click()
        assert len(download.value.path().read_text().splitlines()) == 2
        button(page, "Documents", exact=True).click()
        page.get_by_role("checkbox", name="unsigned").check()
        expect(heading(page, "2 documents")).to_be_visible()
        page.get_by_label("Only in the folder").fill(str(flat.parent))
        page.keyboard.press("Enter")
        expect(heading(page, "1 document")).to_be_visible()

        button(page, "flat.png").click()
        drag(page, page.get_by_alt_text("Page 1"), pages.LEFT - 8, pages.FIRST_TOP - 8, 500, 625)
        give_name(page, A)
        expect(button(page, f"Region 1: {A}")).to_be_visible()
        assert [hit.path for hit in index.search(signer=A, confirmed=True)] == [flat]

        review(page, address)
        button(page, "Export…").click()
        page.get_by_role("radio", name="The confirmed pages (1)").check()
        assert len(pypdfium2.PdfDocument(exported(page, "One PDF"))) == 1
        flat.unlink()
        button(page, "Export…").click()
        page.get_by_role("radio", name="ZIP").check()
        button(page, "Export", exact=True).click()
        expect(page.get_by_role("alert")).to_contain_text("flat.png, page 1: its file has been moved")
        with page.expect_download() as download:
            button(page, "Export the other 3 pages").click()
        assert download.value.suggested_filename == f"{A}-incomplete.zip"
        assert len(zipfile.ZipFile(download.value.path()).namelist()) == 4


def test_a_bad_sample_is_pointed_out_and_dropped_and_signers_are_merged(page, serving, index, query):
    index.enroll(A, query(1), query(2))
    index.enroll("Signer B", query(2))
    with serving() as address:
        review(page, address)
        expect(page.get_by_text("1 sample needs a look.")).to_be_visible()
        button(page, "Samples (2)").click()
        button(page.get_by_role("listitem").filter(has_text="It matches Signer B"), "Drop").click()
        expect(page.get_by_role("dialog").get_by_role("listitem")).to_have_count(1)
        press(page, "Escape")
        expect(heading(page, "Matches to review 3")).to_be_visible()

        button(page, "Merge").click()
        button(page.get_by_role("dialog"), "Merge").click()
        expect(heading(page, "Signer B")).to_be_visible()
        button(page, "Rename").click()
        give_name(page, "Both")
        expect(heading(page, "Both")).to_be_visible()
        assert [(signer.name, signer.samples) for signer in index.signers()] == [("Both", 2)]
        button(page, "Remove").click()
        button(page.get_by_role("dialog"), "Remove").click()
        expect(button(page, "Choose a file")).to_be_visible()
        assert index.signers() == []
