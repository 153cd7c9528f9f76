import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from hetann_spark import theory
from hetann_spark.errors import InputError

HALVES = [[0.5, 0.5]]


def bits(marginal, both):
    return [[1 - 2 * marginal + both, both]], [[1 - marginal, marginal]]


def test_importing_needs_neither_spark_nor_the_optimisers():
    code = (
        "import sys; sys.modules['pyspark'] = sys.modules['scipy.optimize'] = None;"
        "import hetann_spark.theory"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("agree", "marginal", "r", "expected"),
    [
        ([[0.45, 0.45]], HALVES, 0.5, 0.3219280949),
        ([[0.4, 0.25, 0.15]], [[0.5, 0.3, 0.2]], 0.3, 0.3267661053),
        ([[0.4, 0, 0.25, 0.15]], [[0.5, 0, 0.3, 0.2]], 0.3, 0.3267661053),
        ([[0.98, 0]], [[0.99, 0.01]], 0, math.log(0.98) / math.log(0.99)),
        ([[0.45, 0.45]], HALVES, 0.9, math.inf),
        (HALVES, HALVES, 0.7, 0),
        ([[1, 0]], [[1, 0]], 0.2, math.inf),
        ([[0.9, 0]], [[1, 0]], 0.2, math.inf),
        ([[0, 0]], [[0, 0]], 0, math.inf),
    ],
)
def test_known_exponents(agree, marginal, r, expected):
    assert theory.random_exponent(agree, marginal, r) == pytest.approx([expected], abs=1e-10)


@given(st.integers(0, 2**32), st.integers(2, 6), st.sampled_from([0, 0.01, 1]))
def test_exponent_agrees_with_a_general_root_finder(seed, values, highest_r):
    random = np.random.default_rng(seed)
    marginal = random.dirichlet(np.full(values, 0.3), 20).clip(1e-12) * 0.9999
    agree = marginal * random.random(marginal.shape) ** 0.1
    r = random.random(20) * highest_r
    found = theory.random_exponent(agree, marginal, r)

    def excess(exponent, i):
        return (agree[i] / ((1 - r[i]) * marginal[i] ** exponent + r[i] + 1e-300)).sum() - 1

    for i in range(20):
        solvable = r[i] < agree[i].sum()
        expected = brentq(excess, 0, 1e7, args=(i,), maxiter=500) if solvable else math.inf
        assert found[i] == pytest.approx(expected, rel=1e-7)


@given(st.floats(0.5, 0.99), st.floats(0.3, 0.98))
def test_how_often_a_fair_bit_is_taken(p, p_cut):
    r = (np.arange(2000) + 0.5) / 2000
    exponents = theory.random_exponent(np.full((2000, 2), p / 2), np.full((2000, 2), 0.5), r)
    taken = np.mean(exponents <= -math.log2(p_cut))
    assert taken == pytest.approx(max((p - p_cut) / (1 - p_cut), 0), abs=1e-3)


def test_the_three_forms_for_a_rare_feature():
    rare = ([0.0007], [0.0006], [0.001], 0)
    assert theory.unlimited_exponent(*bits(0.001, 0.0007)) == pytest.approx([0.08038], abs=1e-5)
    assert theory.sparse_exponent(*rare) == pytest.approx([0.08962], abs=1e-5)
    assert theory.conservative_exponent(*rare) == pytest.approx([0.12408], abs=1e-5)


@given(st.floats(0, 0.5))
def test_closed_forms_follow_r(r):
    both, disagree, marginal = 0.0007, 0.0006, 0.001
    (sparse,) = theory.sparse_exponent([both], [disagree], [marginal], [r])
    assert both / ((1 - r) * marginal**sparse + r) == pytest.approx(both + disagree)
    (conservative,) = theory.conservative_exponent([both], [disagree], [marginal], [r])
    assert 1 / conservative == pytest.approx((1 - r) * 7 / 6 * math.log(1000))


