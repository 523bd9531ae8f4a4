"""Makes the frozen index of the current format. Run once, from the checkout, when a format is released:

    python -m tests.storage.freeze

It uses the toy plugins, whose versions never change, so that the test reads the frozen vectors.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from sigindex import Index
from sigindex.storage.schema import FORMAT
from tests.toys import register

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "data"
# The index records where its scans lay, so that place says nothing of whoever ran this.
SCANS = Path("/tmp/sigindex-frozen-scans")


def main():
    target = HERE / f"format-{FORMAT}"
    if target.exists():
        raise SystemExit(f"{target} is frozen already.")
    SCANS.mkdir()
    try:
        shutil.copy(min(DATA.glob("archive/**/*.pdf")), SCANS / "agreement.pdf")
        shutil.copy(DATA / "queries/signer-a.png", SCANS / "a.png")
        shutil.copy(DATA / "queries/signer-a.png", SCANS / "copy of a.png")
        (SCANS / "empty.png").touch()
        (SCANS / "notes.txt").write_text("not a scan")
        with tempfile.TemporaryDirectory() as site, Index(target) as index:
            sys.path.append(register(site))
            index.build(SCANS, detector="blobs", encoders=["grid", "grid:metric=cityblock"])
            index.enroll("Signer A", 1)
            print(index.info(), *index.search(signer="Signer A"), sep="\n")
        (target / "writer.lock").unlink()
    finally:
        shutil.rmtree(SCANS)


if __name__ == "__main__":
    main()
