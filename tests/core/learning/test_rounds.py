"""Learning and the search in one process, on generated languages."""

import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.in_process import learn, weighed
from experiments.generated import gold_of
from hetann_spark.core.arrays.threads import threaded_map
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning import bootstrap, recount, sample
from hetann_spark.core.learning.counting.alignment import align
from hetann_spark.core.learning.counting.counts import COUNTED, Counts
from hetann_spark.core.learning.counting.estimation import estimate_lexicon
from hetann_spark.core.learning.rounds import Learner
from hetann_spark.core.odds import graph
from hetann_spark.core.scoring import scores
from hetann_spark.core.scoring.scorer import Scorer, Scoring
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.core.start.links import Start
from hetann_spark.settings.declared import Settings
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import side_rows
from tests.languages import documents

TEXT = {"kind": "text", "coordinates": 1500, "features": 25, "alike": 0.15}


@pytest.fixture(autouse=True)
def without_word_statistics(monkeypatch):
    """They are slow, and have tests of their own."""
    monkeypatch.setattr(bootstrap, "_FEWEST_DOCUMENTS", 10**9)


def generated(recipe):
    return [documents(side_rows(recipe, side)["text"].to_pylist()) for side in ("left", "right")]


def features_of(sides):
    tokens = Vocabulary.merge([Vocabulary.of(one.bags, side) for side, one in enumerate(sides)])
    return Features.of(tokens, (len(sides[0]), len(sides[1])), "words")


def test_threads_learn_the_same_as_one_core(monkeypatch):
    monkeypatch.setattr(scores, "_PAIRS_AT_ONCE", 97)
    monkeypatch.setattr(scores, "_SCORED_AT_ONCE", 501)
    sides = tuple(generated(Recipe(**TEXT, documents=300)))
    no_seeds = np.empty(0, np.uint64), Start()
    learner = Learner(sides, features_of(sides), *no_seeds, "sparse", False, 0)
    start = learner.begin()
    alone = learner.advance(start)
    with threaded_map() as each:
        learner = replace(learner, each=each)
        together = learner.advance(learner.begin())

    assert alone.confident[1] > 1.2 * alone.confident[0]
    assert together.lexicon.overlap.tolist() == alone.lexicon.overlap.tolist()
    assert (
        together.scoring.translations.links.tobytes() == alone.scoring.translations.links.tobytes()
    )
    assert together.weights.tolist() == alone.weights.tolist()


@pytest.mark.parametrize("paired", [0.08, 0.4, 1.0])
def test_probabilities_and_estimates_hold_at_any_paired_share(paired):
    recipe = Recipe(**TEXT, documents=3000, paired=paired)
    edges, search = weighed(generated(recipe), Settings())
    chosen, gold = graph.select(edges), gold_of(recipe)
    chances = graph.probabilities(chosen)
    is_true = np.isin(chosen["pair"][chances >= 0.5], gold)
    assert 2 * is_true.sum() / (len(is_true) + len(gold)) > 0.85
    assert chances[chances >= 0.5].mean() == pytest.approx(is_true.mean(), abs=0.07)
    assert search.estimates.paired_share == pytest.approx(paired, rel=0.15)
    assert search.estimates.result_recall == pytest.approx(is_true.sum() / len(gold), abs=0.1)


def test_unrelated_collections_confirm_no_pairs():
    edges, search = weighed(generated(Recipe(**TEXT, documents=2000, paired=0)), Settings())
    assert (graph.probabilities(edges) >= 0.5).sum() <= 20
    assert not search.calibration.grounded


