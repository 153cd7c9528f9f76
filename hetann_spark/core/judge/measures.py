"""What can be measured in a pair of sentences, with what a run has learned of its languages."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.judge.languages import Languages
from hetann_spark.core.judge.lengths import Lengths
from hetann_spark.core.judge.numbers import Numbers
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.core.judge.spelling import identifiers, likeness
from hetann_spark.core.judge.stretches import odds_of_extra_end, worst_stretch
from hetann_spark.core.sentences.paths.evidence import of_each_stem
from hetann_spark.core.sentences.words.counting import Method, counted
from hetann_spark.core.sentences.words.start import first_table
from hetann_spark.core.sentences.words.table import FOLDS, Table

# No step sees all pairs, so a pair has no part in its own table. Words that met only once are
# kept: on a few thousand pairs they win back half of what that strictness costs.
_METHOD = Method(together=0, apart=2, discount=0.0, least=0.002)
_CLEAR = 2.5  # the evidence of a clear counterpart, beyond which no single word counts
_UNLIKE, _ALIKE = 0.25, 0.6  # likeness of spelling
# UTF-8 that was read as a code page, and the sign for a lost character.
_GARBLED = r"[\x{80}-\x{9f}\x{fffd}]|[ÂÃÄÅÐÑÎÏØÙ][¡-ª¬-º¼-¿ƒ†‡ˆ‰˜™€]|â€|[a-z][ÃÅÄ]"


class Measures(NamedTuple):
    """Those in the first group have a row for each side. A side's *own* words are not shared."""

    explained: Array  # the mean evidence of its own words
    unexplained: Array  # the mean evidence against the pair, of all its tokens
    lost_names: Array  # the log count of those without a counterpart that other pairs share
    stretch: Array  # how much speaks against its worst run of tokens, as a log
    copied: Array  # the share of its letters that are in shared words
    borrowed: Array  # the share of its words that belong to the other side
    letters: Array  # of its own words
    fluency: Array  # their mean log chance in its own language
    lead: Array  # by how much that is more than in the other side's
    is_garbled: Array
    is_lower_case: Array  # at its start

    score: Array  # all the evidence of the words, on a scale that hardly depends on their number
    misfit: Array  # of the lengths
    extra_end: Array  # the log of 1 + the odds that one side has a beginning or ending more
    numbers: Numbers
    identifiers: Array  # shape (2, pairs): those on both sides, and those on one


@dataclass(frozen=True)
class Reader:
    table: Table
    languages: Languages
    lengths: Lengths

    @staticmethod
    def learned(pairs: Pairs, weights: Array, model: Translations) -> "Reader":
        start, hidden = first_table(pairs.texts, model), pairs.folds == np.arange(FOLDS)[:, None]
        return Reader(
            counted(start, pairs.texts, pairs.links(weights), hidden, _METHOD),
            Languages.learned(pairs, weights),
            Lengths.learned(pairs.lengths, weights),
        )

    def measures(self, pairs: Pairs) -> Measures:
        sums, is_own = pairs.sums, pairs.is_word & ~pairs.is_shared
        own_words, letters = sums(is_own), sums((pairs.letters + 1) * is_own)
        by_table, evidence, has_counterpart = self._counterparts(pairs, is_own)
        explained = sums(np.minimum(evidence, _CLEAR) * is_own)
        against = np.where(
            has_counterpart > 0.5, -np.maximum(by_table, 1.5), 0.1 - by_table.clip(None, 0)
        )
        (gaps, variances), sizes = self.lengths.gaps(pairs.lengths), pairs.letters + 1.0
        ends = odds_of_extra_end(
            pairs.offsets, evidence, sizes, np.r_[-gaps, gaps], np.r_[variances, variances]
        )
        on_left, on_right, on_both = self.languages.usage(pairs)
        is_right, chances = pairs.owners >= len(pairs), self.languages.likelihoods(pairs)
        own, other = (sums(np.where(is_right, *one) * is_own) for one in (chances[::-1], chances))
        return Measures(
            explained=explained / (own_words + 2),
            unexplained=-sums(by_table.clip(None, 0)) / (np.diff(pairs.offsets).reshape(2, -1) + 2),
            lost_names=np.log1p(sums(on_both * (1 - has_counterpart) * is_own)),
            stretch=np.log1p(worst_stretch(pairs.offsets, against)).reshape(2, -1),
            copied=sums(pairs.letters * pairs.is_shared) / (sums(pairs.letters) + 2),
            borrowed=sums(np.where(is_right, on_left, on_right)) / (sums(pairs.is_word) + 1),
            letters=letters,
            fluency=own / np.maximum(letters, 1),
            lead=(own - other) / np.maximum(letters, 1),
            is_garbled=pairs.matching(_GARBLED),
            is_lower_case=pairs.matching(r"^\p{Ll}"),
            score=(explained / np.sqrt(own_words + 2)).mean(axis=0),
            misfit=self.lengths.misfit(pairs.lengths),
            extra_end=np.minimum(np.log1p(ends.reshape(2, -1).sum(axis=0)), 8),
            numbers=Numbers.of(pairs),
            identifiers=identifiers(pairs),
        )

    def _counterparts(self, pairs: Pairs, is_own: Array) -> tuple[Array, Array, Array]:
        """For each token: the table's evidence, that with spelling's, and its chance of one."""
        sides, layout = self.table.laid_out(pairs.texts)
        links, folds = pairs.links(np.ones(len(pairs))), pairs.folds
        found = np.concatenate(of_each_stem(links, sides, layout, folds))
        each = zip(layout.rest, sides, strict=True)
        whole = found + np.concatenate(
            [rest[folds.repeat(own.sizes), own.stems] for rest, own in each]
        )
        alike = np.clip((likeness(pairs, is_own) - _UNLIKE) / (_ALIKE - _UNLIKE), 0, 1)
        chances = np.maximum(np.maximum(found / whole, alike), pairs.is_shared)
        return np.log(whole), np.log(whole + alike * np.exp(_CLEAR)), chances
