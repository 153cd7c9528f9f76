"""The learning rounds, on a sample that is small enough for the driver and rich in true pairs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hetann_spark.core.arrays.hashing import mix, salt_of
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.arrays.threads import Mapper
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.vectors import Vectors, cosines
from hetann_spark.core.evidence.length import Lengths
from hetann_spark.core.evidence.verifier import Expectations, Sides, partners
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.stems import Features
from hetann_spark.core.learning.confidence import calibrate, floor_of, hopeful_chances
from hetann_spark.core.learning.counting.alignment import align
from hetann_spark.core.learning.counting.estimation import (
    Pairs,
    estimate_lexicon,
    worth_learning_from,
)
from hetann_spark.core.learning.passages import Passages
from hetann_spark.core.learning.training import FAR_ABOVE, PLAUSIBLE, training_weights
from hetann_spark.core.odds.calibration import MANY_TO_MANY, ONE_TO_ONE, Calibration, PairWeights
from hetann_spark.core.odds.graph import expected_pairs, probabilities
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.planning.spread import Spread
from hetann_spark.core.scoring.pruning import Pruning, budget_for
from hetann_spark.core.scoring.scorer import Scorer, Scoring, weights_after
from hetann_spark.core.scoring.scores import Shortlists, rows_of
from hetann_spark.core.search.candidates import Candidates, tally, try_once
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.core.start.links import Start
from hetann_spark.settings.declared import MOST_PARTNERS

_FEWEST_TRIES, _MOST_TRIES = 8, 64
_KEYED_ENTRIES = 50_000_000  # in the tries of one round: about a second
_LEAST_WEIGHT, _FIRM_WEIGHT = (
    0.1,
    0.88,
)  # of a pair for the translation table, and for the coordinates
_LIKELY = 0.5
_MOST_PAIRS, _SPREAD_PAIRS = 40_000, 3000
FEWEST_PAIRS = 30  # fewer would only teach their own accidents
_FEW_NEW = 0.04  # the share of a round's likely pairs; if no more are new, it is the last
_WEAK_SHARE, _WEAK_PAIRS, _SEED_PAIRS = 0.08, 300, 3
_ENOUGH_TO_SEARCH = 1000  # pairs, after which those outside the sample teach more than a round


@dataclass(frozen=True)
class Round:
    """What is known after a round."""

    lexicon: Lexicon
    scoring: Scoring
    calibration: Calibration
    candidates: Array  # the best pairs so far, which the next round scores again
    training: Array  # the pairs to learn from next
    weights: Array  # how much each of them counts
    chances: Array  # and its probability
    confident: list[int] = field(default_factory=list)  # the expected true pairs after each round
    passages: Passages = field(default_factory=Passages)  # of the `training` pairs
    spread: Spread = field(default_factory=Spread)  # measured after the last

    @property
    def is_teaching(self) -> bool:
        return bool(self.weights.sum() >= FEWEST_PAIRS)

    @property
    def is_weak(self) -> bool:
        is_small = self.calibration.share < _WEAK_SHARE and self.confident[-1] < _WEAK_PAIRS
        return is_small or not self.calibration.grounded

    @property
    def likely(self) -> Array:
        return self.training[self.chances > _LIKELY]

    def adds_little_to(self, before: "Round") -> bool:
        """Until a group of true pairs has shown, gains come slowly and unevenly."""
        is_new = ~np.isin(self.likely, before.likely)
        return self.calibration.grounded and len(is_new) > 0 and bool(is_new.mean() <= _FEW_NEW)


Step = Callable[[int, int, Callable[[], Round]], Round]  # number, training pairs, the work


def _at_once(number: int, pairs: int, work: Callable[[], Round]) -> Round:
    return work()


@dataclass(frozen=True)
class Learner:
    """The sample's documents are numbered by their rows; `known` pairs refer to those."""

    sample: tuple[Documents, Documents]
    features: Features  # of the whole collections
    known: Array
    start: Start
    exponent: str
    by_column: bool
    seed: int
    each: Mapper = map
    pairing: str = ONE_TO_ONE
    rejected: Array = field(default_factory=lambda: np.empty(0, np.uint64))  # like `known`
    counted: float = 0  # further pairs, whose counts are in the `start`
    is_brief: bool = False  # whether those are still to come, and a further round with them
    taught: PairWeights | None = None  # an encoder's probabilities, which overrule the rounds'

    def begin(self) -> Round:
        """Search with what spelling, the start and the known pairs give."""
        sure = np.ones(len(self.known))
        return self._search(
            self.known, sure, sure, np.union1d(self.known, self.rejected), [], Passages()
        )

    def learn(self, rounds: int, step: Step = _at_once) -> Round:
        """Up to `rounds` rounds, while they help. `step` runs each, and may show or store it."""
        first = step(0, 0, self.begin)
        latest = self._until_settled(first, rounds, step)
        # Rounds that begin with next to no pair, and end with no group, have learned accidents.
        is_idle = first.confident[0] < _SEED_PAIRS and not latest.calibration.grounded
        return first if is_idle else latest

    def learn_on(self, latest: Round, rounds: int, step: Step = _at_once) -> Round:
        """Further rounds, which begin with the pairs that were `taught` meanwhile."""
        training, weights, chances = self._training(latest.training, latest.weights, latest.chances)
        earlier = np.union1d(latest.candidates, training)
        latest = replace(
            latest, candidates=earlier, training=training, weights=weights, chances=chances
        )
        return self._until_settled(latest, rounds, step)

    def _until_settled(self, latest: Round, rounds: int, step: Step) -> Round:
        for _ in range(rounds):
            if not latest.is_teaching:
                break
            before, work = latest, partial(self.advance, latest)
            latest = step(len(latest.confident), len(latest.training), work)
            is_enough = self.is_brief and latest.confident[-1] > _ENOUGH_TO_SEARCH
            if is_enough or latest.adds_little_to(before):
                break
        return latest

    def advance(self, latest: Round) -> Round:
        taught = latest.training, latest.weights, latest.chances
        return self._search(*taught, latest.candidates, latest.confident, latest.passages)

    def ordering(self, lexicon: Lexicon, seed: int) -> Ordering:
        smaller = int(self.features.documents[1] < self.features.documents[0])
        return Ordering.of(lexicon, smaller, self.exponent, self.by_column, seed)

    def vectors(self, lexicon: Lexicon) -> tuple[Vectors, Vectors]:
        """The documents that can be searched, ready for `cosines`."""
        return self._vectors(Scorer.of(self.features, lexicon, Scoring()))

    def spread(self, latest: Round) -> Spread:
        pairs = latest.likely[:_SPREAD_PAIRS]
        left, right = (
            latest.lexicon.projection(side, self.features).unweighted(self.sample[side].take(rows))
            for side, rows in enumerate(unpack(pairs))
        )
        ordering = self.ordering(latest.lexicon, self.seed)
        return Spread.of(ordering, (left, right), min(self.features.documents))

    def bags(self, pairs: Array) -> Pairs:
        left, right = unpack(pairs)
        return self.sample[0].bags.take(left), self.sample[1].bags.take(right)

    def _vectors(self, scorer: Scorer) -> tuple[Vectors, Vectors]:
        both = zip(self.each(scorer.vectors, (0, 1), self.sample), unpack(self.known), strict=True)
        # Untranslated documents would teach that each word translates to itself.
        left, right = (one.translated(known) for one, known in both)
        return left.searchable().weighted(scorer.weights), right.searchable()

    def train(self, training: Array, weights: Array, passages: Passages) -> tuple[Lexicon, Scoring]:
        left, right = (
            one.take(rows) for one, rows in zip(self.sample, unpack(training), strict=True)
        )
        features, start, rows = self.features, self.start, np.flatnonzero(weights > _FIRM_WEIGHT)
        bags = left.bags.take(rows), right.bags.take(rows)
        estimate = partial(estimate_lexicon, features, bags, start, self.by_column, self.each)
        if not features.letters:
            return estimate(), Scoring()
        with ThreadPoolExecutor(1) as beside:  # each of the two leaves cores idle
            lexicon = beside.submit(estimate)
            parts, owners = passages.cut(training, (left, right))
            translations = align(features, parts, weights[owners], start.translations, self.each)
        views = weights_after(
            weights.sum() + self.counted, max(start.coverage), features.crosses_scripts
        )
        return lexicon.result(), Scoring(translations, views)

    def _measure(
        self,
        scoring: Scoring,
        scorer: Scorer,
        sides: Sides,
        pairs: Array,
        weights: Array,
        chances: Array,
    ) -> tuple[Scoring, Scorer]:
        """With the lengths and the expectations that these training pairs show."""
        lengths = _lengths(pairs[weights > _FIRM_WEIGHT], sides)
        at = np.flatnonzero(_is_among(pairs, *sides) & (chances > _LIKELY))
        at = at[np.argsort(pairs[at])]
        rows, weights = rows_of(pairs[at], *sides), chances[at]
        table, features = scorer.table, self.features
        expected = Expectations.of(table, features, sides, rows, weights) if table else None
        scorer = replace(scorer, lengths=lengths).expecting(expected, features)
        return replace(scoring, lengths=lengths, expected=expected), scorer

    def _search(
        self,
        training: Array,
        weights: Array,
        chances: Array,
        earlier: Array,
        history: list[int],
        passages: Passages,
    ) -> Round:
        teaches = worth_learning_from(self.features, self.bags(training))
        training, weights, chances = training[teaches], weights[teaches], chances[teaches]
        lexicon, scoring = self.train(training, weights, passages)
        scorer = Scorer.of(self.features, lexicon, scoring)
        left, right = self._vectors(scorer)
        scoring, scorer = self._measure(scoring, scorer, (left, right), training, weights, chances)

        ordering = self.ordering(lexicon, salt_of(self.seed, len(history), 2))
        found = self._candidates(ordering, earlier, left, right)
        most = MOST_PARTNERS * (self.pairing == MANY_TO_MANY)
        labels = Labels(self.known, self.rejected)
        budget = budget_for(len(left.words.tokens)) * bool(self.features.letters)
        pruning = Pruning(most, budget=budget, labels=labels, is_brief=self.is_brief)
        edges = Shortlists(left, scorer, pruning, self.each).add(found, right).edges()
        documents = len(self.sample[0]), len(self.sample[1])
        freedom = _lengths(training[chances > _LIKELY], (left, right)).freedom
        start = Calibration(documents, freedom=freedom, pairing=self.pairing)
        calibration, edges = calibrate(edges, start)
        chances = probabilities(edges)
        floor = floor_of(cosines(left, right, *rows_of(edges["pair"], left, right)), chances)
        worth = training_weights(
            edges, PLAUSIBLE if self.features.letters else FAR_ABOVE, calibration
        )
        expected = round(expected_pairs(edges[edges["label"] == 0])) + len(self.known)
        learned = lexicon, scoring, replace(calibration, floor=floor), edges["pair"]
        if self.features.letters:
            chances = np.maximum(chances, hopeful_chances(edges, calibration))
        taught = self._training(edges["pair"], worth, chances)
        return Round(
            *learned, *taught, [*history, expected], _passages(taught[0], scorer, (left, right))
        )

    def _candidates(
        self, ordering: Ordering, earlier: Array, left: Vectors, right: Vectors
    ) -> Candidates:
        ordering = replace(ordering, keywords=bool(self.features.letters))
        entries = sum(len(one.coordinates) + 20 * len(one) for one in (left, right))
        tries = int(np.clip(_KEYED_ENTRIES // max(entries, 1), _FEWEST_TRIES, _MOST_TRIES))
        found = self.each(lambda n: (n, try_once(ordering, n, left, right)), range(tries))
        earlier = earlier[_is_among(earlier, left, right)]
        return tally([*found, (tries, earlier)]).within_groups(left, right)

    def _training(self, pairs: Array, weights: Array, chances: Array) -> tuple[Array, Array, Array]:
        """The known pairs, and a bounded choice of plausible ones that do not contradict them."""
        if taught := self.taught:
            own = ~np.isin(pairs, taught.pairs)
            pairs = np.r_[pairs[own], taught.pairs]
            weights, chances = (np.r_[one[own], taught.weights] for one in (weights, chances))
        is_kept = weights > _LEAST_WEIGHT
        for known, own in zip(unpack(self.known), unpack(pairs), strict=True):
            is_kept &= ~np.isin(own, known)
        rows = np.flatnonzero(is_kept)
        rows = rows[np.argsort(mix(pairs[rows]))[:_MOST_PAIRS]]
        sure = np.ones(len(self.known))
        weights, chances = np.append(sure, weights[rows]), np.append(sure, chances[rows])
        return np.append(self.known, pairs[rows]), weights, chances


def _passages(pairs: Array, scorer: Scorer, sides: Sides) -> Passages:
    if not scorer.table:
        return Passages()
    pairs = np.sort(pairs[_is_among(pairs, *sides)])
    left, right = (
        one.words.has_several_sentences()[rows]
        for one, rows in zip(sides, rows_of(pairs, *sides), strict=True)
    )
    pairs = pairs[left & right]
    return Passages.of(pairs, partners(scorer.table, sides, rows_of(pairs, *sides)))


def _lengths(pairs: Array, sides: Sides) -> Lengths:
    left, right = rows_of(pairs[_is_among(pairs, *sides)], *sides)
    return Lengths.of(sides[0].lengths[left], sides[1].lengths[right])


def _is_among(pairs: Array, left: Vectors, right: Vectors) -> Array:
    lefts, rights = unpack(pairs)
    return np.isin(lefts, left.documents) & np.isin(rights, right.documents)
