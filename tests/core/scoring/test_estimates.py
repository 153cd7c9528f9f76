"""The label-free estimates: the even-odds score, and the recall."""

import numpy as np
import pytest

from hetann_spark.core.scoring.calibration import fit_odds
from hetann_spark.core.scoring.graph import EDGE
from hetann_spark.core.scoring.recall import FoundPairs, estimate_recall

NOTHING = np.empty(0)


def scores(closeness):
    return np.clip(1.03 - np.exp(-closeness), 0, 1)


def test_odds_are_even_between_the_true_pairs_and_the_accidents():
    random = np.random.default_rng(0)
    true, false = random.normal(1.7, 0.3, 3000), random.normal(0.3, 0.15, 3000)
    rivals = np.concatenate([random.normal(0.3, 0.15, 3000), false - 0.03])
    fitted = fit_odds(scores(np.concatenate([true, false])), scores(rivals), NOTHING, 6000)
    assert fitted["grounded"]
    assert np.mean(true < fitted["threshold"]) + np.mean(false > fitted["threshold"]) < 0.01


def test_the_tail_of_the_accidents_is_not_taken_for_true_pairs_unless_some_are_known():
    random = np.random.default_rng(0)
    false = 0.15 + random.gamma(2, 0.17, 10_000)
    given = scores(false), scores(false * random.uniform(0.5, 1, len(false)))
    alone = fit_odds(*given, NOTHING, len(false))
    assert not alone.get("grounded")
    assert np.mean(false > alone["threshold"]) < 0.02
    informed = fit_odds(*given, scores(random.normal(1.2, 0.1, 50)), len(false))
    assert informed["threshold"] == pytest.approx(1.07, abs=0.08)


@pytest.mark.parametrize("shape", [(2, 4), (1.2, 1), (20, 80)])
def test_recall_is_estimated_for_pairs_of_unequal_difficulty(shape):
    random = np.random.default_rng(1)
    times = random.binomial(16, random.beta(*shape, 100_000))
    edges = np.zeros((times > 0).sum(), EDGE)
    edges["times"], edges["odds"] = times[times > 0], 30
    _, found = FoundPairs.of(edges, range(16))
    estimate = estimate_recall(found.pairs, found, range(16), documents=10**6)
    assert estimate == pytest.approx(np.mean(times > 0), abs=0.015)
