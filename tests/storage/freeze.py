"""Makes the frozen index of the current format. Run it from the checkout, when a format is released:

    python -m tests.storage.freeze

It uses the toy plugins, whose versions never change, so that the test reads the frozen vectors.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from sigindex import Index
from sigindex.storage.schema import FORMAT
from tests.indexing.building import mail, png, zipped
from tests.toys import register

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "data"
# The index records where it and its scans lay, so those places say nothing of whoever ran this.
SCANS = Path("/tmp/sigindex-frozen-scans")
PLACE = Path("/tmp/sigindex-frozen-index")


def lay_out(scans):
    scans.mkdir(parents=True)
    shutil.copy(min(DATA.glob("archive/**/*.pdf")), scans / "agreement.pdf")
    shutil.copy(DATA / "queries/signer-a.png", scans / "a.png")
    shutil.copy(DATA / "queries/signer-a.png", scans / "copy of a.png")
    (scans / "empty.png").touch()
    (scans / "notes.txt").write_text("not a scan")


def main():
    target = HERE / f"format-{FORMAT}"
    if target.exists() and "--again" not in sys.argv:
        raise SystemExit(f"{target} is frozen already. Until that format is released, --again replaces it.")
    shutil.rmtree(PLACE, ignore_errors=True)
    lay_out(SCANS)
    try:
        (SCANS / "post.eml").write_bytes(mail({"scans.zip": zipped({"c.png": png(3)})}))
        with tempfile.TemporaryDirectory() as site, Index(PLACE) as index:
            sys.path.append(register(site))
            index.build(SCANS, detector="blobs", encoders=["grid", "grid:metric=cityblock"])
            index.enroll("Signer A", 1)
            index.review("Signer A", reject=[2])
            index.ignore(3)
            print(index.info(), *index.search(signer="Signer A"), sep="\n")
        (PLACE / "writer.lock").unlink()
        shutil.rmtree(target, ignore_errors=True)
        shutil.move(PLACE, target)
    finally:
        shutil.rmtree(SCANS)


if __name__ == "__main__":
    main()
