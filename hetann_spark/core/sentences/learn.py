"""Learn an aligner from the pairs themselves: align them, count the likely links, and repeat."""

from dataclasses import replace

import numpy as np

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.evidence.translation import Translations
from hetann_spark.core.sentences.align import Aligner
from hetann_spark.core.sentences.links import Links
from hetann_spark.core.sentences.paths.form import Form
from hetann_spark.core.sentences.pieces.texts import Sides, Texts
from hetann_spark.core.sentences.words.counting import Method, counted, near_folds
from hetann_spark.core.sentences.words.start import first_table

_ROUNDS = 6
_SETTLED = 0.05  # a round that adds less than this share to the paths' log weight is the last
_LEAST = 0.2  # the probability of a link that teaches the table
_FIRST, _LATER = Method(together=0, apart=2), Method(together=3, apart=0)


def learn(texts: Texts, model: Translations) -> Aligner:
    """`model` is what a match has learned from the whole documents. It may be empty."""
    start, sides = first_table(texts, model), texts.sides
    firsts = [Aligner(start, Form.start(sides, ratio)) for ratio in _ratios(sides)]
    aligner, weighed = max(((one, one.weigh(texts)) for one in firsts), key=lambda c: c[1].total)
    for done in range(_ROUNDS):
        # Where lengths and spelling tell little, only the words can show that a pair is true.
        # So at first all pairs teach.
        before, teachers = weighed.total, weighed.in_order if done else weighed.if_true
        teachers = Links.join([teachers, weighed.moved.links])
        likely = _once_each(teachers, sides).where(teachers.values >= _LEAST).two_sided()
        table = counted(start, texts, likely, near_folds(texts, likely), _LATER if done else _FIRST)
        form = aligner.form.learned(texts, _once_each(weighed.links, sides))
        aligner = Aligner(table, form, weighed.rates)
        weighed = aligner.weigh(texts)
        if done and weighed.total - before < _SETTLED * abs(before):
            break
    return replace(aligner, rates=weighed.rates)


def _ratios(sides: Sides) -> list[float]:
    """Guesses at the log ratio of a link's lengths.

    That of the documents misleads where passages are missing, and that of the sentences where one
    language splits more.
    """
    left, right = (np.add.reduceat(own.lengths, own.bounds[:-1]) + 1 for own in sides)
    of_documents = float(np.median(np.log(right / left)))
    counts = [len(own.sentences) - len(left) for own in sides]
    of_sentences = float(np.log(right.sum() / counts[1] * counts[0] / left.sum()))
    return [of_documents] + [of_sentences] * (abs(of_sentences - of_documents) > 0.1)


def _once_each(links: Links, sides: Sides) -> Links:
    """A link that every page repeats, as in a menu, counts as one."""
    keys = mix(links.sums(0, sides[0].hashes)) ^ links.sums(1, sides[1].hashes)
    groups = np.unique(keys, return_inverse=True)[1]
    totals = np.bincount(groups, links.values)[groups]
    return replace(links, values=links.values / np.maximum(totals, 1))
