"""What a coordinate is worth: to a forest (F, with its q and V), and to any method at all (I)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hetann_spark.theory import checks
from hetann_spark.theory.checks import Coordinates, Floats, row_sums
from hetann_spark.theory.solvers import solve_chances


@dataclass(frozen=True)
class Optimum:
    """Where F's minimum over q meets its maximum over r."""

    model: Coordinates
    chance: Floats  # (d,): the maximising r
    gain: Floats  # (d, b): ln(p / q) for agreeing on each value
    loss: Floats  # (d,): ln(p / q) for disagreeing

    @classmethod
    def at(cls, model: Coordinates, exponent: ArrayLike) -> "Optimum":
        exponent = checks.per_coordinate("exponent", exponent, len(model), math.inf)
        chance, _ = solve_chances(model.agree, model.surprise, model.disagree, exponent)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            growth = exponent[:, None] * model.surprise
            growth[model.surprise == 0] = 0.0  # even at an infinite exponent
            gain = np.log1p(chance[:, None] * np.expm1(growth))
            rows, values = np.nonzero(growth > 700)  # where expm1 overflows
            gain[rows, values] = np.logaddexp(0, growth[rows, values] + np.log(chance[rows]))
        loss = np.log1p(-np.where(chance < 1, chance, 0.0))  # at r = 1 nothing disagrees
        return cls(model, chance, gain, loss)

    def information(self) -> Floats:
        mean = row_sums(self.model.agree * self.gain) + self.model.disagree * self.loss
        return np.maximum(mean, 0.0)

    def variance(self) -> Floats:
        return outcome_variance(self.model, self.gain, self.loss)


def outcome_variance(model: Coordinates, agreeing: Floats, disagreeing: Floats | float) -> Floats:
    """Each row's variance of a quantity that depends on which value, if any, a true pair shares."""
    mean = row_sums(model.agree * agreeing) + model.disagree * disagreeing
    with np.errstate(over="ignore", invalid="ignore"):
        variance = row_sums(model.agree * (agreeing - mean[:, None]) ** 2)
        variance += model.disagree * (disagreeing - mean) ** 2
    return np.where(np.isnan(variance), np.inf, variance)


def forest_information(agree: ArrayLike, marginal: ArrayLike, exponent: ArrayLike) -> Floats:
    """The bucketing forest information F of each coordinate, shape (d,).

    At the cutoff exponent, dropping a coordinate multiplies the tries by about e^F.
    `exponent` is a number or has shape (d,).
    """
    return Optimum.at(checks.coordinates(agree, marginal), exponent).information()


def information_variance(agree: ArrayLike, marginal: ArrayLike, exponent: ArrayLike) -> Floats:
    """The paper's V, shape (d,): the variance over true pairs of ln(p / q), whose mean is F."""
    return Optimum.at(checks.coordinates(agree, marginal), exponent).variance()


def minimising_q(agree: ArrayLike, marginal: ArrayLike, exponent: ArrayLike) -> Floats:
    """The distribution q that attains F, shape (d, b + 1). Its last column is disagreement."""
    optimum = Optimum.at(checks.coordinates(agree, marginal), exponent)
    agreeing = optimum.model.agree * np.exp(-optimum.gain)
    return np.column_stack([agreeing, np.maximum(1.0 - row_sums(agreeing), 0.0)])


def information_limit(
    agree: ArrayLike,
    marginal: ArrayLike,
    n0: float,
    n1: float,
    *,
    repeats: ArrayLike | None = None,
) -> float:
    """ln M = ln n0 + ln n1 - Σ I, where no method can narrow a true pair down to under M pairs.

    A result below 0 means that the data can single the pair out. The mutual information I needs
    the whole joint distribution. For bits the arguments determine it; with more values, a partner
    that disagrees is taken to draw from the other values in proportion to their marginals.
    """
    model = checks.coordinates(agree, marginal, repeats)
    pairs = math.log(checks.at_least_one("n0", n0)) + math.log(checks.at_least_one("n1", n1))
    return pairs - model.total(_mutual_information(model))


def _mutual_information(model: Coordinates) -> Floats:
    # "Missing" becomes one more value, which says nothing about the partner.
    missing = np.maximum(1.0 - row_sums(model.marginal), 0.0)
    left = np.column_stack([model.marginal, missing])
    same = np.column_stack([model.agree, missing**2])
    # Off the diagonal the joint probability is stray[j] * left[k], so no b × b table is needed.
    stray = np.divide(np.maximum(left - same, 0), 1 - left, out=np.zeros_like(left), where=left < 1)
    arrivals = left * np.maximum(row_sums(stray)[:, None] - stray, 0.0)
    joint = _x_log(same, same) + _x_log(stray * (1 - left), stray) + _x_log(arrivals, left)
    right = same + arrivals
    information = joint - _x_log(left, left) - _x_log(right, right)
    return np.where((left >= 1).any(axis=1), 0.0, np.maximum(information, 0.0))


def _x_log(weights: Floats, values: Floats) -> Floats:
    return row_sums(weights * np.log(np.where(values > 0, values, 1.0)))
