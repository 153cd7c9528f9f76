"""What every experiment measures: the true pairs that the package's own tries put side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.search.candidates import try_once
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.core.search.ordering import Ordering

WINDOW = 1
_MOST_TRIES = 10_000


@dataclass(frozen=True)
class Problem:
    left: Vectors
    right: Vectors
    gold: Array  # packed pairs, ascending
    ordering: Ordering

    def found_by(self, number: int) -> Array:
        """For each true pair, whether try `number` compares it."""
        pairs = try_once(self.ordering, number, self.left, self.right, (WINDOW, WINDOW))
        return find(np.sort(pairs), self.gold) >= 0

    def seeded(self, seed: int) -> "Problem":
        return replace(self, ordering=replace(self.ordering, seed=seed))

    def part(self, start: int, size: int) -> "Problem":
        """The problem that `size` of the true pairs make on their own."""
        gold = self.gold[start : start + size]
        left, right = (
            side.take(np.searchsorted(side.documents, np.sort(documents)))
            for side, documents in zip((self.left, self.right), unpack(gold), strict=True)
        )
        return Problem(left, right, gold, self.ordering)


def successes(problem: Problem) -> Iterator[float]:
    """The share of the true pairs found so far, after each try."""
    found = np.zeros(len(problem.gold), bool)
    for number in count():
        found |= problem.found_by(number)
        yield float(found.mean())


def success_curve(problem: Problem, tries: int, seeds: int) -> Array:
    """Success after 1 to `tries` tries, shape (seeds, tries), for the seeds from 0 up."""
    return np.array([list(islice(successes(problem.seeded(s)), tries)) for s in range(seeds)])


def tries_to_half(shares: Iterator[float]) -> float:
    """Where the straight line between two successive tries crosses one half."""
    before = 0.0
    for done, share in enumerate(islice(shares, _MOST_TRIES)):
        if share >= 0.5:
            return done + (0.5 - before) / (share - before)
        before = share
    raise RuntimeError(f"The tries found only {before:.3f} of the pairs.")


def single_try_success(problem: Problem, size: int, tries: int) -> float:
    """The mean success of one try among `size` pairs. Each try takes the next `size` of them."""
    parts = len(problem.gold) // size
    shares = [problem.part(n % parts * size, size).found_by(n).mean() for n in range(tries)]
    return float(np.mean(shares))


def fitted_exponent(sizes: Sequence[int], values: Sequence[float] | Array) -> float:
    """The least-squares slope of ln(value) against ln(size)."""
    return float(np.polyfit(np.log(sizes), np.log(values), 1)[0])
