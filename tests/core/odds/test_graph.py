import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.core.odds import graph, result_rows
from hetann_spark.core.odds.backgrounds import backgrounds
from hetann_spark.core.odds.calibration import Calibration, Scale
from hetann_spark.core.odds.weighing import weighing
from hetann_spark.core.odds.weights import Weights

ends = st.tuples(st.integers(0, 5), st.integers(0, 5))
graphs = st.dictionaries(ends, st.sampled_from([0.1, 0.4, 0.5, 0.9]), max_size=20)
copy_counts = st.lists(st.integers(1, 3), min_size=12, max_size=12)


def as_edges(scores, copies=(1,) * 12):
    edges = np.zeros(len(scores), graph.EDGE)
    for edge, ((left, right), score) in zip(edges, sorted(scores.items()), strict=True):
        edge["pair"], edge["score"], edge["odds"] = left << 32 | right, score, score
        edge["copies"] = copies[left], copies[6 + right]
    edges["is_read"] = True
    return edges


def rows(chosen):
    return sorted(
        zip(map(tuple, chosen["document"].tolist()), chosen["copy"].tolist(), strict=True)
    )


@given(graphs, copy_counts)
def test_selection_is_greedy_in_one_piece_and_in_rounds(scores, copies):
    free, expected = [list(range(count)) for count in copies], []
    for left, right in sorted(scores, key=lambda pair: (-scores[pair], pair)):
        count = min(len(free[left]), len(free[6 + right]))
        taken = ([free[end].pop() for _ in range(count)] for end in (left, 6 + right))
        expected += [((left, right), list(pair)) for pair in zip(*taken, strict=True)]
    at_once = graph.select(as_edges(scores, copies))
    assert rows(result_rows.of_selection(at_once, Calibration())) == sorted(expected)

    edges, chosen = as_edges(scores, copies), []
    while len(edges):
        edges = graph.apply(graph.selection_round(), edges)
        chosen.append(edges[edges["taken"] > 0])
        edges = edges[edges["taken"] == 0]
    assert rows(result_rows.of_selection(graph.join(chosen), Calibration())) == sorted(expected)


@given(graphs, copy_counts, st.integers(1, 20))
def test_every_left_copy_gets_its_best_k(scores, copies, count):
    top = result_rows.of_top(
        graph.best_of_left(as_edges(scores, copies), count), count, Calibration()
    )
    assert len({str(row) for row in rows(top)}) == len(top)
    for left in range(6):
        own = [r for (a, r) in sorted(scores, key=lambda p: (-scores[p], p)) if a == left]
        best = Counter([right for right in own for _ in range(copies[6 + right])][:count])
        for copy in range(copies[left]):
            is_own = (top["document"][:, 0] == left) & (top["copy"][:, 0] == copy)
            assert Counter(top["document"][is_own, 1].tolist()) == best


def test_probabilities_on_a_tree_are_those_of_summing_over_all_matchings():
    scores = {(0, 0): 0.8, (0, 1): 0.78, (1, 1): 0.85, (1, 2): 0.6, (2, 2): 0.55, (3, 0): 0.7}
    calibration = Calibration(weights=Weights(constant=-6 * 0.7, closeness=6))
    odds = {pair: math.exp(6 * (-math.log(1.03 - score) - 0.7)) for pair, score in scores.items()}
    matchings = {
        chosen: math.prod(odds[pair] for pair in chosen)
        for size in range(5)
        for chosen in combinations(scores, size)
        if len({a for a, _ in chosen}) == len({b for _, b in chosen}) == size
    }
    total = sum(matchings.values())
    exact = [sum(w for m, w in matchings.items() if pair in m) / total for pair in sorted(scores)]
    weighed = graph.apply(weighing(calibration.log_odds), as_edges(scores))
    assert graph.probabilities(weighed) == pytest.approx(exact, abs=1e-5)


def test_documents_far_apart_are_weighed_like_close_ones():
    """Tables over four billion numbers would not fit in memory."""
    close = as_edges({(0, 0): 0.8, (0, 1): 0.78, (1, 1): 0.85})
    apart = close.copy()
    apart["pair"] *= 4_000_000_000
    steps = [*weighing(Calibration().log_odds), *graph.selection_round()]
    close, apart = graph.apply(steps, close), graph.apply(steps, apart)
    assert apart[["odds", "taken"]].tolist() == close[["odds", "taken"]].tolist()
    assert close["taken"].sum() >= 1


@given(graphs)
def test_a_background_is_the_mean_of_the_next_four_scores_with_usual_ones_filled_in(scores):
    edges = graph.apply(backgrounds(Calibration(scale=Scale(usual_rival=0.3))), as_edges(scores))
    for edge, pair in zip(edges, sorted(scores), strict=True):
        for side in (0, 1):
            own = sorted((s for p, s in scores.items() if p[side] == pair[side]), reverse=True)
            own += [min(own[-1], 0.3)] * 4
            assert edge["background"][side] == pytest.approx(np.mean(own[1:5]))
