"""The bad matrix: true pairs agree on nearly every bit, but never on a 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from experiments.generated import bit_ordering, vectors
from experiments.measures import Problem, fitted_exponent, single_try_success
from experiments.page import Page
from hetann_spark import theory
from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.search.neighbours import pack

EPSILON = 0.01
SIZES = tuple(2**power for power in range(4, 11))
BUCKET_SIZES = tuple(2**power for power in range(1, 7))  # beyond these hardly a pair is found
_COORDINATES = 2000  # 20 ones a document, so that next to none is empty
_AGREE, _MARGINAL = np.array([[1 - 2 * EPSILON, 0]]), np.array([[1 - EPSILON, EPSILON]])


@dataclass(frozen=True)
class Decay:
    """The success of one try at each size."""

    sizes: Sequence[int]
    shares: Sequence[float]

    @property
    def exponent(self) -> float:
        return -fitted_exponent(self.sizes, self.shares)


@dataclass(frozen=True)
class BadMatrix:
    naive: float
    true: float
    buckets: Decay
    neighbours: Decay


def measure(pairs: int = 2**16, tries: int = 512) -> BadMatrix:
    problem = _generate(pairs)
    return BadMatrix(
        theory.naive_exponent(_AGREE, _MARGINAL)[0],
        theory.unlimited_exponent(_AGREE, _MARGINAL)[0],
        Decay(BUCKET_SIZES, np.mean([_in_one_bucket(problem, n) for n in range(8)], axis=0)),
        Decay(SIZES, [single_try_success(problem, size, tries) for size in SIZES]),
    )


def _generate(pairs: int) -> Problem:
    random = np.random.default_rng(0)
    cells = pairs * _COORDINATES
    differing = random.choice(cells, random.binomial(cells, 2 * EPSILON), replace=False)
    rows, coordinates = np.divmod(np.sort(differing), _COORDINATES)
    owners = random.integers(2, size=len(rows))
    left, right = (
        vectors(offsets_of(np.bincount(rows[own], minlength=pairs)), coordinates[own], side)
        for side, own in enumerate((owners == 0, owners == 1))
    )
    agree, marginal = (np.repeat(row, _COORDINATES, axis=0) for row in (_AGREE, _MARGINAL))
    gold = pack(left.documents, right.documents)
    return Problem(left, right, gold, bit_ordering(agree, marginal, "exact", 0))


def _in_one_bucket(problem: Problem, number: int) -> Array:
    """For each size, the share of pairs whose common prefix at most one document expects to have.

    No pair shares a 1, so that prefix is the zeros before the first 1 of either document.
    """
    ranks = problem.ordering.ranks(number)
    zeros = np.full(len(problem.gold), _COORDINATES)
    for side in (problem.left, problem.right):
        np.minimum.at(
            zeros,
            np.repeat(side.documents, np.diff(side.offsets)),
            ranks[side.coordinates].astype(zeros.dtype),
        )
    return np.mean(np.outer(BUCKET_SIZES, (1 - EPSILON) ** zeros) <= 1, axis=1)


def report(page: Page, result: BadMatrix) -> None:
    decays = {"share a bucket": result.buckets, "are neighbours in the sort": result.neighbours}
    page.table(
        "bad-matrix",
        ["True pairs that", "n0", "Naive λ", "True λ", "Measured λ", "Share at the largest n0"],
        [
            [
                name,
                f"{decay.sizes[0]} to {decay.sizes[-1]}",
                f"{result.naive:.3f}",
                f"{result.true:.3f}",
                f"{decay.exponent:.3f}",
                f"{decay.shares[-1]:.5f}",
            ]
            for name, decay in decays.items()
        ],
    )
    with page.plot("bad-matrix", 1) as (axes,):
        sizes, few = np.array([BUCKET_SIZES[0], SIZES[-1]]), np.array(BUCKET_SIZES)
        axes.loglog(sizes, sizes**-result.naive, "--C3", label="naive estimate")
        axes.loglog(few, few**-result.true, "--C0", label="true exponent")
        axes.loglog(SIZES, 3 / np.array(SIZES), ":C1", label="as many comparisons at random")
        for colour, (name, decay) in enumerate(decays.items()):
            axes.loglog(decay.sizes, decay.shares, f"oC{colour}", label=f"pairs that {name}")
        axes.set_xscale("log", base=2)
        axes.set(xlabel="n0", ylabel="success of one try", ylim=(1e-5, 1))
