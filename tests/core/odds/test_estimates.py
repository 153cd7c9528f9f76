"""The label-free estimates of recall."""

import numpy as np
import pytest

from hetann_spark.core.odds.calibration import Calibration, Profile
from hetann_spark.core.odds.graph import EDGE
from hetann_spark.core.odds.recall import Estimates, FoundPairs, estimate_recall


def estimates(chances, closeness, cut=0.5):
    """Of pairs that every try found, among 10,000 documents."""
    edges = np.zeros(len(chances), EDGE)
    edges["pair"] = np.arange(len(edges), dtype=np.uint64) * np.uint64(2**32 + 1)
    edges["first"] = 1
    edges["times"], edges["odds"] = 16, np.log(np.divide(chances, np.subtract(1, chances)))
    profile = Profile(0.1, 0.2, 0.5, 0.1, 0.6, closeness, 0.3)
    calibration = Calibration((10_000, 20_000), profile=profile, grounded=True)
    return Estimates.of(FoundPairs.of(edges, range(16)), 0, calibration, range(16), cut)


def test_the_pairs_under_the_cut_are_missing_from_the_result():
    chances = [0.999] * 900 + [0.25] * 400
    literal = estimates(chances, closeness=1.0)
    assert (literal.recall, literal.result_recall) == pytest.approx((1, 0.9), abs=0.005)
    assert literal.paired_share == pytest.approx(0.1, abs=0.001)
    assert estimates(chances, 1.0, cut=0.1).result_recall == pytest.approx(1, abs=0.005)
    loose = estimates(chances, closeness=0.6)
    assert loose.result_recall < 0.7 < loose.recall < 0.9


def test_there_is_no_estimate_where_most_true_pairs_look_like_accidents():
    unsure = estimates([0.999] * 100 + [0.25] * 800, closeness=1.0)
    assert unsure.result_recall is None
    assert "--dictionary" in unsure.obstacle


@pytest.mark.parametrize("joined", [0, 0.6])
@pytest.mark.parametrize("shape", [(2, 4), (1.2, 1), (20, 80)])
def test_recall_is_estimated_for_pairs_of_unequal_difficulty(shape, joined):
    random = np.random.default_rng(1)
    times = random.binomial(16, random.beta(*shape, 100_000))
    is_joined = random.random(len(times)) < joined
    times += is_joined
    edges = np.zeros((times > 0).sum(), EDGE)
    edges["first"] = ~is_joined[times > 0]
    edges["times"], edges["odds"] = times[times > 0], 30
    edges["pair"] = np.arange(len(edges), dtype=np.uint64) << np.uint64(32)
    estimate = estimate_recall(FoundPairs.of(edges, range(16)), range(16), unmatched=10**6)
    assert estimate == pytest.approx(np.mean(times > 0), abs=0.015)
