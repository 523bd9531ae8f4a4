import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigindex.names.matching import DIFFERENT, SAME, likeness
from sigindex.names.parsing import name_in


@pytest.mark.parametrize(
    "other",
    [
        *(
            "JANE Q. SAMPLESON",
            "J. Q. Sampleson",
            "J. Sampleson",
            "Sampleson",
            "Sampleson, Jane",
            "Sampleson, J.Q.",
        ),
        *("Sampleson J.", "Sampleson Jane", "Dr. Jane Sampleson, Ph.D.", "Jané Sämpleson", "Jane Sarnp1eson"),
        *("Jane Q. Sample son", "JaneQ Sampleson", "Jane Q. Sampleson Jr."),
    ],
)
def test_ways_of_printing_one_name_are_the_same(other):
    assert likeness("Jane Q. Sampleson", other) == likeness(other, "Jane Q. Sampleson") >= SAME


@pytest.mark.parametrize(
    ("one", "other"), [("Jane Doe", "Jane Miller"), ("J. Q. Doe", "J. Q. Public"), ("张三", "李四")]
)
def test_another_surname_is_clearly_another_name(one, other):
    assert likeness(one, other) < DIFFERENT


@pytest.mark.parametrize(
    ("one", "other"), [("Jane Doe", "Richard Doe"), ("J. Doe", "R. Doe"), ("J. Hall", "J. Hill")]
)
def test_relatives_and_short_look_alikes_are_not_the_same(one, other):
    assert likeness(one, other) < SAME


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text(max_size=30), st.text("Jane Do,.:/'-01", max_size=20))
def test_any_text_can_be_parsed_and_compared(one, other):
    assert 0 <= likeness(one, other) == likeness(other, one) <= 1
    for text in (one, other):
        if name := name_in(text):
            assert likeness(name, name) >= SAME
