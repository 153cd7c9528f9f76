"""Whether the lengths of a pair are in the ratio of the sure pairs."""

from dataclasses import dataclass, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array

# Lengths say much about sentences. Articles are shortened freely, and their words say enough.
# They also tell close relatives apart, where the score is high.
_SHORT_TEXT, _SHORT_POWER, _CLOSE_POWER = 110, 0.15, 0.1
_FEWEST_PAIRS = 50  # to tell the usual ratio of lengths from
_RETOLD = 0.3  # a spread; that of full translations was 0.1 to 0.2


@dataclass(frozen=True)
class Lengths:
    ratio: float = 0.0  # ln(left length / right length) of the usual true pair
    spread: float = 0.0  # its standard deviation; 0 leaves lengths out
    weight: float = 1.0  # of a misfit in the score

    @staticmethod
    def of(left: Array, right: Array) -> "Lengths":
        """From the lengths of training pairs."""
        if len(left) < _FEWEST_PAIRS:
            return Lengths()
        ratios = np.log(left / right, dtype=np.float64)
        middle = float(np.median(ratios))
        own = Lengths(middle, max(1.48 * float(np.median(np.abs(ratios - middle))), 0.1))
        return replace(own, weight=1 - own.freedom)

    @property
    def freedom(self) -> float:
        """From 0, where partners are translations in full, to 1, where they are freely retold."""
        return float(-np.expm1(-((self.spread / _RETOLD) ** 6)))

    def misfit(self, left: Array, right: Array) -> Array:
        """0 for the usual ratio, and more the further a pair is from it, as under Student's t."""
        if not self.spread:
            return np.zeros(len(left))
        return np.log1p(((np.log(left / right) - self.ratio) / self.spread) ** 2 / 4)

    def fit(self, left: Array, right: Array, scores: Array) -> Array:
        """What the misfit leaves of these scores, from 0 to 1."""
        power = (
            _SHORT_POWER * np.minimum(_SHORT_TEXT**2 / (left * right), 1) + _CLOSE_POWER * scores**3
        )
        return np.exp(-self.weight * power * self.misfit(left, right))
