"""Learning from nothing: a start, rounds on a sample, and rounds with the pairs outside it.

Where the documents lie is up to the `Collections`: on Spark, or in one process for experiments.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from hetann_spark.core.arrays.hashing import uniform
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.arrays.threads import Mapper
from hetann_spark.core.features.bags import Bags
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.counting.counts import Counts
from hetann_spark.core.learning.counting.estimation import estimate_lexicon
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.learning.recount import with_counts
from hetann_spark.core.learning.rounds import Learner, Round
from hetann_spark.core.learning.sample import Chooser, Sampler, pooled, sample_shares
from hetann_spark.core.learning.teaching import Teacher, lesson, sample_for
from hetann_spark.core.start.links import Start, spelt, token_places
from hetann_spark.core.start.statistics import Words, link_words
from hetann_spark.settings.declared import Settings

_MOST_SHARE = 0.6  # of the documents in the sample, for those outside to be worth a search
_STEEP = 1.6  # growth of the pairs in a round, after which that search is worth running again
_TOGETHER = 0.5  # about the share of the pairs that meet in a try
_FEWEST_DOCUMENTS = 300  # for word statistics
_FAIR_TRIAL = 500  # documents: an encoder that is of no use on so many gets no more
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

    def count(
        self, name: str, features: Features, fitted: Fitted, sample: Sides
    ) -> tuple[Counts, float]:
        """Run the `brief_search`, and `Recount` its likely pairs. Also how many those are."""


class Learned(NamedTuple):
    learner: Learner
    latest: Round
    word_links: list[tuple[str, str]]  # some that word statistics found, if they gave the start
    is_started_by_encoder: bool = False


@dataclass(frozen=True)
class Bootstrap:
    collections: Collections
    features: Features
    settings: Settings
    known: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    rejected: Array = field(default_factory=lambda: np.empty((0, 2), np.int64))
    each: Mapper = map
    # Runs a step, given its name, what to say of it, and the work. It may store the result.
    step: Callable[[str, str, Callable[[], Any]], Any] = lambda name, text, work: work()
    say: Callable[[str], None] = lambda text: None
    teacher: Teacher | None = None

    def learn(self, start: Start) -> Learned:
        learned = Learned(*self._rounds("", start), [])
        learns_words = self.features.letters and self.settings.rounds
        is_large = min(self.collections.documents) >= _FEWEST_DOCUMENTS
        if learns_words and learned.latest.is_weak and is_large:
            learned = self._from_statistics(start, learned)
        # An encoder that sees all documents decides best beside a lexicon that it has not taught.
        teacher = self.teacher
        if teacher and self.settings.rounds and (learned.latest.is_weak or not teacher.fits):
            learned = self._taught(teacher, learned)
        if learns_words:
            learned = self._with_outside_pairs(learned)
        return learned._replace(latest=self._for_all_documents(learned.learner, learned.latest))

    @property
    def _is_partial(self) -> bool:
        return min(self._shares) <= _MOST_SHARE and bool(self.features.letters)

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
        learner = replace(learner, rejected=rejected, is_brief=self._is_partial)
        return learner, learner.learn(settings.rounds, partial(self._round, prefix))

    def _round(self, prefix: str, number: int, pairs: int, work: Callable[[], Round]) -> Round:
        text = f"Round {number}: learning from {pairs:,} pairs"
        first = f"Searching the sample with {'those links' if prefix else 'what is known'}"
        return self.step(f"{prefix}round-{number}", text if number else first, work)

    def _taught(self, teacher: Teacher, before: Learned) -> Learned:
        learner, latest = before.learner, before.latest
        judge = partial(lesson, sides := sample_for(teacher, learner, latest), learner, latest)
        taught = self.step("lesson", "The encoder judges the sample's pairs", judge)
        if not taught and sum(len(one.documents) for one in sides) >= _FAIR_TRIAL:
            teacher.stop()
        if not taught or not len(taught.pairs):
            return before
        learner = replace(learner, taught=taught)
        after = learner.learn_on(latest, self.settings.rounds, partial(self._round, "taught-"))
        return Learned(learner, after, before.word_links, not latest.calibration.grounded)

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
        learner, latest = learned.learner, learned.latest
        is_confirmed = latest.is_teaching and latest.confident[-1] >= _CONFIRMING_PAIRS
        if not (self._is_partial and is_confirmed):
            return learned
        start = learner.start
        while True:
            number, before = len(latest.confident), latest.confident[-1]
            fitted = Fitted.of(
                self.features, self._for_all_documents(learner, latest), self.settings
            )
            counts, pairs = self.collections.count(
                f"counts-{number}", self.features, fitted, learner.sample
            )
            counted = with_counts(start, self.features, counts)
            learner = replace(learner, start=counted, counted=pairs, is_brief=False)
            text = f"Round {number}: learning from {pairs:,.0f} pairs among all documents"
            latest = self.step(f"counted-round-{number}", text, partial(learner.advance, latest))
            if latest.confident[-1] < _STEEP * before or number >= self.settings.rounds:
                return learned._replace(learner=learner, latest=latest)

    def _for_all_documents(self, learner: Learner, latest: Round) -> Round:
        """With the spread, and a paired share that allows for the partners that the sample lacks.

        Two partners are in or out of it together about as often as they meet in a try.
        """
        spread, calibration = learner.spread(latest), latest.calibration
        if (share := self._shares[1 - calibration.seeking_side]) < 1:
            together = share + (1 - share) * _TOGETHER
            calibration = replace(calibration, share=min(calibration.share / together, 1))
        return replace(latest, spread=spread, calibration=calibration)


def _at_random(shares: tuple[float, float], side: int, documents: Documents) -> Array:
    return uniform(documents.fingerprints, 0) < shares[side]
