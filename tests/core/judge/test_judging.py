"""The judge, on made-up languages that share no letter, and on the example's sentences."""

import random
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest

from hetann_spark.core.evidence.embeddings import normalised
from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.judge.encoded import with_encoder
from hetann_spark.core.judge.judge import Judge, Place
from hetann_spark.core.judge.numbers import Numbers
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.core.judge.spelling import identifiers
from hetann_spark.core.judge.unfit import faults
from hetann_spark.core.odds.sentence_tests import LANGUAGE
from tests.languages import parallel, words
from tests.sites import ENGLISH, GERMAN

TAUGHT = 1200


def pairs_of(rows):
    return Pairs.of(*(pa.array(side, pa.string()) for side in zip(*rows, strict=True)))


def learned(rows):
    return Judge.learned(pairs_of(rows), Place.unknown(len(rows)), Translations.empty())


def chances(judge, rows, support=np.nan):
    place = Place(np.full(len(rows), support * 0 + 1), np.full(len(rows), support))
    return judge.verdicts(pairs_of(rows), place).probability


@pytest.fixture(scope="module")
def rows():
    """Of unequal lengths."""
    draw, found = random.Random(0), []
    for pair in zip(*parallel(TAUGHT + 400, keep=0.95), strict=True):
        share = draw.uniform(0.4, 1)
        found.append(tuple(" ".join(one.split()[: int(share * len(one.split()))]) for one in pair))
    return found


@pytest.fixture(scope="module")
def judge(rows):
    return learned(rows[:TAUGHT])


def test_a_mined_pair_needs_both_the_search_and_its_own_words(judge, rows):
    def mined(own, searched):
        place = Place(np.full(len(own), np.nan), np.full(len(own), searched))
        return np.median(judge.verdicts(pairs_of(own), place).probability)

    names = list(zip(*(words(side)[-100:] for side in (0, 1)), strict=True))
    wrong = [(left, right) for (left, _), (_, right) in pairwise(names)]
    assert mined(rows[TAUGHT:], 0.8) > 0.5 > max(mined(rows[TAUGHT:], 0.1), mined(wrong, 0.8))


def test_a_pair_that_taught_the_judge_gains_nothing_by_it(judge, rows):
    seen, new = chances(judge, rows[:TAUGHT]), chances(judge, rows[TAUGHT:])
    assert (new >= 0.5).mean() > 0.95 and abs(seen.mean() - new.mean()) < 0.02


def test_a_corpus_of_accidents_does_not_confirm_itself(rows):
    left, right = zip(*sorted(rows[:600], key=lambda row: len(row[0])), strict=True)
    draw = random.Random(0)
    shuffled = list(zip(left, draw.sample(right, len(right)), strict=True))
    assert (chances(learned(shuffled), shuffled) >= 0.5).mean() < 0.01


@pytest.mark.parametrize(
    ("spoil", "most"),
    [
        (lambda own, other: (f"{own[0]} 182", f"{own[1]} 7924"), 0),
        (lambda own, other: (f"{own[0]} {other[0]}", own[1]), 0.2),
        (lambda own, other: (own[0], f"{other[1]} {own[1]}"), 0.2),
        (lambda own, other: (own[0], other[0]), 0),
        (lambda own, other: (own[0], own[0]), 0),
        (lambda own, other: (own[0], other[1]), 0.1),
    ],
    ids=["numbers", "more left", "more right", "language", "copy", "unrelated"],
)
def test_the_firmest_place_does_not_outvote_a_fault(judge, rows, spoil, most):
    spoilt = list(map(spoil, rows[TAUGHT:-1], rows[TAUGHT + 1 :]))
    assert (chances(judge, spoilt, support=1.0) >= 0.5).mean() <= most


def test_unknown_words_are_believed_only_where_their_neighbours_hold_them():
    rows = list(zip(ENGLISH, GERMAN, strict=True))
    judge, row = learned(rows), [("Garlic", "Zwiebel")]
    assert chances(judge, row, support=0.0) < 0.5 < chances(judge, row, support=1.0)


