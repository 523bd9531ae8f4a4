"""The features, on made-up vectors, under the shipped encoder's weights."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sigindex import Index
from sigindex.matching.features import Cohort, Comparison, Neighbourhood
from sigindex.matching.model import SURE, Features, Model
from sigindex.metrics import METRICS
from sigindex_plugins.common.scaling import unit
from sigindex_plugins.encoders.net import NetEncoder
from tests.toys import pages

COSINE, PLAIN, WEIGHING = METRICS["cosine"], NetEncoder().threshold, NetEncoder().weighings["none"]
AXES = np.eye(256, dtype=np.float32)


def around(centre, count, alike, seed):
    """Vectors whose cosine with each other is about `alike`."""
    noise = unit(np.random.default_rng(seed).standard_normal((count, 256)))
    return unit(alike**0.5 * centre + (1 - alike) ** 0.5 * noise).astype(np.float32)


def weigh(query, candidates, others, total=0, name=0, weighing=WEIGHING):
    everything = np.vstack([candidates, others])
    order = np.random.default_rng(0).permutation(len(everything))
    cohort = Cohort.of(order, everything[order], total, COSINE, PLAIN)
    first, count, model = candidates @ query, len(candidates), Model(COSINE, PLAIN, None, weighing)
    features = Neighbourhood(model, cohort, []).features(
        Comparison(query, np.arange(count), candidates, first, first)
    )
    return features, model.scores(first, first, features, np.full(count, name)) >= weighing.threshold


def leaning(likeness):
    return (likeness * AXES[0] + (1 - likeness**2) ** 0.5 * AXES[1])[None]


STRANGERS = around(AXES[9], 200, 0.1, seed=1)
FAIR, BARE = leaning(PLAIN + 0.05), leaning(WEIGHING.threshold + 0.005)
THEIR_OWN = np.vstack([STRANGERS, around(FAIR[0], 5, 0.9, seed=4)])
TWO_SETS = np.vstack([STRANGERS, around(AXES[0], 5, 0.9, seed=5), around(leaning(0.62)[0], 5, 0.8, seed=6)])
CROWD = unit(unit(AXES[0] + BARE[0]) + 1.7 * AXES[20:60])


@pytest.mark.parametrize(
    ("feature", "region", "archive", "match"),
    [
        ("crowd", BARE, {"others": CROWD}, False),
        ("apart", FAIR, {"others": THEIR_OWN}, False),
        ("gap", leaning(0.62), {"others": TWO_SETS}, False),
        ("growth", BARE, {"others": STRANGERS, "total": 10**7}, False),
        ("other_name", FAIR, {"others": STRANGERS, "name": -1}, False),
        ("same_name", leaning(WEIGHING.least_shape), {"others": STRANGERS, "name": 1}, True),
    ],
)
def test_each_feature_decides_a_match(feature, region, archive, match):
    assert weigh(AXES[0], region, **archive)[1].tolist() == [match]
    assert weigh(AXES[0], region, **archive, weighing=replace(WEIGHING, **{feature: 0}))[1].tolist() == [
        not match
    ]


def test_a_form_that_lies_apart_is_no_match_but_ranks_before_a_lone_stranger_who_is_less_alike():
    lone = (0.42 * AXES[0] + (1 - 0.42**2) ** 0.5 * AXES[2])[None]
    regions = np.vstack([FAIR, lone])
    features, _ = weigh(AXES[0], regions, THEIR_OWN)
    first, model = regions @ AXES[0], Model(COSINE, PLAIN, None, WEIGHING)
    assert features.added_to(first, WEIGHING).argmax() == 1
    apart, stranger = model.scores(first, first, features, np.zeros(2))
    assert model.lead_score > apart > stranger


def test_a_plugins_weights_for_no_feature_change_nothing():
    weighing = replace(WEIGHING, raised=-9, doubt=-9, alone=-9)
    assert weigh(AXES[0], FAIR, STRANGERS, weighing=weighing)[1].tolist() == [True]


def test_one_who_signed_most_of_the_archive_matches_on_all_of_it():
    query, *own = around(AXES[0], 1001, (1 + 2 * PLAIN) / 3 + 0.05, seed=2)
    features, matches = weigh(query, np.array(own), STRANGERS)
    assert matches.all()
    assert features.crowd.max() <= 0


def test_two_who_sign_evenly_and_much_alike_do_not_vouch_for_each_other():
    alike = (COSINE.widened(PLAIN, SURE) + 0.01) / 0.93
    query, *own = around(AXES[0], 20, 0.93, seed=7)
    namesake = around(alike * AXES[0] + (1 - alike**2) ** 0.5 * AXES[1], 20, 0.93, seed=8)
    features, _ = weigh(query, np.vstack([own, namesake]), STRANGERS)
    assert features.gap[: len(own)].max() == 0
    assert features.gap[len(own) :].min() > 0.08


def test_strangers_raise_the_bar_and_more_pages_of_the_same_people_do_not():
    regulars = np.vstack([around(AXES[10 + n], 20, 0.9, seed=n) for n in range(20)])
    assert weigh(AXES[0], FAIR, STRANGERS, total=10**6)[0].growth[0] > 5
    assert weigh(AXES[0], FAIR, regulars, total=10**5)[0].growth[0] == 0


@pytest.mark.parametrize("others", [STRANGERS, STRANGERS[:2], STRANGERS[:0]], ids=len)
def test_a_strong_likeness_matches_whatever_else_is_known_and_a_faint_one_never(others):
    candidates = np.vstack([around(AXES[0], 1, 0.9, seed=5), around(AXES[0], 1, 0.05, seed=6)])
    assert weigh(AXES[0], candidates, others, total=10**7)[1].tolist() == [True, False]
    assert weigh(AXES[0], candidates, others)[1].tolist() == [True, False]


def test_the_cohort_is_the_same_in_whatever_order_pages_came_and_went(toys, tmp_path, monkeypatch):
    monkeypatch.setattr("sigindex.matching.features.COHORT", 5)
    files = [pages.save(tmp_path / f"scans/{n}.png", pages.page(n, take=n)) for n in range(12)]
    options = {"detector": "blobs", "encoders": "grid", "jobs": 1, "names": False}

    def cohort(index):
        method = index._session.method("signature")
        with index._store.reading() as db:
            return method.cohort(db).vectors

    with Index(tmp_path / "at-once") as one, Index(tmp_path / "by-turns") as other:
        one.build(files[:9], **options)
        other.build(files[5:], **options)
        assert not np.array_equal(cohort(one), cohort(other))
        other.build(files[:5], **options)
        other.remove(files[9:])
        assert np.array_equal(cohort(one), cohort(other))
        assert len(cohort(one)) == 5


def test_the_example_in_the_docs_holds():
    encoder = NetEncoder()
    model = Model(COSINE, PLAIN, 0.5, encoder.weighings["neighbours"])
    none, first, likeness = np.zeros(3), np.full(3, 0.52), np.full(3, 0.54)
    features = Features(none, 0.8 - likeness, none, none, none, none)
    scores = model.scores(first, likeness, features, np.array([0, -1, 1]))
    example = (Path(__file__).parents[2] / "docs/matching.md").read_text("utf-8")
    assert re.findall(r"= (0\.\d\d) \|", example) == [f"{score:.2f}" for score in scores]
