"""The label-free estimates of recall."""

import numpy as np
import pytest

from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.graph import EDGE
from hetann_spark.core.odds.recall import Estimates, FoundPairs, estimate_recall
from hetann_spark.core.search.neighbours import pack


def estimates(chances, freedom=0, cut=0.5, is_checked=True):
    """Of pairs that every try found, among 10,000 documents."""
    edges = np.zeros(len(chances), EDGE)
    edges["pair"] = np.arange(len(edges), dtype=np.uint64) * np.uint64(2**32 + 1)
    edges["first"] = 1
    edges["times"], edges["odds"] = 16, np.log(np.divide(chances, np.subtract(1, chances)))
    calibration = Calibration(
        (10_000, 20_000), is_checked=is_checked, freedom=freedom, grounded=True
    )
    return Estimates.of(FoundPairs.of(edges, range(16)), 0, calibration, range(16), cut)


def test_the_pairs_under_the_cut_are_missing_from_the_result():
    chances = [0.999] * 900 + [0.25] * 533
    literal = estimates(chances)
    assert (literal.recall, literal.result_recall) == pytest.approx((1, 0.9), abs=0.005)
    assert literal.paired_share == pytest.approx(0.1, abs=0.001)
    assert estimates(chances, cut=0.1).result_recall == pytest.approx(0.97, abs=0.005)
    loose = estimates(chances, freedom=1)
    assert loose.result_recall < 0.7 < loose.recall < 0.9


def test_the_precision_is_the_mean_probability_if_the_odds_were_checked():
    chances = [0.999] * 100 + [0.7] * 100 + [0.25] * 100
    assert estimates(chances).precision == pytest.approx(0.85, abs=0.01)
    assert estimates(chances, is_checked=False).precision is None


def test_the_paired_share_is_not_raised_by_pairs_that_only_rivals_hold_down():
    """Each of 1,000 documents fits two others equally well."""
    edges = np.zeros(2000, EDGE)
    edges["pair"] = pack(np.arange(2000) // 2, np.arange(2000))
    edges["odds"], edges["free"] = -0.5, (0.1, 1)
    calibration = Calibration((1000, 2000), share=0.5)
    share = FoundPairs.of(edges, range(4)).recalibrated(calibration).share
    assert share == pytest.approx(2 / (1 + np.exp(0.5)), abs=0.01)


def test_there_is_no_estimate_where_most_true_pairs_look_like_accidents():
    unsure = estimates([0.999] * 100 + [0.25] * 800)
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
