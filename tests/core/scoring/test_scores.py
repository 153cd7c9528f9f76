import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetann_spark.core.coordinates.vectors import cosines
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import DocumentsWithIds
from hetann_spark.core.features.extract import featurise
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.counting.estimation import estimate_lexicon
from hetann_spark.core.scoring.pruning import Pruning
from hetann_spark.core.scoring.scorer import COSINE_ONLY, Scorer, Scoring, weights_after
from hetann_spark.core.scoring.scores import Shortlists
from hetann_spark.core.search.candidates import tally
from hetann_spark.core.start.links import Start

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
def scored():
    draw = random.Random(3)
    words = [f"{a}{b}" for a in ("stati", "opera", "inter", "x") for b in ("on", "c", "onal", "um")]
    rows = ([" ".join(draw.sample(words, draw.randint(2, 9))) for _ in range(30)] for _ in "lr")
    bags = [featurise([pa.array(side)], "words") for side in rows]
    tokens = Vocabulary.merge([Vocabulary.of(one, side) for side, one in enumerate(bags)])
    features, nothing = Features.of(tokens, (30, 30), "words"), (Bags.empty(), Bags.empty())
    lexicon = estimate_lexicon(features, nothing, Start(), False)
    scorer = Scorer.of(features, lexicon, Scoring(weights=weights_after(0, 0, False)))
    sides = (DocumentsWithIds.of(one, pa.array(range(30))).documents() for one in bags)
    left, right = (scorer.vectors(side, one) for side, one in enumerate(sides))
    return scorer, left.weighted(scorer.weights), right


@pytest.mark.parametrize(
    ("top_k", "min_probability", "kept", "hopeless"),
    [(0, 0, 8, 2), (0, 0.006, 8, 2), (0, 0.5, 8, 0), (20, 0, 20, 20), (20, 0.5, 20, 0)],
)
@pytest.mark.parametrize("floor", [0.2, 0.75])
@pytest.mark.parametrize(("pieces", "afforded"), [(1, 0), (7, 0), (7, 3), (7, 12)])
def test_each_left_document_keeps_the_best_scores_among_its_best_cosines(
    scored, monkeypatch, pieces, afforded, floor, top_k, min_probability, kept, hopeless
):
    monkeypatch.setattr("hetann_spark.core.scoring.scores._PAIRS_AT_ONCE", 47)
    (scorer, left, right), expected = scored, []
    for row in range(30):
        rows = np.full(30, row), np.arange(30)
        plain = cosines(left, right, *rows).astype(np.float32)
        order = np.argsort(-plain, kind="stable")
        is_hopeful = (plain > floor) | (np.argsort(order) < afforded)
        worth = scorer.scores(left, right, rows, plain) - ~is_hopeful
        listed = [
            other
            for rank, other in enumerate(order.tolist())
            if plain[other] and rank < (max(afforded, kept) if is_hopeful[other] else hopeless)
        ]
        expected += [row << 32 | b for b in sorted(listed, key=lambda b: (-worth[b], b))[:kept]]
    shortlists = Shortlists(left, scorer, Pruning(top_k, min_probability, floor, afforded))
    for piece in reversed(range(pieces)):
        own = [a << 32 | b for a in range(30) for b in range(piece, 30, pieces)]
        shortlists.add(tally([(0, np.array(own, np.uint64))]), right)
    assert shortlists.edges()["pair"].tolist() == sorted(expected)


def test_a_pair_is_scored_once_and_counted_each_time(scored, monkeypatch):
    scorer, left, right = scored
    found = tally([(1, np.array([a << 32 | b for a in range(30) for b in range(8)], np.uint64))])
    first = Shortlists(left, scorer, Pruning()).add(found, right).edges()
    monkeypatch.delattr(Scorer, "scores")
    again = Shortlists(left, scorer, Pruning(), earlier=first.copy()).add(found, right).edges(5)
    assert len(first) > 200 and (again["times"] == 2).all() and (again["first"] == 1).all()
    assert again[["pair", "score"]].tolist() == first[["pair", "score"]].tolist()


def test_batches_keep_the_same_best_cosines_as_one_batch(scored):
    _, left, right = scored
    scorer, edges = replace(scored[0], view_weights=COSINE_ONLY), None
    everything = np.array([a << 32 | b for a in range(30) for b in range(30)], np.uint64)
    for pairs in np.array_split(np.random.default_rng(0).permutation(everything), 3):
        shortlists = Shortlists(left, scorer, Pruning(), earlier=edges)
        edges = shortlists.add(tally([(1, pairs)]), right).edges()
    at_once = Shortlists(left, scorer, Pruning()).add(tally([(1, everything)]), right).edges()
    assert edges["pair"].tolist() == at_once["pair"].tolist()


def test_the_spelling_view_is_the_cosine_of_letter_windows():
    texts = ["Colombo port port", "harbour"], ["Kolombo Porto", "colon harbor"]
    bags = [featurise([pa.array(side)], "words") for side in texts]
    tokens = Vocabulary.merge([Vocabulary.of(one, side) for side, one in enumerate(bags)])
    features, nothing = Features.of(tokens, (2, 2), "words"), (Bags.empty(), Bags.empty())
    lexicon = estimate_lexicon(features, nothing, Start(), False)
    scorer = Scorer.of(features, lexicon, Scoring(weights=(0, 0, 1, 0)))
    sides = (DocumentsWithIds.of(one, pa.array(["a", "b"])).documents() for one in bags)
    left, right = (scorer.vectors(side, one) for side, one in enumerate(sides))

    def windows(words):
        padded = [f" {word} " for word in words]
        return Counter(
            w[at : at + n] for w in padded for n in (3, 4) for at in range(len(w) - n + 1)
        )

    rates = [windows(set(" ".join(side).lower().split())) for side in texts]

    def vector(text):
        rarity = {
            g: -np.log(1 - np.exp(-max(one[g] for one in rates) / 3)) for g in sum(rates, Counter())
        }
        own = windows(text.lower().split())
        values = np.array([(1 + np.log(own[g])) * w if own[g] else 0 for g, w in rarity.items()])
        return values / np.linalg.norm(values)

    expected = [vector(a) @ vector(b) for a in texts[0] for b in texts[1]]
    views = scorer.views(left, right, np.divmod(np.arange(4), 2), np.zeros(4))
    assert views[:, 2] == pytest.approx(expected, abs=0.01)
    assert expected[0] > 0.4
