"""Made-up vectors stand for encoders that know the languages well, or not at all."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.in_process import Encoder, named_texts, weighed, with_encoder
from hetann_spark.core.evidence.embeddings import KnownVectors, centre_of, normalised
from hetann_spark.core.evidence.encoder import Encoded, Neighbourhood
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.recall import Estimates
from hetann_spark.core.search.neighbours import pack
from hetann_spark.settings.declared import Settings
from tests.languages import made_up_words, parallel


class Corpus:
    """Text n of both sides is a pair, for n below `paired`. Some pairs share a name."""

    def __init__(self, size, paired, named):
        left, right = parallel(2 * size, keep=0.6)
        names = made_up_words(size, 0)
        texts = [
            [
                f"{own[n + size * (side and n >= paired)]} {names[n] * (n < named)}"
                for n in range(size)
            ]
            for side, own in enumerate((left, right))
        ]
        both = [named_texts(pa.array(range(size)), pa.array(one)) for one in texts]
        self.sides, self.ids = (
            [one.documents() for one in both],
            [one.ids.to_numpy() for one in both],
        )
        self.size, self.paired = size, paired

    def encoder(self, noise, budget=10**6):
        draw = np.random.default_rng(0)
        meanings, is_single = (
            draw.normal(size=(2 * self.size, 48)),
            np.arange(self.size) >= self.paired,
        )
        own = meanings[: self.size], meanings[np.arange(self.size) + self.size * is_single]
        # Each language has a direction of its own, as in real encoders.
        vectors = [one + noise * draw.normal(size=one.shape) + draw.normal(size=48) for one in own]
        vectors = [normalised(one)[ids] for one, ids in zip(vectors, self.ids, strict=True)]
        return Encoder(lambda side, numbers: vectors[side][numbers], self.sides, budget)

    def judged(self, edges):
        """F1, and by how much the probabilities overstate the precision."""
        chosen = graph.select(edges[edges["odds"] > 0])
        left, right = (self.ids[side][graph.ends(chosen, side)] for side in (0, 1))
        is_right = (left == right) & (left < self.paired)
        excess = (graph.probabilities(chosen) - is_right).sum() / max(len(chosen), 1)
        return 2 * is_right.sum() / (len(chosen) + self.paired), excess


@pytest.fixture(scope="module")
def thin():
    """A corpus that teaches too little, and its edges without an encoder."""
    corpus = Corpus(280, 140, 70)
    return corpus, weighed(corpus.sides, Settings())[0]


def test_neighbours_find_the_pairs_that_the_tries_miss(thin):
    corpus, plain = thin
    edges, search, revision = with_encoder(corpus.encoder(0.5), Settings())
    f1, excess = corpus.judged(edges)
    assert corpus.judged(plain)[0] < 0.92 and f1 > 0.97 and abs(excess) < 0.03
    assert revision.contrast > 3
    assert search.estimates.paired_share == pytest.approx(0.5, abs=0.04)


def test_an_encoder_that_knows_nothing_changes_nothing(thin):
    corpus, plain = thin
    edges, _, revision = with_encoder(corpus.encoder(1000), Settings())
    assert revision is None and edges.tobytes() == plain.tobytes()


def test_a_poor_encoder_gets_a_small_weight_and_does_no_harm(thin):
    corpus, plain = thin
    edges, _, revision = with_encoder(corpus.encoder(1.6), Settings())
    assert 2 < revision.contrast < 3 and corpus.judged(edges)[0] >= corpus.judged(plain)[0]


def test_sure_pairs_stay_where_the_encoder_knows_only_most_of_the_texts():
    corpus = Corpus(400, 400, 200)
    noise = np.where(np.arange(400) % 5, 0.8, 2.5)[:, None]
    assert corpus.judged(with_encoder(corpus.encoder(noise), Settings())[0])[0] > 0.98


def test_a_budget_is_kept_and_spent_to_some_gain(thin):
    corpus, plain = thin
    edges, *_ = with_encoder(encoder := corpus.encoder(0.5, 300), Settings())
    assert 200 < sum(one.sum() for one in encoder.is_encoded) <= 300
    assert corpus.judged(edges)[0] > corpus.judged(plain)[0] + 0.03


@pytest.mark.parametrize(("size", "paired"), [(12, 12), (200, 200), (250, 50)])
def test_an_encoder_gives_a_start_where_nothing_is_spelt_alike(size, paired):
    corpus = Corpus(size, paired, 0)
    assert corpus.judged(with_encoder(corpus.encoder(0.4), Settings())[0])[0] > 0.95


@pytest.mark.parametrize(("paired", "noise"), [(200, 1000), (0, 0.4)])
def test_without_a_start_accidents_make_no_pairs(paired, noise):
    edges, _, revision = with_encoder(Corpus(200, paired, 0).encoder(noise), Settings())
    assert revision is None and not (edges["odds"] > 0).any()


@pytest.mark.parametrize(("size", "groups"), [(1, 1), (20, 1), (200, 20), (200, 100)])
def test_noise_makes_no_partners_where_neighbours_are_few(size, groups):
    corpus = Corpus(size, size, 0)
    own = np.arange(size, dtype="u8") % groups + 1
    corpus.sides = [replace(one, groups=own) for one in corpus.sides]
    assert with_encoder(corpus.encoder(1000), Settings(pairing="many-to-many"))[2] is None


@pytest.mark.parametrize("groups", [1, 7])
def test_neighbours_and_leads_are_those_of_comparing_all_pairs(groups):
    draw, sides = np.random.default_rng(groups), []
    for size in (60, 90):
        numbers, own = 3 * np.arange(size, dtype="u4"), np.arange(size, dtype="u8") % groups
        sides.append(
            Encoded(Documents(None, numbers, None, None, own), draw.normal(size=(size, 8)))
        )
    near = Neighbourhood.of(sides, (1, 1))
    left, right = (normalised(one.vectors - centre_of(one.vectors)) for one in sides)
    is_together = sides[0].documents.groups[:, None] == sides[1].documents.groups
    cosines = np.where(is_together, left @ right.T, -9)
    best = -np.sort(-cosines, axis=1), -np.sort(-cosines, axis=0).T
    rows, columns = np.nonzero((cosines >= best[0][:, 2:3]) | (cosines >= best[1][:, 2]))
    assert near.pairs.tolist() == pack(3 * rows, 3 * columns).tolist()
    backgrounds = (best[0][rows, 1:5] + best[1][columns, 1:5]).mean(axis=1) / 2
    assert near.leads(near.pairs)[0] == pytest.approx(
        cosines[rows, columns] - backgrounds, abs=1e-5
    )


@pytest.mark.parametrize(
    ("room", "known", "new"),
    [(59, "111111", "110101"), (58, "111011", "110001"), (1, "101010", "100000")],
)
def test_a_text_costs_once_and_a_long_one_gives_way(room, known, new):
    vectors = KnownVectors.empty().added(np.uint64([3]), np.ones((1, 2)))
    keys, costs = np.uint64([1, 2, 3, 4, 1, 5]), np.array([1, 4, 9, 50, 1, 4])
    found = ["".join(map(str, 1 * one)) for one in vectors.affordable(keys, costs, room)]
    assert found == [known, new]


def test_pairs_that_were_hidden_stay_in_the_estimate_after_a_small_budget():
    before, after = Estimates(0.9, 0.8, 0.5, 0.2), Estimates(0.95, 0.95, 0.96, 0.15, precision=0.9)
    both = after.bounded_by(before)
    assert (both.paired_share, both.result_recall) == pytest.approx((0.2, 0.72))
    assert after.bounded_by(Estimates(0.9, 0.8, None, 0.2)).result_recall is None
