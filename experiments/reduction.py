"""The direct algorithm against random projection and bit sampling, as the features get rarer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from experiments.generated import column_ordering, column_vectors, generate
from experiments.measures import Problem, fitted_exponent, single_try_success
from experiments.page import Page
from hetann_spark import theory
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import true_model

RARITIES = (16, 64, 256, 1024, 4096)  # 1 / p1*
SIZES = tuple(2**power for power in range(4, 17))
_DISTANCE_RATIO = 2  # the paper's c
_FEATURES, _BITS = 40, 64

# A random hyperplane parts two vectors with probability angle / π, and their cosine is 1 - 1 / c.
_SIGN_AGREEMENT = 1 - np.arccos(1 - 1 / _DISTANCE_RATIO) / np.pi


@dataclass(frozen=True)
class Route:
    predicted: float  # exponent
    measured: float
    success: float  # of one try, at the largest size


@dataclass(frozen=True)
class Reduction:
    rarity: int
    direct: Route
    projected: Route
    ideal: float  # the exponent after a projection that loses nothing


def measure(rarity: int, sizes: Sequence[int] = SIZES, most_tries: int = 64) -> Reduction:
    recipe = Recipe(
        "flat",
        documents=max(sizes),
        coordinates=_FEATURES * rarity,
        features=_FEATURES,
        rank_offset=10**9,  # equal rates
        keep=(_DISTANCE_RATIO - 1) / (_DISTANCE_RATIO - 1 / rarity),  # the same c at any rarity
    )

    def route(problem: Problem, predicted: float) -> Route:
        tries = np.clip(2**17 // np.array(sizes), 4, most_tries)
        shares = [single_try_success(problem, *one) for one in zip(sizes, tries, strict=True)]
        return Route(predicted, -fitted_exponent(sizes, shares), shares[-1])

    model = [table[:1] for table in true_model(recipe)]
    problem = generate(recipe, "sparse")
    return Reduction(
        rarity,
        route(problem, theory.unlimited_exponent(*model)[0]),
        route(_projected(problem), -np.log2(_SIGN_AGREEMENT)),
        theory.reduced_exponents(*model).ideal[0],
    )


def _projected(problem: Problem) -> Problem:
    """The signs of Gaussian projections. All are equally good, so their order is uniform."""
    rates = problem.ordering.marginal
    planes = np.random.default_rng(0).standard_normal((len(rates), _BITS), np.float32)
    centre = np.einsum("i,ij->j", rates, planes)  # without it the bits would not be fair
    sides = []
    for side, one in enumerate((problem.left, problem.right)):
        parts = np.ones(len(one.coordinates), np.float32), one.coordinates, one.offsets
        documents = sparse.csr_matrix(parts, shape=(len(one), len(rates)))
        sides.append(column_vectors(documents @ planes > centre, 2, side))
    halves = np.full((_BITS, 2), 0.5)
    ordering = column_ordering(halves * _SIGN_AGREEMENT, halves, 0)
    return Problem(sides[0], sides[1], problem.gold, ordering)


def report(page: Page, results: Sequence[Reduction]) -> None:
    page.table(
        "reduction",
        [
            "p1*",
            "Direct λ: predicted",
            "measured",
            "× ln(1/p1*)",
            "Projected λ: ideal",
            "predicted for signs",
            "measured",
            "One try at the largest n0: direct",
            "projected",
        ],
        [
            [
                f"1/{one.rarity}",
                f"{one.direct.predicted:.3f}",
                f"{one.direct.measured:.3f}",
                f"{one.direct.measured * np.log(one.rarity):.2f}",
                f"{one.ideal:.3f}",
                f"{one.projected.predicted:.3f}",
                f"{one.projected.measured:.3f}",
                f"{one.direct.success:.4f}",
                f"{one.projected.success:.4f}",
            ]
            for one in results
        ],
    )
    rarity = np.log([one.rarity for one in results])
    with page.plot("reduction", 1) as (axes,):
        for name, colour in (("direct", "C0"), ("projected", "C1")):
            routes = [getattr(one, name) for one in results]
            predicted, measured = 1 / np.array([[r.predicted, r.measured] for r in routes]).T
            axes.plot(rarity, predicted, f"--{colour}", label=f"{name}, predicted")
            axes.plot(rarity, measured, f"o{colour}", label=f"{name}, measured")
        axes.plot(rarity, [1 / one.ideal for one in results], ":C2", label="ideal projection")
        axes.set(xlabel="ln(1 / p1*)", ylabel="1 / λ (higher is better)", ylim=(0, None))
