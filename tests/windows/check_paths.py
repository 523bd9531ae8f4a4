"""One file has many spellings, and an index cannot lie everywhere."""

import os

from tests.toys import pages

LONG = "\\\\?\\"


def hit_paths(program, query, *words):
    return [row["path"] for row in program.rows("search", query, "--matches", *words)]


def test_another_letter_case_is_the_same_file(program, tmp_path, query):
    letter, other = (
        pages.save(tmp_path / f"Scans/{name}.png", pages.page(1)) for name in ("Letter", "Other")
    )
    program.build_with_toys("Scans")
    program.build_with_toys(str(tmp_path / "Scans").swapcase(), r"SCANS\LETTER.PNG")
    assert hit_paths(program, query(1), "--under", "sCANS") == [str(letter), str(other)]
    other.unlink()
    program("remove", r"scans\letter.PNG", r"scans\OTHER.png")
    assert program.rows("documents") == []


def test_a_file_renamed_to_another_letter_case_is_listed_once(program, tmp_path, query):
    pages.save(tmp_path / "scans/letter.png", pages.page(1))
    program.build_with_toys("scans")
    for new in "scans/LETTER.png", "Scans":
        (tmp_path / new.lower()).rename(tmp_path / "aside").rename(tmp_path / new)  # Wine needs two steps.
    program.build_with_toys()
    assert hit_paths(program, query(1)) == [str(tmp_path / "Scans/LETTER.png")]


def test_scans_on_a_share_are_listed_once_in_any_letter_case(program, share, query):
    letter = pages.save(share / "a.png", pages.page(1))
    program.build_with_toys(share)
    program.build_with_toys(str(share).upper())
    assert [letter.samefile(path) for path in hit_paths(program, query(1))] == [True]


def test_the_long_form_of_a_path_is_the_same_file(program, tmp_path, query):
    letter = pages.save(tmp_path / "scans/a.png", pages.page(1))
    program.build_with_toys("scans")
    program.build_with_toys(f"{LONG}{letter.parent}")
    assert hit_paths(program, query(1)) == [str(letter)]


def test_an_index_under_the_long_form_of_a_path_opens_in_both_forms(program, tmp_path, query):
    letter = pages.save(tmp_path / "scans/a.png", pages.page(1))
    program.build_with_toys("scans", "--index", f"{LONG}{tmp_path / 'case'}")
    for index in f"{LONG}{tmp_path / 'case'}", "case":
        assert hit_paths(program, query(1), "--index", index) == [str(letter)]


def test_an_index_on_a_share_is_refused_before_anything_is_made(program, share, archive):
    for index in share / "index", f"{LONG}UNC{str(share)[1:]}\\index":
        assert "belongs on a local disk" in program.build_with_toys(archive, "--index", index, status=1)[1]
    assert os.listdir(share) == []