def test_a_text_without_its_sides_script_is_in_the_wrong_language(judge, rows):
    verdicts = judge.verdicts(pairs_of([(rows[0][0], "Off"), rows[0]]), Place.unknown(2))
    assert (verdicts.tests[LANGUAGE] < 0).tolist() == [True, False]


def test_a_verdict_does_not_depend_on_the_pairs_beside_it(judge, rows):
    some = [*rows[-40:], ("", ""), (rows[0][0], "")]
    alone = [chances(judge, [row])[0] for row in some]
    assert chances(judge, some) == pytest.approx(alone, abs=1e-6) and max(alone[-2:]) < 0.01


def test_a_long_pair_is_read_as_far_on_both_sides(judge, rows):
    long = [tuple(map(" ".join, zip(*rows[at : at + 60], strict=True))) for at in (0, 60, 120)]
    assert chances(judge, long).min() > 0.5


@pytest.mark.parametrize(
    ("left", "right", "counts"),
    [
        ("Flight 182 leaves at 21:54", "Le vol 7924 part à 23:56", (0, 3, 0)),
        ("12,500 people on 3/14/2020", "12.500 Menschen am 14.03.2020", (4, 0, 0)),
        ("25 km", "٢٥ كم", (1, 0, 0)),
        ("at 3 p.m.", "à 15 h", (0, 0, 0.5)),
        ("1.2 million", "120万", (0, 0, 0.75)),
        ("three days", "3 Tage", (0, 0, 0.5)),
        ("in the war", "im Krieg von 1870", (0, 0, 1)),
    ],
)
def test_numbers_agree_clash_or_stand_alone(left, right, counts):
    assert tuple(one[0] for one in Numbers.of(pairs_of([(left, right)]))) == counts


def test_identifiers_are_looked_for_on_the_other_side():
    pairs = pairs_of(
        [("Set MaxSize and min_size.", "maxsize と MinRows を設定"), ("Set it.", "Ja.")]
    )
    assert identifiers(pairs).tolist() == [[1, 0], [2, 0]]


def test_what_is_unfit_whatever_the_corpus():
    expected = {
        ("41", "48"): "no_words",
        ("Hello", ""): "no_words",
        ("www.example.org", "www.example.com"): "code",
        ("Rule ^/a/(.*)$ /index.php?id=$1", "Rule ^/a/(.*)$ /seite.php?id=$1"): "code",
        ("Home | News | About", "Start | Neues | Über uns"): "code",
        ("The bus was late again today.", "the bus was also late again today"): "same_text",
        ("Off | On", "On | Off"): "same_text",
        ("Set max_size to the number of rows.", "Setzen Sie max_size auf die Zeilenzahl."): None,
        ("MaxRanges Directive", "MaxRanges ディレクティブ"): None,
        ("Cat", "猫"): None,
    }
    assert dict(zip(expected, faults(pairs_of(expected)).to_pylist(), strict=True)) == expected


def test_repeats_have_one_key_and_words_are_counted_in_any_script():
    pairs = pairs_of([("Page 1.", "第1页"), ("PAGE 23", "第23页!"), ("Pa ges", "两 页")])
    assert pairs.pair_keys[0] == pairs.pair_keys[1] != pairs.pair_keys[2]
    assert pairs.word_counts[0].tolist() == [2, 2, 2] and pairs.word_counts[1, 0] == 2


def test_an_encoder_counts_only_if_it_tells_pairs_from_accidents():
    left, noise = normalised(np.random.default_rng(0).normal(size=(200, 64))).reshape(2, 100, 64)
    is_true, before, meaning = np.arange(100) < 90, np.full(100, 0.6), np.ones(100)
    right = np.where(is_true[:, None], left + 0.3 * noise, noise)
    after, contrast = with_encoder(np.stack([left, right]), is_true, before, meaning)
    assert contrast > 3 and after[is_true].min() > 0.5 > after[~is_true].max()
    after, contrast = with_encoder(np.stack([left, noise]), is_true, before, meaning)
    assert contrast == 0 and after == pytest.approx(before)
