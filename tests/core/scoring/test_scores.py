import random
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.core.coordinates.vectors import cosines
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.estimation import estimate_lexicon
from hetann_spark.core.scoring.calibration import Calibration
from hetann_spark.core.scoring.scores import Pruning, score
from hetann_spark.core.search.candidates import tally

pairs = st.tuples(st.sampled_from([0, 1, 2**32 - 1]), st.integers(2**32 - 4, 2**32 - 1))


@given(st.dictionaries(st.sampled_from([0, 1, 64, 127]), st.sets(pairs)))
def test_a_tally_counts_the_tries_of_each_pair(tries):
    tries = {number: [a << 32 | b for a, b in found] for number, found in tries.items()}
    times = Counter(pair for found in tries.values() for pair in found)
    expected = [(p, times[p], min(n for n in tries if p in tries[n])) for p in sorted(times)]
    seen = tally([(number, np.array(found, np.uint64)) for number, found in tries.items()])
    columns = seen.pairs.tolist(), seen.times.tolist(), seen.first.tolist()
    assert list(zip(*columns, strict=True)) == expected


@pytest.fixture(scope="module")
def vectors():
    draw = random.Random(3)
    rows = ([draw.sample(range(14), draw.randint(2, 9)) for _ in range(30)] for _ in range(2))
    bags = [featurise([pa.array(side)], "features") for side in rows]
    words = Vocabulary.merge([Vocabulary.of(one, side) for side, one in enumerate(bags)])
    nothing = Bags.empty(), Bags.empty()
    lexicon = estimate_lexicon(words, (30, 30), nothing, np.empty((0, 2), int), False)
    sides = (DocumentsWithIds.of(one, pa.array(range(30))).documents() for one in bags)
    return [lexicon.projection(side).apply(one) for side, one in enumerate(sides)]


@pytest.mark.parametrize(
    ("top_k", "min_probability", "hopeful", "hopeless"),
    [(0, 0, 12, 2), (0, 0.006, 12, 2), (0, 0.5, 12, 0), (20, 0, 20, 20), (20, 0.5, 20, 0)],
)
@pytest.mark.parametrize("threshold", [0.5, 1.4])
def test_each_left_document_keeps_its_best_pairs(
    vectors, monkeypatch, threshold, top_k, min_probability, hopeful, hopeless
):
    monkeypatch.setattr("hetann_spark.core.scoring.scores._PAIRS_AT_ONCE", 47)
    (left, right), calibration = vectors, Calibration(threshold=threshold, length_spread=0.3)
    expected = []
    for row in range(30):
        plain = cosines(left, right, np.full(30, row), np.arange(30))
        scores = calibration.scores(plain, left.lengths[row], right.lengths)
        for rank, other in enumerate(np.argsort(-scores, kind="stable").tolist()):
            limit = hopeful if calibration.log_odds(scores[other]) > -5 else hopeless
            if rank < limit and scores[other] > 0:
                expected.append(row << 32 | other)
    every = np.array([a << 32 | b for a in range(30) for b in range(30)], np.uint64)
    pruning = Pruning(top_k, min_probability)
    kept = score(tally([(0, every)]), left, right, calibration, pruning)
    assert kept.pairs.tolist() == sorted(expected)
