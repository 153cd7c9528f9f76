"""The exponent of each coordinate: exact, approximate, and after dimensionality reduction."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hetann_spark.errors import InputError
from hetann_spark.theory import checks
from hetann_spark.theory.checks import Floats
from hetann_spark.theory.solvers import closed_exponents, solve_exponents


@dataclass(frozen=True)
class ReducedExponents:
    """Each of shape (d,), for unlimited data like that coordinate."""

    distance_ratio: Floats
    """The paper's c: how much further apart a random pair is than a true pair."""
    ideal: Floats
    """log2(2c / (2c - 1)): bit sampling after a projection that loses nothing."""
    indyk_motwani: Floats
    """1 / c: what Indyk and Motwani's analysis guarantees."""


def random_exponent(agree: ArrayLike, marginal: ArrayLike, r: ArrayLike) -> Floats:
    """The λ that solves Σ_j agree / ((1 - r) marginal^λ + r) = 1, shape (d,).

    A try draws `r` (a number, or shape (d,)) uniformly from [0, 1] and takes the coordinates by
    rising exponent. The result is +inf where r ≥ Σ_j agree, and for a constant coordinate.
    """
    model = checks.coordinates(agree, marginal)
    r = checks.per_coordinate("r", r, len(model))
    return solve_exponents(model.agree, model.surprise, model.disagree, r)


def unlimited_exponent(agree: ArrayLike, marginal: ArrayLike) -> Floats:
    """The λ for which n0^λ tries are needed, given endless copies of a coordinate. Shape (d,).

    It is the random exponent at r = 0, and also the sort key of the greedy order.
    """
    return random_exponent(agree, marginal, 0.0)


def naive_exponent(agree: ArrayLike, marginal: ArrayLike) -> Floats:
    """ln(1 / Σ_j agree) over the entropy of the values, shape (d,).

    The paper's tempting but wrong guess at `unlimited_exponent`. It credits a coordinate with the
    information of rare values even if true pairs never share them.
    """
    model = checks.coordinates(agree, marginal)
    entropy = -checks.row_sums(model.marginal * np.log(np.clip(model.marginal, 1e-300, 1)))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(entropy > 0, -np.log1p(-model.disagree) / entropy, np.inf)


def reduced_exponents(agree: ArrayLike, marginal: ArrayLike) -> ReducedExponents:
    """What `unlimited_exponent` becomes if the data is first projected to dense random bits.

    Both sides are taken to have the same marginals.
    """
    model = checks.coordinates(agree, marginal)
    random_distance = 1.0 - checks.row_sums(model.marginal**2)
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = np.where(random_distance > 0, model.disagree / random_distance, np.inf)
        ideal = -np.log1p(-np.minimum(inverse / 2, 1.0)) / np.log(2)
        return ReducedExponents(1 / inverse, ideal, inverse)


def sparse_exponent(
    both: ArrayLike, disagree: ArrayLike, marginal: ArrayLike, r: ArrayLike
) -> Floats:
    """The random exponent of rare features, to first order: ln(1 - (1 - J)/(1 - r)) / ln marginal.

    `both` is p11, `disagree` is p01 + p10 and `marginal` is p1*, each of shape (d,), and
    J = both / (both + disagree). The result is +inf where r ≥ J, or `marginal` is 1.
    `both` may not exceed `marginal`, nor `both + disagree` 1.
    """
    return _closed_form(both, disagree, marginal, r, conservative=False)


def conservative_exponent(
    both: ArrayLike, disagree: ArrayLike, marginal: ArrayLike, r: ArrayLike
) -> Floats:
    """disagree / ((1 - r) both ln(1 / marginal)), the paper's choice for unreliable estimates.

    The arguments are those of `sparse_exponent`. The result is +inf where the divisor is 0.
    """
    return _closed_form(both, disagree, marginal, r, conservative=True)


def _closed_form(
    both: ArrayLike, disagree: ArrayLike, marginal: ArrayLike, r: ArrayLike, conservative: bool
) -> Floats:
    both = checks.floats("both", both)
    if both.ndim != 1:
        raise InputError(f"both has shape {both.shape}. Give one number a coordinate.")
    disagree, marginal = checks.floats("disagree", disagree), checks.floats("marginal", marginal)
    checks.require_shape("disagree", disagree, both.shape)
    checks.require_shape("marginal", marginal, both.shape)
    r = checks.spread("r", r, len(both))
    exponents = np.empty(len(both))
    # This runs once a try, so the loop only notices a fault; naming it takes further passes.
    if not closed_exponents(both, disagree, marginal, r, conservative, exponents):
        for name, array in {"both": both, "disagree": disagree, "marginal": marginal}.items():
            checks.require_range(name, array)
        checks.require_range("r", r)
        checks.require_within("both", both, marginal)
        checks.require_sums("both + disagree", both + disagree)
    return exponents
