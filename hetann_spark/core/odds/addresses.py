"""The weight of an address, which each site earns by how well its patterns fit its texts.

It is one more term in the log-odds of pairs of ids: for a pair that follows a pattern, and against
one that follows none where most pairs do. Both are found by expectation-maximisation.
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.verifier import KINDS
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.sites import within_sites

NO_PATTERN = -1

# At these log-odds from the texts, a pair is as typical of true pairs as of any two documents. On
# five corpora, over 95% of random pairs were below it. About 99% of true pairs were above it in the
# four that are translated in full, and under 95% in the one that is retold.
_EVEN_TEXTS = -4.0
_STEPS = 8


def is_contradicted(edges: Array, patterns: Array) -> Array:
    """For each follower, whether most texts of its pattern have numbers that clash.

    If the pattern rewrites a number too, as one year to another, it joins look-alikes.
    """
    clashes = edges["evidence"][:, KINDS.index("clashes")] > 0
    return (np.bincount(patterns, clashes) > np.bincount(patterns) / 2)[patterns]


def address_weights(
    edges: Array, sites: Array, patterns: Array, alike: Array, calibration: Calibration
) -> tuple[Array, Array]:
    """The weight of each edge's addresses, and its probability with that among its site's edges.

    Each has the number of its site, that of its pattern or `NO_PATTERN`, and how many addresses
    fit the pattern as well as its own.
    """
    from_texts, follows = calibration.log_odds(edges), patterns != NO_PATTERN
    # The others are hopeless, and an address only lowers their odds.
    at = np.flatnonzero(follows | (from_texts > graph.HOPELESS) | (edges["label"] != 0))
    chances, probabilities = (
        np.zeros(len(edges)),
        within_sites(edges[at], sites[at], calibration.pairing),
    )
    own = patterns[follows]
    most = np.bincount(own, 1 / alike[follows])  # the pairs that each pattern could make
    chances[at] = probabilities(from_texts[at])
    for _ in range(_STEPS):
        true = np.minimum(np.bincount(own, chances[follows]), most)
        reliability = np.log((true + 0.5) / (most - true + 0.5))
        following, every = (np.bincount(sites, chances * one) for one in (follows, 1))
        weights = np.log1p(-following / (every + 1))[sites]
        weights[follows] = np.maximum(reliability[own] - _EVEN_TEXTS - np.log(alike[follows]), 0)
        chances[at] = probabilities((from_texts + weights)[at])
    return weights, chances
