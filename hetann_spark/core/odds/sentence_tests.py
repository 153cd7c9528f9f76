"""The tests that a pair of sentences must pass, each a logistic regression on a few signs.

Their chances are multiplied. So no amount of good evidence makes up for one test that fails.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array


@dataclass(frozen=True)
class Test:
    constant: float
    weights: Mapping[str, float]  # by sign
    passing: float  # the share of the pairs that passed it, where it was fitted

    def odds(self, signs: Mapping[str, Array]) -> Array:
        return self.constant + np.sum([signs[k] * one for k, one in self.weights.items()], axis=0)


Tests = Mapping[str, Test]
MEANING, WHOLE, NUMBERS, LANGUAGE = "meaning", "whole", "numbers", "language"

# `python -m benchmarks.judge --fit` fits them to ParaCrawl's human evaluation of its release 3.
FITTED: Tests = {
    MEANING: Test(
        2.85,
        {"explained": 2.23, "unexplained": -10.57, "lost_names": -1.31, "lone_numbers": -6.27},
        0.79,
    ),
    WHOLE: Test(
        5.05, {"misfit": -2.38, "extra_end": -0.22, "stretch": -0.85, "other_start": -2.13}, 0.95
    ),
    NUMBERS: Test(6.8, {"clash": -7.49, "clashing_share": -3.32}, 0.89),
    LANGUAGE: Test(
        3.67,
        {"copied": -1.12, "borrowed": -6.97, "fluency": 0.51, "foreign": -1.3, "garbled": -7.58},
        0.81,
    ),
}
