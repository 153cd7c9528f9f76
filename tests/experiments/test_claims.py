"""Each experiment at a tiny size."""

from dataclasses import replace
from math import log

import pytest

from experiments import bad_matrix, learned, orders, reduction, scaling, strategies
from experiments.generated import generate
from experiments.measures import successes, tries_to_half


@pytest.mark.parametrize(
    ("shares", "tries"), [([0.2, 0.4, 0.8], 2.25), ([0.3, 0.5, 0.9], 2.0), ([1.0], 0.5)]
)
def test_tries_are_interpolated_between_whole_numbers(shares, tries):
    assert tries_to_half(iter(shares)) == pytest.approx(tries)


def test_success_that_never_reaches_a_half_is_an_error():
    with pytest.raises(RuntimeError, match=r"only 0\.200"):
        tries_to_half(iter([0.1, 0.2]))


def test_exact_copies_are_found_at_once_and_strangers_by_chance():
    recipe = replace(scaling.MODELS["homogeneous"], documents=1000)
    assert next(successes(generate(replace(recipe, agreement=1.0)))) == 1
    assert next(successes(generate(replace(recipe, agreement=0.5)))) < 0.01


@pytest.mark.parametrize("model", scaling.MODELS)
def test_tries_grow_with_the_cutoff_exponent(model):
    result = scaling.measure(scaling.MODELS[model], [2**8, 2**10, 2**12], most_seeds=4)
    # Four doublings and four seeds pin the slope less well than the full experiment does.
    assert result.slope == pytest.approx(result.middle_cutoff, abs=0.1)
    assert result.respects_bounds


def test_random_exponents_beat_uniform_and_best_first_orders():
    problem = generate(replace(orders.HETEROGENEOUS, documents=2**10))
    found = {name: curve.mean(axis=0) for name, curve in orders.measure(problem, 8, 3).items()}
    assert found["best first"][0] > found["exact exponent"][0] > 2 * found["uniform"][0]
    assert found["exact exponent"][-1] > 0.2 + max(found["uniform"][-1], found["best first"][-1])


def test_only_the_direct_algorithm_gains_from_rare_features():
    sizes = [2**4, 2**6, 2**8, 2**10, 2**12]
    common, rare = (reduction.measure(rarity, sizes, most_tries=16) for rarity in (16, 256))
    gain = common.direct.measured / rare.direct.measured
    assert gain == pytest.approx(log(256) / log(16), rel=0.25)
    assert rare.projected.measured == pytest.approx(common.projected.measured, abs=0.05)
    assert rare.projected.measured > rare.ideal > rare.direct.measured


def test_the_bad_matrix_breaks_the_naive_promise():
    result = bad_matrix.measure(pairs=2**13, tries=32)
    assert result.naive < 0.5
    assert result.buckets.exponent == pytest.approx(log(0.98) / log(0.99), abs=0.2)
    assert result.neighbours.exponent > 1


def test_the_first_greedy_try_beats_a_random_one_on_unequal_coordinates():
    model = learned.from_recipe(replace(strategies.MODELS["heterogeneous"], documents=2**10))
    curves = strategies.measure(model, tries=1, seeds=3).curves
    assert curves["greedy, then random"][:, 0].mean() > curves["random"][:, 0].mean()


def test_greedy_tries_beat_as_many_random_ones_on_like_columns():
    model = learned.from_recipe(replace(strategies.MODELS["categorical"], documents=2**11))
    result = strategies.measure(model, tries=1, seeds=3)
    found = {name: curve[:, -1].mean() for name, curve in result.curves.items()}
    assert result.greedy_tries > 1
    assert found["greedy, then random"] > found["random"]
