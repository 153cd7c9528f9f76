"""The probabilities behind a recipe, in the form that `hetann_spark.theory` takes."""

import numpy as np

from hetann_spark.synthetic.draws import Floats
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.text import lengths, spelt_alike


def true_model(recipe: Recipe) -> tuple[Floats, Floats]:
    """`agree` and the left side's `marginal`, each of shape (coordinates, values).

    For features and words the values are absent and present, and a word's coordinate joins it to
    its first translation. Flat and zipf rates are approximate (Rosén's formula for drawing without
    replacement), with an error that shrinks as documents get more features.
    """
    if recipe.kind == "text":
        return _word_model(recipe)
    if recipe.kind in ("flat", "zipf"):
        return _set_model(recipe)
    rates, keep = column_rates(recipe)
    agree = rates * (keep[:, None] + (1 - keep[:, None]) * rates)
    return agree, np.tile(rates, (len(keep), 1))


def column_rates(recipe: Recipe) -> tuple[Floats, Floats]:
    """The rate of each value, and each column's chance of being copied and not drawn afresh."""
    count = recipe.resolved("coordinates")
    if recipe.kind == "categorical":
        return _rank_rates(recipe, "values"), np.full(count, recipe.resolved("keep"))
    least = recipe.resolved("least_agreement" if recipe.kind == "heterogeneous" else "agreement")
    # A fresh bit agrees half of the time.
    return np.full(2, 0.5), 2 * np.linspace(recipe.resolved("agreement"), least, count) - 1


def _rank_rates(recipe: Recipe, counted: str) -> Floats:
    weights = 1 / (np.arange(recipe.resolved(counted)) + recipe.resolved("rank_offset"))
    return weights / weights.sum()


def _set_model(recipe: Recipe) -> tuple[Floats, Floats]:
    rates = _rank_rates(recipe, "coordinates")
    size, keep = recipe.resolved("features"), recipe.resolved("keep")
    present = _drawn(rates, 1.0, size)
    fresh = _drawn(rates, 1 - keep * present, (1 - keep) * size)
    return _bits((1 - present) * (1 - fresh), present * (keep + (1 - keep) * fresh), present)


def _drawn(rates: Floats, vacant: Floats | float, wanted: float) -> Floats:
    """Each feature's chance to turn up in the draws that it takes to fill `wanted` vacancies."""
    draws = float(wanted)
    for _ in range(100):  # Newton's method, which climbs a concave function without overshooting
        chance = -np.expm1(-draws * rates)
        lacking = wanted - (vacant * chance).sum()
        if lacking <= 1e-9 * wanted:
            break
        draws += lacking / (vacant * rates * (1 - chance)).sum()
    return chance


def _word_model(recipe: Recipe) -> tuple[Floats, Floats]:
    rates, keep = _rank_rates(recipe, "coordinates"), recipe.resolved("keep")
    first = rates * np.where(spelt_alike(recipe), 1.0, 1 - recipe.resolved("synonyms"))
    shortest, longest = lengths(recipe)

    def never(miss: Floats) -> Floats:
        """The mean of miss ** length over the lengths, as a geometric series."""
        log, terms = np.log(np.clip(miss, 1e-300, 1 - 1e-16)), longest - shortest + 1
        return np.exp(shortest * log) * np.expm1(terms * log) / (terms * np.expm1(log))

    not_inserted = 1 - (1 - keep) * first
    not_left, not_right = never(1 - rates), never((1 - keep * first) * not_inserted)
    neither = never((1 - rates) * not_inserted)
    return _bits(neither, 1 - not_left - not_right + neither, 1 - not_left)


def _bits(neither: Floats, both: Floats, present: Floats) -> tuple[Floats, Floats]:
    marginal = np.column_stack([1 - present, present])
    return np.clip(np.column_stack([neither, both]), 0, marginal), marginal
