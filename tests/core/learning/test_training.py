"""Which pairs teach while a run knows little."""

from dataclasses import replace

import numpy as np
import pytest

from hetann_spark.core.learning.confidence import hopeful_chances
from hetann_spark.core.learning.training import PLAUSIBLE, training_weights
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.calibration import Calibration, Scale
from hetann_spark.core.odds.weighing import weighing
from hetann_spark.core.search.neighbours import pack

DOCUMENTS, TRUE = 1000, 20
THIN = Calibration((DOCUMENTS,) * 2, share=0.002)


@pytest.fixture
def edges():
    """Three candidates for each document. The first twenty have one that stands out."""
    left, place = np.divmod(np.arange(3 * DOCUMENTS), 3)
    scores = np.random.default_rng(0).normal(0.2, 0.02, len(left))
    scores[: 3 * TRUE : 3] = 0.7
    edges = THIN.among_usual_rivals(scores)
    edges["pair"], edges["is_read"] = pack(left, (left + place) % DOCUMENTS), True
    edges["copies"] = 1
    return graph.apply(weighing(THIN.log_odds), np.sort(edges, order="pair"))


def test_a_group_too_thin_to_be_likely_still_teaches(edges):
    assert graph.probabilities(edges).max() < 0.5
    assert np.array_equal(hopeful_chances(edges, THIN) > 0.5, edges["score"] > 0.5)


def test_reading_counts_only_once_it_tells_pairs_from_accidents(edges):
    noisy = edges.copy()
    noisy["evidence"][:, 0] = np.random.default_rng(1).normal(0, 3, len(edges))
    plain, clear = training_weights(edges, PLAUSIBLE, THIN), replace(THIN, scale=Scale(contrast=5))
    assert np.array_equal(training_weights(noisy, PLAUSIBLE, THIN), plain)
    assert not np.allclose(training_weights(noisy, PLAUSIBLE, clear), plain)
