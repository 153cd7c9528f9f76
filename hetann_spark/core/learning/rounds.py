"""The learning rounds, on a sample that is small enough for the driver and rich in true pairs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hetann_spark.core.arrays.hashing import mix, salt_of
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.arrays.threads import Each
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.vectors import Projection, Vectors, cosines
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.estimation import Pairs, estimate_lexicon
from hetann_spark.core.scoring import graph
from hetann_spark.core.scoring.calibration import Calibration, fit_lengths, fit_odds
from hetann_spark.core.scoring.scores import Pruning, score
from hetann_spark.core.search.candidates import tally, try_once
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.core.search.ordering import Ordering

_TRIES = 8
_LEAD = 0.04  # over the runner-up's score, for a pair to teach
_MOST_PAIRS = 40_000
_FEWEST_PAIRS = 30  # fewer confident pairs would only teach their own accidents
_LEAST_GROWTH = 1.02


@dataclass(frozen=True)
class Round:
    """What is known after a round."""

    lexicon: Lexicon
    calibration: Calibration
    edges: Array  # the best candidates so far, which the next round scores again
    training: Array  # the pairs to learn from next
    confident: list[int] = field(default_factory=list)  # their number after each round

    @property
    def is_growing(self) -> bool:
        before = self.confident[-2] if len(self.confident) > 1 else 0
        return len(self.training) >= _FEWEST_PAIRS and self.confident[-1] > before * _LEAST_GROWTH


Step = Callable[[int, int, Callable[[], Round]], Round]  # number, training pairs, the work


@dataclass(frozen=True)
class Learner:
    """The sample's documents are numbered by their rows; `known` pairs refer to those."""

    sample: tuple[Documents, Documents]
    vocabulary: Vocabulary
    documents: tuple[int, int]  # in the whole collections
    known: Array
    dictionary: Array
    exponent: str
    by_column: bool
    seed: int
    each: Each = map

    def begin(self) -> Round:
        """Search with what spelling, the dictionary and the known pairs give."""
        return self._search(self.known, np.empty(0, graph.EDGE), [])

    def learn(self, rounds: int, step: Step = lambda number, pairs, run: run()) -> Round:
        """Up to `rounds` rounds, while they help. `step` runs each, and may show or store it."""
        latest = step(0, 0, self.begin)
        while latest.is_growing and (number := len(latest.confident)) <= rounds:
            latest = step(number, latest.confident[-1], partial(self.advance, latest))
        return latest

    def advance(self, latest: Round) -> Round:
        return self._search(latest.training, latest.edges, latest.confident)

    def ordering(self, lexicon: Lexicon, seed: int) -> Ordering:
        smaller = int(self.documents[1] < self.documents[0])
        return Ordering.of(lexicon, smaller, self.exponent, self.by_column, seed)

    def vectors(self, lexicon: Lexicon) -> tuple[Vectors, Vectors]:
        left, right = self.each(Projection.apply, map(lexicon.projection, (0, 1)), self.sample)
        return left.searchable(), right.searchable()

    def bags(self, pairs: Array) -> Pairs:
        left, right = unpack(pairs)
        return self.sample[0].bags.take(left), self.sample[1].bags.take(right)

    def _search(self, training: Array, earlier: Array, history: list[int]) -> Round:
        pairs = self.bags(training)
        lexicon = estimate_lexicon(
            self.vocabulary, self.documents, pairs, self.dictionary, self.by_column, self.each
        )
        calibration = fit_lengths(pairs[0].lengths(), pairs[1].lengths())
        left, right = self.vectors(lexicon)
        ordering = self.ordering(lexicon, salt_of(self.seed, len(history), 2))
        found = self.each(lambda n: (n, try_once(ordering, n, left, right, 1)), range(_TRIES))
        candidates = tally([*found, (_TRIES, _among(earlier["pair"], left, right))])
        # Until the odds are known no score is hopeless.
        keep_all = replace(calibration, threshold=0.0)
        edges = score(candidates, left, right, keep_all, Pruning(), self.each).edges(left)
        rivals = graph.rival_scores(edges)
        calibration = replace(calibration, **self._odds(edges, rivals, calibration, left, right))

        lead = edges["score"] - rivals
        confident = edges["pair"][lead > _LEAD * self._score_range(edges)]
        for known, own in zip(unpack(self.known), (0, 1), strict=True):
            confident = confident[~np.isin(unpack(confident)[own], known)]
        chosen = confident[np.argsort(mix(confident))[:_MOST_PAIRS]]
        training = np.sort(np.concatenate([self.known, chosen]))
        count = len(confident) + len(self.known)
        return Round(lexicon, calibration, edges[lead > -0.15], training, [*history, count])

    def _score_range(self, edges: Array) -> float:
        """Unrelated dense records agree on much by chance, which squeezes all leads."""
        return 1 - float(np.median(edges["score"])) if self.by_column and len(edges) else 1.0

    def _odds(
        self, edges: Array, rivals: Array, calibration: Calibration, left: Vectors, right: Vectors
    ) -> dict:
        chosen = graph.select(edges, by="score")
        known = unpack(_among(self.known, left, right))
        rows = left.rows_of(known[0]), right.rows_of(known[1])
        lengths = left.lengths[rows[0]], right.lengths[rows[1]]
        return fit_odds(
            chosen["score"],
            rivals[np.searchsorted(edges["pair"], chosen["pair"])],
            calibration.scores(cosines(left, right, *rows), *lengths),
            min(self.documents),
        )


def _among(pairs: Array, left: Vectors, right: Vectors) -> Array:
    lefts, rights = unpack(pairs)
    return pairs[np.isin(lefts, left.documents) & np.isin(rights, right.documents)]
