"""The weight of an address, which each site earns by how well its patterns fit its texts.

It is one more term in the log-odds of pairs of ids: for a pair that follows a pattern, and against
one that follows none where most pairs do. Both are found by expectation-maximisation.
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.weighing import given, weighing

NO_PATTERN = -1

# At these log-odds from the texts, a pair is as typical of true pairs as of any two documents. On
# five corpora, over 95% of random pairs were below it. About 99% of true pairs were above it in the
# four that are translated in full, and under 95% in the one that is retold.
_EVEN_TEXTS = -4.0
_STEPS = 8


def with_addresses(
    edges: Array, sites: Array, patterns: Array, alike: Array, pairing: str
) -> tuple[Array, Array]:
    """The edges weighed again, and the weight of each one's addresses.

    They come with the log-odds of their texts in `odds`. Each has the number of its site, that of
    its pattern or `NO_PATTERN`, and how many addresses fit the pattern as well as its own.
    """
    from_texts, follows = edges["odds"].copy(), patterns != NO_PATTERN
    own = patterns[follows]
    most = np.bincount(own, 1 / alike[follows])  # the pairs that each pattern could make
    chances = graph.probabilities(edges)
    for _ in range(_STEPS):
        true = np.minimum(np.bincount(own, chances[follows]), most)
        reliability = np.log((true + 0.5) / (most - true + 0.5))
        following, every = (np.bincount(sites, chances * one) for one in (follows, 1))
        weights = np.log1p(-following / (every + 1))[sites]
        weights[follows] = np.maximum(reliability[own] - _EVEN_TEXTS - np.log(alike[follows]), 0)
        edges = graph.apply(weighing(given(from_texts + weights), pairing), edges)
        chances = graph.probabilities(edges)
    return edges, weights
