"""What an encoder says of a pair: its cosine, beside that of true pairs and of accidents."""

import numpy as np
from scipy.special import expit

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.embeddings import centre_of, normalised

# What the log-odds of the test of meaning gain at a true pair's cosine, and lose from there to an
# accident's. `python -m benchmarks.judge --encoder` fits them.
AT_TRUE, TO_ACCIDENT = 0.28, 2.69

LIKELY = 0.7  # the probability of a pair that shows how the encoder sees true ones

_FEWEST_PAIRS = 10
_LEAST_CONTRAST = 1.0  # spreads between true pairs and accidents


def shortfalls(vectors: Array, is_true: Array) -> tuple[Array, float]:
    """0 at a usual true pair's cosine, and 1 at an accident's. Also the contrast, or 0.

    `vectors` has the shape (2, pairs, dimensions).
    """
    if is_true.sum() < _FEWEST_PAIRS:
        return np.zeros(len(is_true)), 0.0
    left, right = (normalised(own - centre_of(own[is_true])) for own in vectors)
    cosines = (left * right).sum(axis=1)
    true, false = cosines[is_true], (left[is_true] * np.roll(right[is_true], 1, 0)).sum(axis=1)
    gap = float(np.median(true) - false.mean())
    contrast = gap / (float(np.sqrt((true.var() + false.var()) / 2)) + 1e-3)
    if contrast < _LEAST_CONTRAST:
        return np.zeros(len(is_true)), 0.0
    return (np.median(true) - cosines) / gap, contrast


def with_encoder(
    vectors: Array, is_true: Array, probability: Array, meaning: Array
) -> tuple[Array, float]:
    """The new probabilities, and the contrast. `meaning` is the log-odds of that test."""
    own, contrast = shortfalls(vectors, is_true)
    term = (AT_TRUE - TO_ACCIDENT * own) * (contrast > 0)
    return np.minimum(probability * expit(meaning + term) / expit(meaning), 1), contrast
