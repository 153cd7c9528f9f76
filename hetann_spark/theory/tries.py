"""How many tries a model takes: the estimate, and the theorems that bound it on both sides.

SciPy's optimisers are imported where they are used, since Spark's workers never need them.
"""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hetann_spark.errors import SettingsError
from hetann_spark.theory import checks
from hetann_spark.theory.checks import Coordinates, row_sums
from hetann_spark.theory.information import Optimum, outcome_variance
from hetann_spark.theory.solvers import solve_chances

_TIE = 1e-12  # k perfect bits do separate 2^k documents, however the logarithms round


@dataclass(frozen=True)
class Cutoff:
    """Both fields are +inf when the coordinates hold too little information."""

    exponent: float
    """λ_cut. Doubling n0 multiplies the tries by 2 ** exponent."""
    tries: float
    """The tries that find about half of the true pairs."""


@dataclass(frozen=True)
class SufficientTries:
    """The lower-bound theorem's count, which is a guarantee only if `conditions_hold`."""

    exponent: float
    tries: float
    conditions_hold: bool


def cutoff(
    agree: ArrayLike, marginal: ArrayLike, n0: float, *, repeats: ArrayLike | None = None
) -> Cutoff:
    """Maximise λ ln n0 - Σ F(λ) over λ ≥ 0. The maximum is ln(tries).

    `repeats`, of shape (d,), says how many coordinates each row stands for.
    """
    model = checks.coordinates(agree, marginal, repeats)
    log_size = math.log(checks.at_least_one("n0", n0))
    exponent = _cutoff_exponent(model, log_size)
    if exponent == math.inf:
        return Cutoff(math.inf, math.inf)
    information = model.total(Optimum.at(model, exponent).information())
    return Cutoff(exponent, _tries(exponent * log_size - information))


def fewest_tries(
    agree: ArrayLike,
    marginal: ArrayLike,
    n0: float,
    success: float = 0.5,
    window: float = 1,
    forest: Literal["bucketing", "semi-lexicographic"] = "bucketing",
    *,
    repeats: ArrayLike | None = None,
) -> float:
    """The tries below which no forest finds a true pair with probability `success`; at least 1.

    A bucketing forest's leaves each expect at most `window` of the n0 documents. A
    semi-lexicographic forest sorts, and looks `window` documents each way. The result is +inf
    where the theorem rules out every number of tries.
    """
    model = checks.coordinates(agree, marginal, repeats)
    size = checks.at_least_one("n0", n0) / checks.at_least_one("window", window)
    success = checks.between("success", success, 0, 1)
    if forest == "bucketing":
        log_size, highest, slack = math.log(max(size, 1)), math.inf, 0.0
    elif forest == "semi-lexicographic":
        log_size, highest = math.log(max(2 * size, 1)), 1.0
        slack = math.log(2 * (4.5 + log_size))
    else:
        raise SettingsError(f"forest is {forest!r}. Give 'bucketing' or 'semi-lexicographic'.")
    return _tries(_best_bound(model, log_size, success, highest) + math.log(success / 2) - slack)


def sufficient_tries(
    agree: ArrayLike,
    marginal: ArrayLike,
    n0: float,
    success: float = 0.5,
    window: float = 1,
    epsilon: float = 0.1,
    *,
    repeats: ArrayLike | None = None,
) -> SufficientTries:
    """The tries with which random exponents succeed with probability `success` or more.

    The theorem needs three variances to be small beside (epsilon ln n0)². A larger `epsilon` makes
    that easier and asks for more tries. At practical sizes the conditions seldom hold.
    """
    model = checks.coordinates(agree, marginal, repeats)
    size = checks.at_least_one("n0", n0) / checks.at_least_one("window", window)
    delta = (1 - checks.between("success", success, 0, 1)) / 7
    epsilon = checks.between("epsilon", epsilon, 0, math.inf)
    log_size = math.log(max(2 * size, 1))
    exponent = _cutoff_exponent(model, (1 + epsilon) * log_size)
    if exponent == math.inf:
        return SufficientTries(math.inf, math.inf, False)

    optimum = Optimum.at(model, exponent)
    log_tries = (1 + 3 * epsilon) * exponent * log_size - model.total(optimum.information())
    chance = optimum.chance[:, None]
    share = (1 - chance) * np.exp(-exponent * model.surprise) + chance
    scaled = model.surprise / np.maximum(share, 1e-150)  # keeps the square finite where r is 0
    depth, spread = chance * scaled, chance * (1 - chance) * scaled**2
    room = epsilon**2 * delta * log_size**2
    # The second variance counts disagreement too: the proof needs it, the paper's display omits it.
    hold = (
        model.total(optimum.variance()) <= room * exponent**2
        and model.total(outcome_variance(model, depth, 0.0)) <= room / 4
        and model.total(row_sums(model.agree * spread)) <= room / 8
    )
    return SufficientTries(exponent, _tries(log_tries - math.log(delta)), hold)


def _cutoff_exponent(model: Coordinates, log_size: float) -> float:
    """Where Σ dF/dλ, which rises towards Σ agree · surprise, reaches `log_size`."""

    @functools.cache  # the root finder asks again for both ends of the bracket
    def excess(exponent: float) -> float:
        exponents = np.full(len(model), exponent)
        _, slopes = solve_chances(model.agree, model.surprise, model.disagree, exponents)
        return model.total(slopes) - log_size

    if excess(0.0) >= -_TIE * log_size:
        return 0.0
    if _final_slope(model) <= (1 + _TIE) * log_size:
        return math.inf
    low, high = 0.0, 0.25
    while excess(high) < 0:
        low, high = high, 4 * high
        if high > 1e30:
            return math.inf

    from scipy.optimize import brentq

    return float(brentq(excess, low, high, xtol=1e-300, rtol=1e-12, maxiter=500, disp=False))


def _best_bound(model: Coordinates, log_size: float, success: float, highest: float) -> float:
    """Maximise λ ln N - Σ F - sqrt(4 Σ V / S) up to `highest`. Every λ gives a true bound."""

    def shortfall(exponent: float) -> float:
        optimum = Optimum.at(model, exponent)
        luck = math.sqrt(4 / success * model.total(optimum.variance()))
        return model.total(optimum.information()) + luck - exponent * log_size

    highest = min(highest, _cutoff_exponent(model, log_size))
    if highest == 0:
        return 0.0
    if highest < math.inf:
        grid = np.linspace(0, highest, 13)
    else:
        final_variance = model.total(outcome_variance(model, model.surprise, 0.0))
        if _final_slope(model) + math.sqrt(4 / success * final_variance) < log_size:
            return math.inf
        grid = np.append(0, np.geomspace(2**-6, 2**12, 19))

    from scipy.optimize import minimize_scalar

    # The square root spoils concavity, so a coarse search picks the peak to refine.
    coarse = [shortfall(exponent) for exponent in grid]
    best = int(np.argmin(coarse))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    fine = minimize_scalar(shortfall, bounds=(low, high), options={"xatol": 1e-5 * high})
    return -min(coarse[best], float(fine.fun))


def _final_slope(model: Coordinates) -> float:
    return model.total(row_sums(model.agree * model.surprise))


def _tries(log_tries: float) -> float:
    try:
        return math.exp(max(log_tries, 0.0))
    except OverflowError:
        return math.inf
