"""Finds the parts of the page as a person would, by their roles and words."""

from pathlib import Path

import pytest

from tests.toys import pages

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect


def button(within, name, exact=False):
    return within.get_by_role("button", name=name, exact=exact)


def heading(page, name):
    return page.get_by_role("heading", name=name, exact=True)


def cards(page, title):
    return page.get_by_role("list", name=title, exact=True).get_by_role("listitem")


def give_name(page, name):
    page.get_by_role("combobox", name="Name", exact=True).fill(name)
    page.keyboard.press("Enter")


def exported(page, form):
    """The file that the open dialog exports in a form."""
    page.get_by_role("radio", name=form).check()
    with page.expect_download() as download:
        button(page, "Export", exact=True).click()
    return Path(download.value.path())


def drag(page, sheet, left, top, right, bottom):
    """In pixels of a toy page."""
    sheet.evaluate(
        "(sheet, share) => scrollBy(0, sheet.getBoundingClientRect().y + share * sheet.height - 200)",
        top / pages.HEIGHT,
    )
    box = sheet.bounding_box()
    scale = box["width"] / pages.WIDTH
    page.mouse.move(box["x"] + left * scale, box["y"] + top * scale)
    page.mouse.down()
    page.mouse.move(box["x"] + right * scale, box["y"] + bottom * scale, steps=3)
    page.mouse.up()
