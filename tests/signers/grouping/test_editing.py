import pytest

from sigindex import Index
from sigindex.errors import UsageError
from tests.toys import pages


def sizes(index, **options):
    return [(group.name, group.size) for group in index.groups(**options)]


def later(index, tmp_path):
    """Another process, after a new page of signer 2 and a new detector."""
    index.build(pages.save(tmp_path / "new.png", pages.page(2, take=11)), jobs=1)
    index.build(detector="blobs:version=2", jobs=1)
    with Index(index.path) as other:
        return sizes(other)


def test_a_group_is_named_and_named_again(index):
    region = index.groups()[1].regions[-1]
    index.name_group(region, "Signer B")
    index.name_group(region, "Signer X")
    assert sizes(index) == [(None, 4), ("Signer X", 2), (None, 1)]


def test_merged_groups_stay_one_until_that_is_undone(index, tmp_path):
    _, second, third = index.groups()
    index.merge_groups(second.typical, third.typical)
    assert sizes(index) == [(None, 4), (None, 3)]
    assert later(index, tmp_path) == [(None, 4), (None, 4)]
    index.merge_groups([group.typical for group in index.groups()], undo=True)
    assert sizes(index) == [(None, 4), (None, 3), (None, 1)]


def test_a_group_that_is_merged_with_a_signers_becomes_theirs(index):
    first, second, third = (group.typical for group in index.groups())
    index.name_group(first, "Signer A")
    index.name_group(second, "Signer B")
    index.merge_groups(second, third)
    assert sizes(index) == [("Signer A", 4), ("Signer B", 3)]
    with pytest.raises(UsageError, match="signers merge"):
        index.merge_groups(first, second)


def test_a_hidden_group_stays_hidden_as_it_grows(index, tmp_path):
    index.hide_group(index.groups()[1].typical)
    assert later(index, tmp_path) == [(None, 4), (None, 1)]
    (hidden,) = [group for group in index.groups(hidden=True) if group.hidden]
    index.hide_group(hidden.regions[-1], undo=True)
    assert sizes(index) == [(None, 4), (None, 3), (None, 1)]


def test_a_wrong_member_stays_out(index, tmp_path):
    index.remove_from_group(2)
    assert later(index, tmp_path) == [(None, 3), (None, 3), (None, 1), (None, 1)]


def test_a_member_that_leaves_a_signers_group_is_rejected_for_them(index, query):
    index.enroll("Signer A", query(1))
    index.remove_from_group(2)
    assert [(each.region, each.decision) for each in index.decisions("Signer A")] == [(2, "rejected")]
    index.remove_from_group(2, undo=True)
    assert sizes(index)[0] == ("Signer A", 4)


def test_a_rejection_outlasts_its_group_being_given_to_that_signer(index, query):
    index.enroll("Signer A", query(3))
    index.review("Signer A", reject=2)
    index.name_group(2, "Signer A")
    said = {each.region: each.decision for each in index.decisions("Signer A")}
    assert (said.pop(2), list(said.values())) == ("rejected", ["confirmed"] * 3)