@pytest.mark.parametrize("meetings", [10**9, 10**5])
def test_pairs_from_outside_the_sample_are_counted_once_in_any_shards(monkeypatch, meetings):
    recipe = Recipe(**TEXT | {"coordinates": 6000}, documents=4000, paired=0.5)
    sides = generated(recipe)
    monkeypatch.setattr(sample, "SAMPLE_DOCUMENTS", 2000)
    monkeypatch.setattr(recount, "MOST_MEETINGS", meetings)
    counted, features = learn(sides, Settings())
    monkeypatch.setattr(bootstrap, "_MOST_SHARE", 0)
    alone, _ = learn(sides, Settings())
    gold = tuple(one.take(rows) for one, rows in zip(sides, unpack(gold_of(recipe)), strict=True))
    truth = align(features, gold, np.ones(2000), Start().translations)
    seen = [one.stems["seen"].sum() for one in (counted.scoring.translations, truth)]
    assert 0.8 < seen[0] / seen[1] < 1
    assert len(counted.lexicon) > 1.2 * len(alone.lexicon)


def test_no_more_than_a_bounded_number_of_links_comes_back(monkeypatch):
    monkeypatch.setattr(recount, "MOST_LINKS", 6)
    links = np.zeros(10, COUNTED)
    links["key"], links["meetings"], links["votes"] = np.arange(10), 1, 1
    links["counts"] = np.arange(10)[:, None] / 100
    part = Counts(links, np.array([4]), np.array([[1.0, 2.0]]))
    assert not len(recount.merged_range([part], 2).links)  # each is one pair's accident
    merged = recount.merged_range([part, part], 2)
    assert merged.links["key"].tolist() == [7, 8, 9] and merged.sightings.tolist() == [[2, 4]]
    assert merged.links["counts"][:, 0] == pytest.approx([0.14, 0.16, 0.18])


def test_a_few_strangers_among_clear_pairs_are_not_paired_for_being_left_over():
    recipe = Recipe(**TEXT | {"alike": 0.6}, documents=80, paired=0.9)
    edges, _ = weighed(generated(recipe), Settings())
    is_true = np.isin(edges["pair"][edges["odds"] > 0], gold_of(recipe))
    assert is_true.all() and len(is_true) >= 70


def test_a_wrong_training_pair_does_not_confirm_itself():
    """A tenth of the pairs are wrong. Half of those teach the table, and gain nothing by it."""
    recipe = Recipe(**TEXT, documents=1000)
    sides, gold = generated(recipe), gold_of(recipe)
    rows = (gold >> np.uint64(32)).astype(int), gold.astype(np.uint32).astype(int)
    rows[1][:100] = np.roll(rows[1][:100], 1)
    features, nothing = features_of(sides), Start()
    pairs = tuple(one.take(own[50:]) for one, own in zip(sides, rows, strict=True))
    table = align(features, pairs, np.ones(950), nothing.translations)
    lexicon = estimate_lexicon(features, (pairs[0].bags, pairs[1].bags), nothing, False)
    scorer = Scorer.of(features, lexicon, Scoring(table, (0, 1, 0, 0)))
    left, right = (scorer.vectors(side, one) for side, one in enumerate(sides))
    found = scorer.scores(left, right, rows, np.zeros(1000))
    assert found[50:100].mean() == pytest.approx(found[:50].mean(), abs=0.03)
    assert found[100:].mean() > 2 * found[:100].mean()


def test_inflected_forms_that_were_never_seen_are_translated_by_their_stems():
    draw = random.Random(1)
    stems = [
        ["".join(draw.choices(letters, k=6)) for _ in range(150)]
        for letters in ("abcdefghi", "клмнопрст")
    ]
    meanings = [draw.sample(range(150), 8) for _ in range(400)]

    def inflected(side, letters):
        endings = ("".join(draw.choices(letters, k=4)) for _ in range(10_000))
        return documents(
            [" ".join(stems[side][m] + next(endings) for m in row) for row in meanings]
        )

    sides = inflected(0, "abcdefghi"), inflected(1, "клмнопрст")
    features, known = features_of(sides), np.arange(200, dtype=np.uint64) * np.uint64(2**32 + 1)
    learned = Learner(sides, features, known, Start(), "sparse", False, 0).begin()
    found = learned.training[learned.weights > 0.5]
    assert (found >> np.uint64(32) == found.astype(np.uint32)).sum() >= 398
