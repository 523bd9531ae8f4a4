import numpy as np
import pytest
from PIL import Image

from sigindex.errors import UsageError
from tests.toys import pages

SIGNER_1 = ["a.png", "b.png", "long.tif", "long.tif"]


def files(index, group):
    return sorted(index.region(region).paths[0].name for region in group.regions)


def names(index, **options):
    return [(group.name, group.size) for group in index.groups(**options)]


def test_signatures_are_grouped_by_signer_largest_first(index):
    assert [files(index, group) for group in index.groups()] == [SIGNER_1, ["b.png", "c.png"], ["long.tif"]]


def test_logos_are_grouped_apart(index):
    assert [(g.kind, files(index, g)) for g in index.groups(kind="logo")] == [("logo", ["a.png", "c.png"])]


def test_a_name_survives_new_pages_and_new_regions(index, tmp_path):
    index.enroll("Signer B", index.groups()[1].typical)
    assert names(index) == [(None, 4), ("Signer B", 2), (None, 1)]
    index.build(pages.save(tmp_path / "new.tif", *(pages.page(2, take=n) for n in (11, 12, 13))), jobs=1)
    assert names(index) == [("Signer B", 5), (None, 4), (None, 1)]
    before = index.groups()[0].regions
    index.build(detector="blobs:version=2", jobs=1)
    assert not set(before) & set(index.groups()[0].regions)
    assert names(index) == [("Signer B", 5), (None, 4), (None, 1)]


def test_a_signer_enrolled_from_a_file_names_only_a_group_that_matches(index, query):
    index.enroll("Signer A", query(1))
    index.enroll("Stranger", query(9))
    assert names(index) == [("Signer A", 4), (None, 2), (None, 1)]


def test_groups_with_one_name_become_one(index):
    index.enroll("Signer B", [group.typical for group in index.groups()[1:]])
    assert names(index) == [(None, 4), ("Signer B", 3)]


def test_a_group_with_two_names_is_divided(index):
    one, other, *_ = index.groups()[0].regions
    index.enroll("Signer A", one)
    index.enroll("Signer Z", other)
    named = {group.name: group.regions for group in index.groups() if group.name}
    assert one in named["Signer A"] and other in named["Signer Z"]
    assert len(named["Signer A"] + named["Signer Z"]) == 4


def test_removed_files_leave_their_groups(index, archive):
    index.groups()
    index.remove(archive / "long.tif")
    assert [files(index, group) for group in index.groups()] in (
        [["a.png", "b.png"], ["b.png", "c.png"]],
        [["b.png", "c.png"], ["a.png", "b.png"]],
    )


def test_a_higher_threshold_splits_groups(index):
    """Two of the seven signatures are the same pixels. Their cosine is 1 or just under, by the processor."""
    assert len(index.groups()) == 3
    assert [group.size for group in index.groups(threshold=0.9999)] == [2, 1, 1, 1, 1, 1]
    with pytest.raises(UsageError, match="--threshold"):
        index.groups(threshold=float("nan"))


def test_an_encoder_without_a_threshold_asks_for_one(index):
    with pytest.raises(UsageError, match="give one with --threshold"):
        index.groups(encoder="hog")


def test_the_command_lists_groups_and_writes_their_typical_crops(cli, index, tmp_path):
    outcome = cli("groups", "--index", index.path, "--format", "jsonl", "--min-size", 2, "--crops", "out")
    assert [(row["group"], row["size"], len(row["regions"])) for row in outcome.rows] == [
        (1, 4, 4),
        (2, 2, 2),
    ]
    assert "7 signatures in 3 groups" in outcome.err
    assert np.array_equal(
        Image.open(tmp_path / "out/group2.png").convert("L"), index.crop(outcome.rows[1]["region"])
    )


def test_the_command_lists_members(cli, index):
    outcome = cli("groups", "--index", index.path, "--members", "--top", 1, "--format", "jsonl")
    assert sorted(row["path"].rpartition("/")[2] for row in outcome.rows) == SIGNER_1


def test_a_kind_that_the_index_lacks_has_no_groups(cli, index):
    outcome = cli("groups", "--index", index.path, "--kind", "stamp", "--format", "json")
    assert (outcome.status, outcome.out) == (0, "[]\n")
    assert "holds no stamp" in outcome.err
