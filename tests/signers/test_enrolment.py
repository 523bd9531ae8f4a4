import pytest

from sigindex.errors import NotFoundError, QueryError, UsageError
from sigindex.results import Signer


def test_a_signer_is_searched_by_all_their_samples_from_files_and_regions(index, query):
    index.enroll("Signer A", query(3))
    assert index.enroll("Signer A", query(3), index.search(query(2))[0].region).samples == 2
    matched = {hit.path.name for hit in index.search(signer="Signer A") if hit.match}
    assert matched == {"long.tif", "b.png", "c.png"}


def test_signers_are_renamed_and_removed_and_names_stay_text(index):
    odd = "Signer É'); DROP TABLE signers; --"
    index.enroll("Signer A", 2)
    index.enroll("Signer B", 3)
    with pytest.raises(UsageError, match="already"):
        index.rename_signer("Signer A", "Signer B")
    index.rename_signer("Signer A", odd.replace("É", "E\u0301"))
    index.remove_signer("Signer B")
    assert index.signers() == [Signer(odd, "signature", 1)]
    with pytest.raises(NotFoundError):
        index.remove_signer("Signer B")


def test_a_sample_that_is_of_no_use_enrols_nothing(index, archive, query):
    with pytest.raises(QueryError, match=r"2 signatures; pick one, as with --page 1 --box 300,"):
        index.enroll("Signer A", query(1), archive / "b.png")
    with pytest.raises(UsageError, match="kind"):
        index.enroll("Signer A", 1, 2)
    with pytest.raises(UsageError, match="name"):
        index.enroll(" ", 1)
    assert index.signers() == []


def test_a_detector_that_wants_samples_gets_them(index, archive, query):
    with pytest.raises(UsageError, match="Enrol"):
        index.build(detector="sampled")
    index.enroll("Signer A", query(3))
    assert sum(len(page.regions) for page in index.detect(archive, detector="sampled", jobs=1)) == 1
    assert index.build(detector="sampled", jobs=1).regions == 1
    index.enroll("Signer B", query(2))
    assert index.build(jobs=1).regions == 3
