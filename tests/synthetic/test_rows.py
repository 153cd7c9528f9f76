import math
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark import theory
from hetann_spark.errors import SettingsError
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import KINDS, gold_pairs, side_rows, true_model
from hetann_spark.synthetic.text import vocabulary


def aligned(recipe):
    """Both sides of the gold pairs, row by row."""
    gold = gold_pairs(recipe)
    right_rows = gold["right_id"].to_numpy() - recipe.documents
    left = side_rows(recipe, "left").take(gold["left_id"])
    return left, side_rows(recipe, "right").take(right_rows)


def as_values(recipe, side, table):
    """Any kind as an array of shape (documents, coordinates)."""
    count = recipe.resolved("coordinates")
    if "c0" in table.column_names:
        return np.column_stack([table[f"c{at}"] for at in range(count)])
    if recipe.kind == "text":
        rank = {word: at for at, word in enumerate(vocabulary(recipe, side).to_pylist()[:count])}
        rows = [[rank[w] for w in text.split() if w in rank] for text in table["text"].to_pylist()]
    else:
        rows = table["features"].to_pylist()
    present = np.zeros((len(rows), count), np.int8)
    for at, row in enumerate(rows):
        present[at, row] = 1
    return present


def assert_rates(events, expected):
    error = np.sqrt(expected * (1 - expected) / len(events))
    assert (np.abs(events.mean(axis=0) - expected) <= 4.5 * error + 2 / len(events)).all()


@pytest.mark.parametrize(
    "recipe",
    [
        Recipe("homogeneous"),
        Recipe("heterogeneous"),
        Recipe("categorical", values=5),
        Recipe("flat", coordinates=1000, rank_offset=100),
        Recipe("zipf", coordinates=1000),
        Recipe("text", coordinates=1000, synonyms=0.3),
    ],
    ids=KINDS,
)
def test_measured_rates_match_the_true_model(recipe):
    left, right = aligned(recipe)
    left, right = as_values(recipe, "left", left), as_values(recipe, "right", right)
    agree, marginal = true_model(recipe)
    for value in range(agree.shape[1]):
        assert_rates(left == value, marginal[:, value])
        assert_rates((left == value) & (right == value), agree[:, value])
    assert 0 < theory.cutoff(agree, marginal, 1000).exponent < 1


def test_bits_agree_as_often_as_asked():
    recipe = Recipe("heterogeneous", coordinates=3, agreement=0.9, least_agreement=0.6)
    left, right = (as_values(recipe, "", table) for table in aligned(recipe))
    assert_rates(left == right, np.array([0.9, 0.75, 0.6]))


def test_rates_fall_with_rank_plus_offset():
    recipe = Recipe("zipf", 400_000, coordinates=3, features=1, rank_offset=1)
    drawn = side_rows(recipe, "left")["features"].combine_chunks().flatten().to_numpy()
    assert_rates(drawn[:, None] == np.arange(3), np.array([6, 3, 2]) / 11)


@pytest.mark.parametrize(
    ("kind", "count", "offset"), [("flat", 20_000, 2000), ("zipf", 2_000_000, 20)]
)
def test_the_benchmark_defaults(kind, count, offset):
    left, right = (table["features"].to_pylist() for table in aligned(Recipe(kind, 2000)))
    assert {len(set(row)) for row in left + right} == {40}
    shared = [len(set(one) & set(other)) for one, other in zip(left, right, strict=True)]
    assert np.mean(shared) == pytest.approx(28, abs=0.3)
    assert 0.99 * count < np.max(left) < count
    assert np.median(left) + offset == pytest.approx(math.sqrt(offset * (count + offset)), rel=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_rows_depend_on_the_seed_and_not_on_the_chunks(kind):
    recipe = Recipe(kind, 200, 300, paired=0.5)
    whole = side_rows(recipe, "right")
    parts = [side_rows(recipe, "right", *ends) for ends in [(0, 1), (1, 1), (1, 77), (77, 300)]]
    assert pa.concat_tables(parts).equals(whole)
    assert not side_rows(replace(recipe, seed=1), "right").equals(whole)


@given(st.integers(1, 300), st.integers(1, 300), st.floats(0, 1), st.integers(0, 2**63 - 1))
def test_gold_is_exactly_the_pairs_that_were_copied(documents, right_documents, paired, seed):
    recipe = Recipe("flat", documents, right_documents, paired, seed, keep=1)
    left, right = (
        {tuple(row["features"]): row["id"] for row in side_rows(recipe, side).to_pylist()}
        for side in ("left", "right")
    )
    assert (len(left), len(right)) == (documents, right_documents)
    gold = [(row["left_id"], row["right_id"]) for row in gold_pairs(recipe).to_pylist()]
    assert sorted(gold) == sorted((left[key], right[key]) for key in left.keys() & right.keys())
    assert abs(len(gold) - paired * min(documents, right_documents)) <= 0.5


def test_ids_do_not_reveal_pairs():
    left, right = (column.to_numpy() for column in gold_pairs(Recipe()).columns)
    assert not set(left) & set(right)
    assert abs(np.corrcoef(left, right)[0, 1]) < 0.04
    assert np.bincount((right - left) % 10_000).max() < 10


def test_the_end_of_a_huge_side_needs_none_of_the_rest():
    rows = side_rows(Recipe("flat", 10**12), "left", 10**12 - 2)
    assert rows["id"].to_pylist() == [10**12 - 2, 10**12 - 1]


@pytest.mark.parametrize(("alike", "low", "high"), [(0, 1, 1), (0.03, 0.4, 0.65), (1, 0, 0)])
def test_share_of_pairs_with_no_spelling_in_common(alike, low, high):
    recipe = Recipe("text", 1000, alike=alike)
    left, right = ([text.split() for text in side["text"].to_pylist()] for side in aligned(recipe))
    apart = [set(one).isdisjoint(other) for one, other in zip(left, right, strict=True)]
    assert low <= np.mean(apart) <= high
    assert np.mean([len(words) for words in right]) == pytest.approx(60, abs=2)
    left_words, right_words = (vocabulary(recipe, side).to_pylist() for side in ("left", "right"))
    assert len(set(left_words)) == 50_000
    assert len(set(right_words)) == 100_000 - alike * 50_000
    assert len(set(left_words) & set(right_words)) == alike * 50_000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kind": "dense"}, "kind is 'dense'"),
        ({"documents": 0}, "documents is 0"),
        ({"documents": None}, "documents is None"),
        ({"documents": 1.5}, "whole number"),
        ({"paired": math.nan}, "paired is nan"),
        ({"keep": "0.7"}, "keep is '0.7'"),
        ({"values": 4}, "values does not apply to the kind flat"),
        ({"coordinates": 50}, "features is 40"),
        ({"kind": "heterogeneous", "least_agreement": 0.99}, "least_agreement is 0.99"),
    ],
)
def test_bad_recipes_are_refused(settings, message):
    with pytest.raises(SettingsError, match=message):
        Recipe(**settings)


@pytest.mark.parametrize("arguments", [("middle",), ("left", -1), ("left", 0, 11)])
def test_rows_that_do_not_exist_are_refused(arguments):
    with pytest.raises(SettingsError):
        side_rows(Recipe(documents=10), *arguments)
