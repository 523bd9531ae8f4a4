import pytest

from tests.toys import pages


@pytest.fixture
def scans(tmp_path):
    """Signer 1 is on a.png, and signer 2 on b.png."""
    pages.save(tmp_path / "scans/a.png", pages.page(1))
    pages.save(tmp_path / "scans/b.png", pages.page(2))
    return tmp_path / "scans"
