"""Makes docs/screenshot.png: a search of the sample archive in the web page.

python -m benchmarks.screenshot
"""

import tempfile
from pathlib import Path

from benchmarks.served import chromium, served
from sigindex import Index

CHECKOUT = Path(__file__).parent.parent
WINDOW = {"width": 1280, "height": 760}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Index(folder) as index:
        index.build(CHECKOUT / "data" / "archive")
        with served(index.path) as server, chromium() as browser:
            page = browser.new_page(viewport=WINDOW, device_scale_factor=1.5)
            page.goto(server.address)
            page.get_by_role("button", name="Choose a file").wait_for()
            page.locator("#file").set_input_files(CHECKOUT / "data" / "queries" / "signer-d.png")
            page.get_by_role("list", name="Matches").wait_for()
            page.locator(".card img").evaluate_all(
                "images => Promise.all(images.map(image => (image.loading = 'eager', image.decode())))"
            )
            page.screenshot(path=CHECKOUT / "docs" / "screenshot.png")


if __name__ == "__main__":
    main()
