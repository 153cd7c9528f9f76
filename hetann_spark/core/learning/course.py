"""The course of learning: a start, rounds on a sample, and more pairs if the sample held few.

Where the documents lie is up to the `Collections`: on Spark, or in one process for experiments.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from hetann_spark.core.arrays.hashing import uniform
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.arrays.threads import Each
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.estimation import estimate_lexicon
from hetann_spark.core.learning.rounds import Learner, Round
from hetann_spark.core.learning.sample import Chooser, Sampler, most_pairs, pooled, sample_shares
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.core.start.links import Start, spelt, token_places
from hetann_spark.core.start.statistics import Words, link_words
from hetann_spark.settings.declared import Settings

_ENOUGH_PAIRS = 8000  # in a sample; with fewer, pairs from outside it improve the lexicon much
_MOST_SHARE = 0.5  # of the documents in the sample, for those outside to be worth a search
_FEWEST_DOCUMENTS = 300  # for word statistics
_CONFIRMING_PAIRS = 50  # for word statistics, and for a search outside the sample

Sides = tuple[Documents, Documents]


class Collections(Protocol):
    @property
    def documents(self) -> tuple[int, int]: ...

    @property
    def entries(self) -> tuple[int, int]: ...

    def sample(self, name: str, choose: Chooser | None, pairs: Array) -> tuple[Sides, Array]:
        """The chosen documents, or all, and those of the `pairs`, shape (n, 2).

        They are numbered by row, and the pairs come back packed in those numbers, in their order.
        """

    def sure_pairs(self, features: Features, learned: Round, most: int) -> Array:
        """From a few tries on all documents, shape (n, 2)."""


class Learned(NamedTuple):
    learner: Learner
    latest: Round
    word_links: list[tuple[str, str]]  # some that word statistics found, if they gave the start


@dataclass(frozen=True)
class Course:
    collections: Collections
    features: Features
    settings: Settings
    known: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    rejected: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    each: Each = map
    # Runs a step, given its name, what to say of it, and the work. It may store the result.
    step: Callable[[str, str, Callable[[], Any]], Any] = lambda name, text, work: work()
    say: Callable[[str], None] = lambda text: None

    def learn(self, start: Start) -> Learned:
        learned = Learned(*self._rounds("", start), [])
        if self.features.letters and self.settings.rounds:
            if learned.latest.is_weak and min(self.collections.documents) >= _FEWEST_DOCUMENTS:
                learned = self._from_statistics(start, learned)
            learned = self._with_outside_pairs(learned)
        return learned

    @property
    def _shares(self) -> tuple[float, float]:
        corpus = self.collections
        return sample_shares(corpus.entries, corpus.documents, self.settings.content)

    def _rounds(self, prefix: str, start: Start) -> tuple[Learner, Round]:
        features, settings, choose = self.features, self.settings, None
        how = settings.exponent_form, settings.content == "categorical", settings.seed
        if min(self._shares) < 1:
            prior = estimate_lexicon(features, (Bags.empty(), Bags.empty()), start, how[1])
            choose = Sampler.of(prior, features, *how, self._shares).choose
        labelled = np.concatenate([self.known, self.rejected])
        sample, pairs = self.collections.sample(f"{prefix}sample", choose, labelled)
        known, rejected = map(np.unique, np.split(pairs, [len(self.known)]))
        learner = Learner(pooled(sample), features, known, start, *how, self.each, settings.pairing)
        learner = replace(learner, rejected=rejected)

        def step(number: int, pairs: int, work: Callable[[], Round]) -> Round:
            text = f"Round {number}: learning from {pairs:,} pairs"
            first = f"Searching the sample with {'those links' if prefix else 'what is known'}"
            return self.step(f"{prefix}round-{number}", text if number else first, work)

        return learner, learner.learn(settings.rounds, step)

    def _from_statistics(self, start: Start, before: Learned) -> Learned:
        """What word statistics lead to, if pairs confirm it, and else `before`."""
        text = "The start is weak, so words are linked by their statistics"
        links = self.step("statistics", text, partial(self._link_words, before.learner.sample))
        if not len(links):
            return before
        ends = token_places(self.features)[links]
        start += Start.of_links(self.features, ends, np.ones(len(links)))
        after = Learned(*self._rounds("linked-", start), spelt(self.features.tokens.words, links))
        least = max(_CONFIRMING_PAIRS, 2 * before.latest.confident[-1])
        is_confirmed = after.latest.calibration.grounded and after.latest.confident[-1] >= least
        return after if is_confirmed else before

    def _link_words(self, sample: Sides) -> Array:
        if min(self._shares) < 1:  # that sample is a slice of the features that both sides have
            choose = partial(_at_random, self._shares)
            sample, _ = self.collections.sample("random-sample", choose, self.known[:0])
        left, right = self.each(partial(Words.of, self.features), (0, 1), sample)
        return link_words(left, right, self.settings.seed, self.say)

    def _with_outside_pairs(self, learned: Learned) -> Learned:
        learner, latest, word_links = learned
        is_rich = latest.confident[-1] >= _ENOUGH_PAIRS or min(self._shares) > _MOST_SHARE
        if is_rich or not latest.is_teaching or latest.confident[-1] < _CONFIRMING_PAIRS:
            return learned
        corpus = self.collections
        most = most_pairs(corpus.entries, corpus.documents, self.settings.content)
        found = corpus.sure_pairs(self.features, latest, most)
        sides, pairs = corpus.sample("outside", _nobody, found)
        rows = np.stack(unpack(np.unique(pairs)), axis=1)
        for side, own in enumerate(learner.sample):
            rows = rows[~np.isin(sides[side].fingerprints[rows[:, side]], own.fingerprints)]
        learner = replace(learner, outside=(sides[0].take(rows[:, 0]), sides[1].take(rows[:, 1])))
        text = f"Learning from {len(rows):,} more pairs, from outside the sample"
        latest = self.step("round-outside", text, partial(learner.advance, latest))
        return Learned(learner, latest, word_links)


def _at_random(shares: tuple[float, float], side: int, documents: Documents) -> Array:
    return uniform(documents.fingerprints, 0) < shares[side]


def _nobody(side: int, documents: Documents) -> Array:
    return np.zeros(len(documents), bool)