def test_closed_forms_at_the_edges():
    both, disagree, marginal = [0, 1, 0.1, 0.1, 0.1], [0, 0, 0, 0.1, 0.1], [0, 1, 0.1, 0.2, 0.2]
    edges = both, disagree, marginal, [0.5, 0.5, 0.5, 1, 0.5]
    assert theory.sparse_exponent(*edges).tolist() == [math.inf, math.inf, 0, math.inf, math.inf]
    expected = [math.inf, math.inf, 0, math.inf, 2 / math.log(5)]
    assert theory.conservative_exponent(*edges) == pytest.approx(expected)


def test_the_naive_estimate_is_right_for_fair_bits_and_wrong_for_the_bad_matrix():
    assert theory.naive_exponent([[0.45, 0.45]], HALVES) == pytest.approx([-math.log2(0.9)])
    assert theory.naive_exponent(*bits(0.01, 0)) < 1 < theory.unlimited_exponent(*bits(0.01, 0))


def test_reduction_loses_nothing_on_fair_bits_and_a_logarithm_on_rare_ones():
    fair = theory.reduced_exponents([[0.45, 0.45]], HALVES)
    assert fair.distance_ratio == pytest.approx([5])
    assert fair.ideal == pytest.approx([-math.log2(0.9)])
    assert fair.indyk_motwani == pytest.approx([0.2])
    rare = bits(1e-8, 0.7e-8)
    assert theory.reduced_exponents(*rare).ideal == pytest.approx([-math.log2(0.85)])
    direct = math.log(1.3 / 0.7) / math.log(1e8)
    assert theory.unlimited_exponent(*rare) == pytest.approx([direct], rel=0.05)


@pytest.mark.parametrize(
    ("agree", "marginal", "r", "message"),
    [
        ([[0.1, math.nan]], HALVES, 0, "agree is nan at coordinate 0, value 1"),
        ([[0.1], [-0.1]], [[0.5], [0.5]], 0, "agree is -0.1 at coordinate 1, value 0"),
        ([[0.1]], [[1.5]], 0, "marginal is 1.5 at coordinate 0"),
        ([[0.1, 0.6]], HALVES, 0, "agree is 0.6 at coordinate 0, value 1, above its marginal"),
        ([[1e-12]], [[0]], 0, "above its marginal"),
        ([[0.1, 0.1]], [[0.6, 0.6]], 0, "marginal sums to 1.2 at coordinate 0"),
        ([0.1, 0.1], [0.5, 0.5], 0, r"agree has shape \(2,\)"),
        ([[0.1]], HALVES, 0, r"marginal has shape \(1, 2\)"),
        ([[0.1], [0.1, 0.1]], HALVES, 0, "agree is not a rectangular array"),
        (HALVES, HALVES, 2, "r is 2.0 at coordinate 0"),
        (HALVES, HALVES, [0.1, 0.2], r"r has shape \(2,\)"),
    ],
)
def test_impossible_models_are_refused(agree, marginal, r, message):
    with pytest.raises(InputError, match=message):
        theory.random_exponent(agree, marginal, r)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((math.nan, 0.1, 0.2, 0), "both is nan at coordinate 1"),
        ((0.1, -1, 0.2, 0), "disagree is -1.0 at coordinate 1"),
        ((0.1, 0.1, 2, 0), "marginal is 2.0 at coordinate 1"),
        ((0.1, 0.1, 0.2, -1), "r is -1.0 at coordinate 1"),
        ((0.3, 0.1, 0.2, 0), "both is 0.3 at coordinate 1, above"),
        ((0.5, 0.75, 0.6, 0), "disagree sums to 1.25 at coordinate 1"),
    ],
)
def test_impossible_features_are_refused(row, message):
    with pytest.raises(InputError, match=message):
        theory.sparse_exponent(*zip((0.1, 0.1, 0.2, 0), row, strict=True))
