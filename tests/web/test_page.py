"""The page in a real browser, against a real server."""

import csv
from pathlib import Path

import pytest

from benchmarks.served import chromium, chromium_path, served
from tests.toys import pages

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
pytestmark = pytest.mark.skipif(not chromium_path(), reason="there is no `chromium` on PATH")

PATIENCE_MILLISECONDS = 90_000
MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "a-token-for-tests"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with chromium() as opened:
        yield opened


@pytest.fixture
def page(browser):
    """Fails the test on a script's error, an alert, or a request to another machine."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(PATIENCE_MILLISECONDS)
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    local = ("http://127.0.0.1:", "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
    yield page
    context.close()
    assert faults == []


def button(page, name):
    return page.get_by_role("button", name=name)


def heading(page, name):
    return page.get_by_role("heading", name=name)


def exported(page, name):
    with page.expect_download() as download:
        button(page, name).click()
    return Path(download.value.path()).read_text("utf-8")


def test_from_an_upload_through_hits_and_refining_to_export(page, index, query, tmp_path):
    letter = pages.save(tmp_path / "letter.tif", pages.page(), pages.page(1, take=20, with_logo=True))
    with served(index.path) as server:
        page.goto(server.address)
        with page.expect_file_chooser() as chooser:
            button(page, "Choose a file").click()
        chooser.value.set_files(letter)
        page.get_by_label("Search for signature").click()
        expect(heading(page, "3 pages match")).to_be_visible()

        button(page, "Open a.png").press("Enter")
        paper, outline = (page.locator(f"dialog .{part}").bounding_box() for part in ("paper", "outline"))
        assert (outline["x"] - paper["x"]) / paper["width"] == pytest.approx(
            pages.LEFT / pages.WIDTH, abs=0.01
        )
        assert (outline["y"] - paper["y"]) / paper["height"] == pytest.approx(520 / pages.HEIGHT, abs=0.01)
        page.keyboard.press("+")
        assert page.locator("dialog .paper").bounding_box()["width"] == pytest.approx(
            1.5 * paper["width"], abs=1
        )
        page.keyboard.press("Escape")
        expect(button(page, "Open a.png")).to_be_focused()

        button(page, "Right: long.tif, page 2").click()
        button(page, "Wrong: a.png").click()
        button(page, "Search again").click()
        expect(page.get_by_role("list", name="Nearest pages")).to_contain_text("a.png")
        expect(button(page, "Right: long.tif, page 2")).to_have_attribute("aria-pressed", "true")
        rows = {
            Path(r["path"]).name + r["page"]: r
            for r in csv.DictReader(exported(page, "Export CSV").splitlines())
        }
        assert (rows["long.tif2"]["match"], rows["a.png1"]["match"]) == ("true", "false")
        report = exported(page, "Export report")
        assert "letter.tif, page 2" in report and "Regions marked wrong" in report

        button(page, "Name signer").click()
        page.get_by_role("combobox", name="Name").fill("Signer A")
        page.keyboard.press("Enter")
        expect(page.get_by_text("Saved: Signer A has 1 sample.")).to_be_visible()

        page.get_by_label("Re-ranker").select_option("reverse")
        expect(page.get_by_role("listitem").nth(3)).to_contain_text("long.tifpage 2")

        page.go_back()
        sheet = page.get_by_alt_text("Page 2")
        sheet.evaluate("sheet => sheet.scrollIntoView()")
        x, y, width, _ = (sheet.bounding_box()[key] for key in ("x", "y", "width", "height"))
        page.mouse.move(x + 30 * width / pages.WIDTH, y + 10 * width / pages.WIDTH)
        page.mouse.down()
        page.mouse.move(x + 130 * width / pages.WIDTH, y + 100 * width / pages.WIDTH, steps=3)
        page.mouse.up()
        expect(heading(page, "Nothing matches")).to_be_visible()
        button(page, "Search for it as a logo").click()
        expect(heading(page, "2 pages match")).to_be_visible()
        page.get_by_role("combobox", name="Encoder").select_option("grid")
        expect(heading(page, "Nothing matches")).to_be_visible()

        for event, signer, finding in (("paste", 2, "2 pages match"), ("drop", 9, "Nothing matches")):
            page.evaluate(
                """([type, bytes]) => {
                    const data = new DataTransfer();
                    data.items.add(new File([new Uint8Array(bytes)], `${type}.png`));
                    dispatchEvent(type === "drop"
                        ? new DragEvent(type, {dataTransfer: data})
                        : new ClipboardEvent(type, {clipboardData: data}));
                }""",
                [event, list(query(signer).read_bytes())],
            )
            expect(page.get_by_alt_text(f"Query: {event}.png")).to_be_visible()
            expect(heading(page, finding)).to_be_visible()

        page.locator("#file").set_input_files(
            {"name": "cut.png", "mimeType": "image/png", "buffer": b"\x89PNG"}
        )
        expect(page.get_by_role("alert")).to_contain_text("cut.png: ")


def test_from_the_token_through_groups_to_a_name_in_a_narrow_window(page, index, tmp_path, monkeypatch):
    scan = pages.save(tmp_path / "more" / f"{MARKUP}.png", pages.page(2, take=30))
    index.build(scan.parent, jobs=1)
    scan.unlink()
    monkeypatch.setenv("SIGINDEX_TOKEN", TOKEN)
    page.set_viewport_size({"width": 360, "height": 700})
    with served(index.path) as server:
        page.goto(server.address)
        page.get_by_label("Token").fill("not-the-token")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("That is not the token.")
        page.goto(f"{server.address}#token={TOKEN}")
        button(page, "Group 2 3 signatures").click()
        assert TOKEN not in page.url

        button(page, f"Open {MARKUP}.png").click()
        expect(page.get_by_role("dialog")).to_contain_text("moved or deleted")
        assert page.get_by_alt_text("The stored crop").evaluate(
            "crop => crop.decode().then(() => crop.naturalWidth)"
        )
        button(page, "Close").click()

        button(page, "Name this group").click()
        page.get_by_role("combobox", name="Name").fill(MARKUP)
        button(page, "Save").click()
        expect(heading(page, MARKUP)).to_be_visible()
        assert [(signer.name, signer.samples) for signer in index.signers()] == [(MARKUP, 3)]
        button(page, "All groups").click()
        expect(button(page, f"{MARKUP} 3 signatures")).to_be_visible()
        button(page, "logos").click()
        expect(button(page, "Group 1 2 logos")).to_be_visible()
        button(page, f"Search for {MARKUP}").click()
        expect(heading(page, "3 pages match")).to_be_visible()
        assert page.locator("html").evaluate("html => html.scrollWidth") == 360
    button(page, "Search again").click()
    expect(page.get_by_role("alert")).to_contain_text("The server does not answer")
