"""The main job, with the shipped weights."""

import pytest

from sigindex import Index
from tests.end_to_end.sample import DATA, ROWS, box_of, matched, overlap, pages_of, place

QUERIES = DATA / "queries"


@pytest.mark.parametrize("letter", "ABCDEF")
def test_a_signature_matches_the_pages_that_its_signer_signed_and_no_others(sample_index, letter):
    hits = sample_index.search(QUERIES / f"signer-{letter.lower()}.png")
    assert matched(hits) == pages_of(f"Signer {letter}")


@pytest.mark.parametrize("office", ["Harbour Office", "Seed Library", "Water Board"])
def test_a_logo_matches_the_pages_with_that_letterhead(sample_index, office):
    query = QUERIES / f"logo-{office.lower().replace(' ', '-')}.png"
    assert matched(sample_index.search(query)) == pages_of(office)


def test_a_cut_out_that_only_the_encoder_takes_for_a_logo_is_laid_over_just_three(sample_index, monkeypatch):
    monkeypatch.setattr("sigindex.searching.sample_kind.likeliest_kind", lambda *_: None)
    query, shortlists = QUERIES / "logo-water-board.png", []
    assert sample_index.search(query).kind == "logo"

    def refuse(_, query, shortlist):
        shortlists.append(len(shortlist.scores))
        return 0 * shortlist.scores

    monkeypatch.setattr("sigindex_plugins.rerankers.details.Details.rerank", refuse)
    assert (sample_index.search(query).kind, shortlists) == ("signature", [3])


def test_the_pasted_signature_is_the_only_copy(sample_index):
    (found,) = sample_index.copies()
    assert [(copy.path.name, copy.same_page) for copy in found] == [
        ("letter-05.tif", False),
        ("letter-19.png", False),
    ]
    assert sorted(found.printed_names) == ["E. Fictitious", "H. Imaginary"]


def test_a_stranger_gets_neighbours_but_no_match(sample_index):
    hits = sample_index.search(QUERIES / "stranger.png")
    assert len(hits) > 0
    assert not matched(hits)


@pytest.mark.parametrize(("encoder", "rerank"), [("bovw", "dtw"), ("gradient", "neighbours"), ("net", "dtw")])
def test_other_encoders_and_rerankers_work_on_the_default_regions(sample_index, encoder, rerank):
    hits = sample_index.search(QUERIES / "signer-b.png", encoder=encoder, rerank=rerank, top=3)
    assert len(hits) == 3
    assert {(hit.path, hit.page) for hit in hits} <= pages_of("Signer B")


def test_detect_finds_each_labelled_region_and_nothing_else(sample_index):
    for page in sample_index.detect(DATA / "archive", jobs=1):
        labels = [row for row in ROWS if row["kind"] and place(row) == (page.path, page.page)]
        drawn = [region.kind for region in page.regions if region.form in ("ink", None)]
        assert sorted(drawn) == sorted(row["kind"] for row in labels), page
        assert len(drawn) == len(page.regions) or page.path.parent.name == "contracts", page
        for row in labels:
            assert any(overlap(region.box, box_of(row)) >= 0.5 for region in page.regions), row


def test_a_region_alone_finds_the_other_pages_of_its_signer(sample_index):
    region = sample_index.search(QUERIES / "signer-c.png")[0].region
    assert matched(sample_index.search(like=[region])) == pages_of("Signer C")


def test_pages_under_the_name_match_on_both_and_another_hand_there_is_a_lead(sample_index):
    result = sample_index.search(QUERIES / "signer-a.png")
    assert (result.name, result.name_source) == ("A. Specimen", "hits")
    assert "both" in {hit.basis for hit in result if hit.match}
    assert [(hit.path.name, hit.match) for hit in result if hit.basis == "name"] == [("letter-18.png", False)]


def test_an_index_of_three_pages_tells_a_signer_from_the_others(tmp_path):
    with Index(tmp_path) as index:
        index.build([DATA / f"archive/letters/letter-0{number}.tif" for number in (1, 2, 3)], jobs=1)
        for letter, number in zip("abc", (1, 2, 3), strict=True):
            hits = index.search(QUERIES / f"signer-{letter}.png", names=False)
            assert [hit.path.name for hit in hits if hit.match] == [f"letter-0{number}.tif"]
