"""How well the lengths of a pair's two sides fit each other."""

from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.judge.statistics import quantile

FREEDOM = 4.0  # of Student's t
_MEDIAN_SQUARE = 0.55  # of that distribution
_VARIANCE, _PRIOR_PAIRS = 0.012, 10  # where a few pairs tell nothing else


@dataclass(frozen=True)
class Lengths:
    typical: Array  # shape (2, 1), in characters
    ratio: float = 0.0  # the usual log of the right length over the left one
    variance: float = 1.0  # of that log in a long pair; a typical pair has twice as much

    @staticmethod
    def learned(lengths: Array, weights: Array) -> "Lengths":
        typical = quantile(lengths, weights) + 1
        gaps, variances = Lengths(typical).gaps(lengths)
        (ratio,) = quantile(gaps, weights)
        (square,) = quantile((gaps - ratio) ** 2 / variances, weights) / _MEDIAN_SQUARE
        variance = np.average([square, _VARIANCE], weights=[weights.sum(), _PRIOR_PAIRS])
        return Lengths(typical, float(ratio), float(variance))

    def gaps(self, lengths: Array) -> tuple[Array, Array]:
        """How much longer than usual each right side is, as a log, and the variance of that."""
        padded = lengths + self.typical / 16  # a few letters more or less mean little
        variances = self.variance * (1 + (self.typical / padded).mean(axis=0))
        return np.log(padded[1] / padded[0]) - self.ratio, variances

    def misfit(self, lengths: Array) -> Array:
        gaps, variances = self.gaps(lengths)
        return np.log1p(gaps**2 / variances / FREEDOM)
