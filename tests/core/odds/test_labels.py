"""People's verdicts, in the arithmetic of the odds."""

import numpy as np
import pytest

from hetann_spark.core.odds import graph, labels, result_rows
from hetann_spark.core.odds.backgrounds import backgrounds
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.weighing import weighing
from tests.core.odds.test_graph import as_edges


def weighed(scores, verdicts):
    edges = as_edges(scores)
    edges["label"] = [verdicts.get(pair, 0) for pair in sorted(scores)]
    return graph.apply(backgrounds(Calibration()) + weighing(Calibration().log_odds), edges)


def chosen(edges):
    taken = graph.select(edges[edges["odds"] > 0])
    return list(zip(graph.ends(taken, 0).tolist(), graph.ends(taken, 1).tolist(), strict=True))


def test_a_rejected_pair_makes_way_and_an_accepted_one_beats_any_rival():
    scores = {(0, 0): 0.95, (0, 1): 0.85, (0, 2): 0.05}
    assert chosen(weighed(scores, {})) == [(0, 0)]
    assert chosen(weighed(scores, {(0, 0): -1})) == [(0, 1)]
    assert chosen(weighed(scores, {(0, 2): 1})) == [(0, 2)]


def test_the_named_weights_add_up_to_the_probability():
    edges = weighed({(0, 0): 0.7, (0, 1): 0.68, (1, 1): 0.4}, {})
    links = result_rows.of_selection(graph.select(edges), Calibration())
    for link, packed in zip(links, result_rows.packed_weights(links).to_pylist(), strict=True):
        weights = result_rows.weights_of(packed)
        assert 1 / (1 + np.exp(-sum(weights.values()))) == pytest.approx(link[3], abs=0.01)
        assert weights["rivals"] < 0


def test_labels_pull_the_odds_their_way_unless_all_are_of_one_kind():
    chances = np.full(20, 0.8)
    few, most = np.arange(20) < 5, np.arange(20) < 19
    assert labels.misfit(chances - 0.1, few) < labels.misfit(chances, few)
    assert labels.misfit(chances + 0.1, most) < labels.misfit(chances, most)
    assert labels.misfit(chances, np.zeros(20, bool)) == 0


def test_each_band_of_probabilities_counts_by_its_size():
    chances, kept = np.array([0.6, 0.995]), np.array([100, 900])
    both, doubtful_only = np.array([[20, 0], [20, 5]]), np.array([[20, 0], [20, 0]])
    assert labels.implied_precision(chances, kept, both) == pytest.approx(0.95)
    assert labels.implied_precision(chances, kept, doubtful_only) is None
