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
        2.79,
        {
            "explained": 2.19,
            "unexplained": -10.37,
            "lost_names": -1.19,
            "lone_identifiers": -3.97,
            "lone_numbers": -6.13,
        },
        0.79,
    ),
    WHOLE: Test(
        5.05, {"misfit": -2.43, "extra_end": -0.24, "stretch": -0.76, "other_start": -2.15}, 0.95
    ),
    NUMBERS: Test(6.84, {"clash": -7.53, "clashing_share": -3.25}, 0.89),
    LANGUAGE: Test(
        3.74,
        {"copied": -1.23, "borrowed": -6.86, "fluency": 0.51, "foreign": -1.31, "garbled": -7.71},
        0.81,
    ),
}
