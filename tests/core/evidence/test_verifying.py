"""Reading a pair tells a translation from a look-alike. All without Spark."""

import random

import numpy as np
import pytest

from benchmarks.in_process import learn, weighed
from hetann_spark.core.evidence.order import ANY_ORDER
from hetann_spark.core.evidence.reading import READ
from hetann_spark.core.evidence.verifier import KINDS
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.weighing import weigh_whole
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.settings.declared import Settings
from tests.languages import documents, made_up_words, matched, same

WORDS = made_up_words(3000, seed=1)


def drawn(count, words, seed=0):
    draw = random.Random(seed)
    return [draw.sample(WORDS, words) for _ in range(count)]


def evidence(left, right, others):
    """Of the first left text with each of `others`, by a model of the two collections."""
    sides = [documents([" ".join(one) for one in side]) for side in (left, right + others)]
    fitted, features = learn([sides[0], sides[1].take(np.arange(len(right)))], Settings())
    scorer = Scorer.of(features, fitted.lexicon, fitted.scoring)
    vectors = [scorer.vectors(side, one) for side, one in enumerate(sides)]
    rows = np.zeros(len(others), int), len(right) + np.arange(len(others))
    found = dict(zip(KINDS, scorer.evidence(*vectors, rows).T, strict=True))
    return found, fitted.scoring.expected


def test_the_same_words_in_another_order_count_against_a_pair():
    texts = drawn(200, 20)
    shuffled = random.Random(1).sample(texts[0], 20)
    found, _ = evidence(texts, texts, [texts[0], shuffled])
    assert found["order"][0] > 0 > found["order"][1]
    assert found["words"][0] == pytest.approx(found["words"][1], abs=0.01)


def test_a_collection_whose_order_says_nothing_learns_that():
    texts, draw = drawn(200, 20), random.Random(1)
    shuffled = [draw.sample(one, 20) for one in texts]
    found, expected = evidence(texts, shuffled, [texts[0], shuffled[0]])
    assert expected.jump == ANY_ORDER and not found["order"].any()


def test_a_long_document_is_read_to_its_end():
    texts = drawn(60, 3 * READ)
    other_end = texts[0][: 2 * READ] + drawn(1, READ, seed=2)[0]
    found, _ = evidence(texts, texts, [texts[0], other_end])
    assert found["words"][1] > found["words"][0] + 3


def in_sentences(words, size=8):
    return [word + "." * (at % size == size - 1) for at, word in enumerate(words)]


def test_a_retelling_shares_sentences_where_a_text_on_the_same_subject_shares_words():
    texts, others = drawn(200, 48), drawn(1, 32, seed=5)[0]
    scattered = random.Random(2).sample(texts[0][::3] + others, 48)
    texts = list(map(in_sentences, texts))
    found, _ = evidence(
        texts, texts, [in_sentences(others) + texts[0][:16], in_sentences(scattered)]
    )
    assert found["aligned"][0] > found["aligned"][1] + 5


def test_gaps_in_one_sentence_are_worse_than_as_many_all_over_the_text():
    texts, others = list(map(in_sentences, drawn(200, 48))), drawn(1, 6, seed=5)[0]
    together, apart = texts[0].copy(), texts[0].copy()
    together[:6], apart[::8] = others, others
    found, _ = evidence(texts, texts, [together, apart])
    assert found["worst"][0] > found["worst"][1] + 0.5
    assert found["words"][0] == pytest.approx(found["words"][1], rel=0.2)


def test_numbers_clash_only_if_both_sides_have_some_of_their_own():
    texts = drawn(100, 12)
    texts[0] += ["7", "2020", "31"]
    texts[1] += ["2021", "8", "1", "2"]
    words = texts[0][:12]
    others = [
        words + own for own in (["31", "7", "2020"], ["7"], ["7", "2021", "31", "8"], ["1", "2"])
    ]
    assert evidence(texts, texts, others)[0]["clashes"].tolist() == [0, 0, 1, 2]


def test_the_same_notice_with_other_numbers_is_no_pair():
    draw, left, right = random.Random(3), [], []
    for number, town in enumerate(made_up_words(400, seed=4)):
        count, year, change = draw.randint(1000, 9999), draw.randint(1950, 2000), number >= 300
        forms = [
            (
                "In {1} the school of {0} had {2:,} books.",
                "{1} hatte die Schule in {0} {2} Bücher.",
            ),
            ("{0} sold {2} tickets during {1}.", "{0} verkaufte {2} Karten im Jahr {1}."),
        ][number % 2]
        left.append(forms[0].format(town, year, count))
        right.append(forms[1].format(town, year + 7 * change, count + 113 * change))
    found = matched(left, right)
    assert len(found ^ same(300)) <= 15


def test_a_document_that_fits_four_others_equally_gets_a_quarter_each_at_most():
    texts, towns = [" ".join(one) for one in drawn(150, 6)], ("qa1", "qb2", "qc3", "qd4")
    right = texts[:120]
    right += [f"{text} {town}" for text in texts[120:] for town in towns]
    edges, search = weighed([documents(texts), documents(right)], Settings())
    # The four also meet strangers by chance, whose scores would set them a little apart.
    edges["background"][:, 1] = search.calibration.scale.usual_rival
    edges = weigh_whole(search.calibration, edges)
    chances, is_tied = graph.probabilities(edges), graph.ends(edges, 0) >= 120
    assert chances[is_tied].max() < 0.26
    assert (chances[~is_tied] > 0.9).sum() == 120
