import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark import theory
from hetann_spark.errors import InputError, SettingsError

pytestmark = pytest.mark.filterwarnings("error")


def fair_bits(p, count=1):
    agree = np.repeat(np.tile(p, count)[:, None] / 2, 2, axis=1)
    return agree, np.full(agree.shape, 0.5)


def fair_moments(p, exponent):
    """F and V of a Bernoulli(1/2) coordinate in closed form."""
    q = np.minimum(2.0**-exponent, p)
    gain, loss = np.log(p / q), np.log((1 - p) / (1 - q))
    return p * gain + (1 - p) * loss, p * (1 - p) * (gain - loss) ** 2


def test_known_cutoff():
    for found in (
        theory.cutoff(*fair_bits(0.9, 100), 2**20),
        theory.cutoff(*fair_bits([0.9, 0.99, 0.9]), 2**20, repeats=[60, 0, 40]),
    ):
        assert (found.exponent, found.tries) == pytest.approx((0.1926451, 10.66198), rel=1e-6)


@given(st.lists(st.floats(0.5, 0.999), min_size=1, max_size=8), st.floats(1, 24))
def test_the_cutoff_takes_as_many_fair_bits_as_the_corpus_needs(p, bits):
    p_cut = 2 ** -theory.cutoff(*fair_bits(p, 50), 2**bits).exponent
    assert 50 * np.maximum((np.array(p) - p_cut) / (1 - p_cut), 0).sum() == pytest.approx(bits)


@pytest.mark.parametrize(
    ("model", "n0", "expected"),
    [
        (fair_bits(0.9, 10), 1, (0, 1)),
        (fair_bits(0.9, 0), 1, (0, 1)),
        (fair_bits(1.0, 10), 2**10, (0, 1)),
        (fair_bits(1.0, 10), 2**11, (math.inf, math.inf)),
        (fair_bits(0.9, 0), 2, (math.inf, math.inf)),
        (fair_bits(0.9, 10), 2**9, (math.inf, math.inf)),
        (([[1, 0]], [[1, 0]]), 2, (math.inf, math.inf)),
    ],
)
def test_cutoff_at_the_edges(model, n0, expected):
    assert theory.cutoff(*model, n0) == theory.Cutoff(*expected)


def test_tries_beyond_the_largest_float_are_infinite():
    found = theory.cutoff(*fair_bits(0.01), 1e300, repeats=[100_000])
    assert found.exponent == pytest.approx(-math.log2(3.4216 / 99003.4216), rel=1e-4)
    assert found.tries == math.inf


@pytest.mark.parametrize(("p", "count"), [(0.7, 3000), (0.7, 150), (0.6, 120), (0.6, 90)])
@pytest.mark.parametrize("forest", ["bucketing", "semi-lexicographic"])
def test_fewest_tries_against_a_fine_grid(p, count, forest):
    bucketing = forest == "bucketing"
    log_size = math.log(2**60 / 4 if bucketing else 2**60 / 2)
    exponents = np.linspace(0, 5 if bucketing else 1, 500_001)
    information, variance = fair_moments(p, exponents)
    bound = exponents * log_size - count * information - np.sqrt(4 / 0.9 * count * variance)
    expected = 0.45 * math.exp(bound.max()) / (1 if bucketing else 2 * (4.5 + log_size))
    found = theory.fewest_tries(*fair_bits(p), 2**60, 0.9, 4, forest, repeats=[count])
    assert found == pytest.approx(expected, rel=2e-3)


def test_bounds_at_the_edges():
    nothing = fair_bits(0.9, 0)
    assert theory.fewest_tries(*nothing, 1) == 1
    assert theory.fewest_tries(*nothing, 1000) == math.inf
    assert theory.fewest_tries(*fair_bits(0.9, 3), 10**6) == math.inf
    assert theory.fewest_tries(*fair_bits(1.0, 30), 10**6) == 1
    assert theory.sufficient_tries(*nothing, 9) == theory.SufficientTries(math.inf, math.inf, False)
    perfect = theory.sufficient_tries(*fair_bits(1.0, 30), 10**6)
    assert (perfect.tries, perfect.conditions_hold) == (pytest.approx(14), True)


@pytest.mark.parametrize(("epsilon", "hold"), [(0.1, False), (1.1, False), (1.3, True)])
def test_sufficient_tries_against_the_closed_form(epsilon, hold):
    # Here the third condition is the tightest: it needs ε² / (1 + ε) to reach about 0.62.
    count, bits = 10**5, (1 + epsilon) * 200
    exponent = -math.log2((0.9 * count - bits) / (count - bits))
    information, _ = fair_moments(0.9, exponent)
    expected = 14 * 2 ** ((1 + 3 * epsilon) * exponent * 200) / math.exp(count * information)
    found = theory.sufficient_tries(*fair_bits(0.9), 2.0**199, epsilon=epsilon, repeats=[count])
    assert (found.exponent, found.tries) == pytest.approx((exponent, expected))
    assert found.conditions_hold is hold


@pytest.mark.parametrize(
    ("wrong", "error"),
    [
        ({"n0": 0}, SettingsError),
        ({"n0": math.nan}, SettingsError),
        ({"success": 0}, SettingsError),
        ({"window": "1"}, SettingsError),
        ({"forest": "oak"}, SettingsError),
        ({"repeats": [-1]}, InputError),
        ({"repeats": [math.inf]}, InputError),
        ({"repeats": [1, 2]}, InputError),
    ],
)
def test_bad_arguments_are_named(wrong, error):
    with pytest.raises(error, match=f"^{next(iter(wrong))} "):
        theory.fewest_tries(*fair_bits(0.9), **{"n0": 100, **wrong})
