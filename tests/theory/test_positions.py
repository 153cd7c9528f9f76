from fractions import Fraction
from itertools import combinations, product
from math import prod

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark import theory
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.core.search.sort_keys import TIE_BITS, make_keys
from hetann_spark.errors import InputError

MISSING = -1


def lists_of(size, elements):
    return st.lists(elements, min_size=size, max_size=size)


@st.composite
def models(draw, most_columns=6):
    """Points, and marginals that leave room for missing values."""
    columns, values = draw(st.integers(1, most_columns)), draw(st.integers(2, 4))
    weights = np.array(draw(lists_of(columns, lists_of(values + 1, st.integers(1, 9)))))
    point = lists_of(columns, st.integers(MISSING, values - 1))
    points = draw(st.lists(point, min_size=2, max_size=20))
    return points, (weights / weights.sum(axis=1, keepdims=True))[:, :-1]


def draw_try(data, marginal):
    columns, values = marginal.shape
    order = data.draw(st.permutations(range(columns)))
    return order, data.draw(lists_of(columns, st.permutations(range(values))))


def word(point, order, arrangement):
    return [[*arrangement[i], MISSING].index(point[i]) for i in order]


def assert_same_order(first, second):
    for (a, x), (b, y) in combinations(zip(first, second, strict=True), 2):
        assert (a < b, a == b) == (x < y, x == y)


def vectors_of(documents):
    numbers = np.arange(len(documents), dtype=np.uint32)
    offsets = np.cumsum([0, *map(len, documents)])
    coordinates = np.array([one for document in documents for one in document], np.int32)
    ones, weights = np.ones(len(numbers)), np.ones(len(coordinates), np.uint16)
    entries = offsets, coordinates, weights, None, None, np.zeros(len(numbers))
    return Vectors(numbers, numbers.astype("u8"), ones, ones, ones, *entries, 0 * ones, ones == 0)


def without_tie_breaks(keys):
    return list(zip(keys.high.tolist(), (keys.low >> np.uint64(TIE_BITS)).tolist(), strict=True))


@given(models(), st.data())
def test_projection_orders_points_as_the_lexicographic_sort(model, data):
    points, marginal = model
    order, arrangement = draw_try(data, marginal)
    positions = theory.projection(points, marginal, order, arrangement).tolist()
    assert_same_order(positions, [word(point, order, arrangement) for point in points])


@given(models(most_columns=3), st.data())
def test_projection_is_the_chance_that_a_random_point_sorts_earlier(model, data):
    points, marginal = model
    order, arrangement = draw_try(data, marginal)
    rates = [[*map(Fraction, row), 1 - Fraction(row.sum())] for row in marginal]
    chances = [
        (word(other, order, arrangement), prod(rates[i][value] for i, value in enumerate(other)))
        for other in product(range(MISSING, marginal.shape[1]), repeat=len(marginal))
    ]
    expected = [
        float(sum(chance for other, chance in chances if other < word(point, order, arrangement)))
        for point in points
    ]
    assert theory.projection(points, marginal, order, arrangement) == pytest.approx(expected)


def test_fair_bits_are_read_as_a_binary_fraction():
    points = np.array([[1, 0, 1], [0, 0, 1]], bool)
    assert theory.projection(points, [[0.5, 0.5]] * 3, [2, 1, 0]).tolist() == [0.625, 0.5]


def test_rounding_swaps_no_points_and_stays_within_the_unit_interval():
    random = np.random.default_rng(0)
    marginal = random.dirichlet([1, 1, 1], 120)
    # Each point leaves the last of all points at a random depth, mostly beyond a float's reach.
    points = np.where(np.arange(120) < random.integers(121, size=(500, 1)), 2, 0)
    positions = theory.projection(sorted(points.tolist()), marginal, range(120))
    assert (np.diff(positions) >= 0).all()
    assert positions[0] >= 0
    assert 1 - 1e-12 < positions[-1] <= 1


@given(st.integers(1, 20), st.integers(0, 2), st.data())
def test_sparse_key_orders_bits_as_the_dense_sort_with_ones_first(size, gap_bits, data):
    points = data.draw(st.lists(lists_of(size, st.integers(0, 1)), min_size=2, max_size=20))
    order = data.draw(st.permutations(range(size)))
    present = vectors_of([np.flatnonzero(point) for point in points])
    keys = make_keys(present, np.argsort(order).astype(np.uint32), gap_bits, salt=0)
    assert_same_order(without_tie_breaks(keys), [[-point[i] for i in order] for point in points])


@given(st.integers(0, 8), st.integers(0, 2**32))
def test_sparse_key_that_is_cut_short_may_tie_but_never_swaps(gap_bits, seed):
    random = np.random.default_rng(seed)
    # Relatives of one document share prefixes of every length, also longer ones than a key holds.
    places = (random.random(1000) < 0.05) ^ (random.random((40, 1000)) < 0.004)
    ranks = random.permutation(1000).astype(np.uint32)
    points = sorted(places.tolist(), reverse=True)
    present = vectors_of([np.flatnonzero(np.array(point)[ranks]) for point in points])
    keys = without_tie_breaks(make_keys(present, ranks, gap_bits, salt=0))
    assert keys == sorted(keys)
    assert len(set(keys)) > 1


@given(models(), st.integers(0, 1000), st.integers(0, 1000))
def test_categorical_key_orders_records_as_the_projection(model, seed, number):
    points, marginal = model
    columns, values = marginal.shape
    bags = featurise([pa.array(range(values))] * columns, "categorical", ["c"] * columns)
    hashes = bags.hashes[bags.features].reshape(values, columns).T.ravel()
    rates = marginal.ravel()
    ordering = Ordering(hashes, rates, 0.9 * rates, 0.2 * rates, "exact", True, seed)
    records = [[i * values + v for i, v in enumerate(point) if v != MISSING] for point in points]
    keys = ordering.keying(number)(vectors_of(records))

    ranks = ordering.ranks(number).reshape(columns, values)
    order, arrangement = np.argsort(ranks.min(axis=1)), np.argsort(ranks, axis=1)
    positions = theory.projection(points, marginal, order, arrangement)
    assert_same_order(without_tie_breaks(keys), positions.tolist())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": [[0, 2]]}, "points is 2 at row 0, coordinate 1"),
        ({"points": [[-2, 0]]}, "points is -2 at row 0, coordinate 0"),
        ({"points": [[0.5, 1]]}, "whole numbers"),
        ({"points": [0, 1]}, r"must have shape \(n, 2\)"),
        ({"points": [[0, 1], [0]]}, "not a rectangular array"),
        ({"marginal": [0.5, 0.5]}, "marginal has shape"),
        ({"marginal": [[0.5, 0.5], [0.7, 0.7]]}, "marginal sums to 1.4 at coordinate 1"),
        ({"order": [1, 1]}, "order must list every number from 0 to 1 once"),
        ({"arrangement": [[0, 1], [0, 0]]}, "Each row of arrangement"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, message):
    arguments = {"points": [[0, 1]], "marginal": [[0.5, 0.5]] * 2, "order": [0, 1]}
    with pytest.raises(InputError, match=message):
        theory.projection(**arguments | change)
