"""The chance that each side of a pair is a whole translation of the other, in the right language.

All that it knows of two languages is learned from a sample of the pairs that it is to judge.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.special import expit, logit

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.judge.measures import Measures, Reader
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.core.judge.signs import Usual
from hetann_spark.core.judge.statistics import quantile, separating, shift_of_prior
from hetann_spark.core.judge.unfit import faults
from hetann_spark.core.odds.sentence_tests import FITTED, LANGUAGE, MEANING, NUMBERS, WHOLE, Tests

_MEASURED = 4000  # pairs of the sample that tell what is usual
_ACCIDENTS, _PRIOR_PAIRS = 0.15, 10  # their share, where a few pairs tell nothing else
_MOST_EVIDENCE = 8.0
# The log-odds that a link is no accident, where nothing holds it in place, and where all does.
_LOOSE, _HELD = -2.5, 5.0
# How far a run of good or bad pairs may move each test's log-odds, and how far a link's place.
_MOST_SHIFT = {MEANING: 1.5, WHOLE: 1.5, NUMBERS: 0.0, LANGUAGE: 1.5}
_OF_PLACE = {MEANING: 1.5, WHOLE: 0.5, NUMBERS: 0.0, LANGUAGE: 0.0}
# Of a mined pair. Regressions on three mining corpora gave 0.30 to 0.38 for the first. The others
# were chosen with those and two sites in view.
_OF_MINED_WORDS, _USUAL_MINED_WORDS, _OF_SHORTNESS = 0.3, 5.0, 2.0


class Place(NamedTuple):
    """What the aligner says of each pair. NaN where it was not aligned."""

    probability: Array
    support: Array  # of a mined pair, which has no `probability`, that of the search

    @staticmethod
    def unknown(count: int) -> "Place":
        return Place(np.full(count, np.nan), np.full(count, np.nan))


class Verdicts(NamedTuple):
    probability: Array
    tests: dict[str, Array]  # the log-odds of passing each
    words: Array  # the log of how much likelier its words are if it is true than by accident


@dataclass(frozen=True)
class Judge:
    reader: Reader
    usual: Usual
    line: Array  # from a pair's `score` to the `words` of its verdict
    accidents: float  # the share of the pairs whose sides have nothing to do with each other
    tests: Tests  # with their constants moved to suit the run

    @staticmethod
    def learned(pairs: Pairs, place: Place, model: Translations, tests: Tests = FITTED) -> "Judge":
        """`model` is what a match has learned from whole documents. It may be empty."""
        weights = teaching(pairs) * np.nan_to_num(place.probability, nan=1)
        reader = Reader.learned(pairs, weights, model)
        at = np.lexsort((mix(pairs.pair_keys), weights == 0))[:_MEASURED]
        pairs, weights = _recombined(pairs, at, at), weights[at]
        own = reader.measures(pairs)
        line, accidents = _beside_accidents(reader, pairs, own, weights)
        weights = weights * expit(line[0] + line[1] * own.score - logit(accidents))
        usual = Usual.of(own, weights)
        signs, moved = usual.signs(own), {}
        for name, test in tests.items():
            shift = shift_of_prior(test.odds(signs), weights, test.passing, _MOST_SHIFT[name])
            moved[name] = replace(test, constant=test.constant + shift)
        return Judge(reader, usual, line, accidents, moved)

    def verdicts(self, pairs: Pairs, place: Place) -> Verdicts:
        own = self.reader.measures(pairs)
        signs = self.usual.signs(own)
        is_mined = np.isnan(place.probability) & ~np.isnan(place.support)
        held = np.where(is_mined, 0, np.nan_to_num(2 * place.support - 1))
        tests = {name: one.odds(signs) + _OF_PLACE[name] * held for name, one in self.tests.items()}
        is_untranslated = np.equal(*pairs.keys) | self.reader.languages.lacks_script(pairs)
        tests[LANGUAGE][is_untranslated] = -_MOST_EVIDENCE
        words = np.clip(self.line[0] + self.line[1] * own.score, -_MOST_EVIDENCE, _MOST_EVIDENCE)
        prior = np.nan_to_num(_LOOSE + (_HELD - _LOOSE) * place.support, nan=-logit(self.accidents))
        mined = _mined_odds(place.support, words, np.min(pairs.word_counts, axis=0))
        chance = expit(np.where(is_mined, mined, prior + words))
        chance *= expit(list(tests.values())).prod(axis=0)
        chance *= np.nan_to_num(place.probability, nan=1)  # with other borders it is not whole
        return Verdicts(chance, tests, words)


def _mined_odds(searched: Array, words: Array, lengths: Array) -> Array:
    """The search has read the same words, so they only correct its log-odds.

    A short pair tells least: two unknown names may meet because neither has a better partner.
    """
    odds = logit(searched.clip(1e-3, 1 - 1e-3)) + _OF_MINED_WORDS * (words - _USUAL_MINED_WORDS)
    return odds - _OF_SHORTNESS / np.maximum(lengths, 1)


def teaching(pairs: Pairs) -> Array:
    """How much each pair counts in learning: its repeats share one weight, and junk has none."""
    groups = np.unique(pairs.pair_keys, return_inverse=True)[1]
    return faults(pairs).is_null().to_numpy(zero_copy_only=False) / np.bincount(groups)[groups]


def _recombined(pairs: Pairs, left: Array, right: Array) -> Pairs:
    texts: pa.Array = pairs.written
    return Pairs.of(texts.take(left), texts.take(right + len(pairs)))


def _beside_accidents(
    reader: Reader, pairs: Pairs, own: Measures, weights: Array
) -> tuple[Array, float]:
    """`line` and `accidents`, from decoys: the sides of different pairs put together.

    Both pairs are of one fold, so that a decoy too is read by a table that has seen neither side.
    """
    order = np.lexsort((pairs.lengths.sum(axis=0), pairs.folds, weights == 0))
    decoys = reader.measures(_recombined(pairs, order, np.roll(order, 1))).score
    decoy_weights = weights[order] * np.roll(weights[order], 1)

    # The words of a small corpus may say nothing, so the lengths help to count its accidents:
    # half of them are worse than the median decoy of any length.
    any_lengths = np.stack([pairs.lengths[0], np.roll(pairs.lengths[1], 1)])
    median = quantile(decoys - reader.lengths.misfit(any_lengths)[order] / 2, decoy_weights)
    worse = weights @ (own.score - own.misfit / 2 < median)
    accidents = min((2 * worse + _PRIOR_PAIRS * _ACCIDENTS) / (weights.sum() + _PRIOR_PAIRS), 0.99)

    true = weights
    for _ in range(4):
        line = separating(own.score, decoys, true, decoy_weights)
        true = weights * expit(line[0] + line[1] * own.score - logit(accidents))
    return line, float(accidents)
