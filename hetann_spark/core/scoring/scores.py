"""Scoring candidates: all get the cheap cosine, and each left document's best the whole score."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array, run_offsets
from hetann_spark.core.arrays.threads import Each
from hetann_spark.core.coordinates.vectors import Vectors, cosines
from hetann_spark.core.evidence.verifier import KINDS
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.graph import EDGE, HOPELESS, MOST_EVIDENCE, best_of_left, ranks
from hetann_spark.core.odds.labels import Labels
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.candidates import Candidates
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.settings.declared import Settings

_EDGES, _ALWAYS_KEPT = 8, 2  # for each left document
# The whole score costs about a tenth of a microsecond a word. Small collections can afford a longer
# shortlist: 32 in place of 8 raised the recall of a Tamil crawl by 0.03, and of sentences by 0.07.
_SHORTLIST_WORDS, _LONGEST_SHORTLIST = 6_000_000, 64
_LARGE = 100_000  # documents; for fewer, the floor saves little time and costs a few loose pairs
_PAIRS_AT_ONCE = 200_000  # their temporary arrays stay in the cache, and need no fresh memory
_SCORED_AT_ONCE = 10_000  # for threads to share
_NEARLY = 0.9  # of a left document's best score: a pair that reaches it is verified too
_HELD_ENTRIES = 40_000_000  # of right vectors whose pairs wait for their score


@dataclass(frozen=True)
class Pruning:
    """What the output asks of the pairs, and the cosine at or below which a pair is hopeless."""

    top_k: int = 0
    min_probability: float = 0.0
    floor: float = 0.0
    left_words: int = 0  # summed over the left documents; 0 where the cosine is the whole score
    labels: Labels = field(default_factory=Labels)

    @staticmethod
    def of(settings: Settings, calibration: Calibration, left_tokens: int) -> "Pruning":
        words = left_tokens if settings.content == "words" else 0
        floor = calibration.floor if sum(calibration.documents) > _LARGE else 0.0
        return Pruning(settings.partners, settings.min_probability, floor, words)

    @property
    def shortlist(self) -> int:
        """How many pairs of a left document get the whole score."""
        afforded = _SHORTLIST_WORDS // self.left_words if self.left_words else 0
        return max(min(afforded, _LONGEST_SHORTLIST), self.edges)

    @property
    def verified(self) -> int:
        """How many of them are verified for certain."""
        return max(min(self.shortlist // 2, self.edges), self.top_k)

    @property
    def edges(self) -> int:
        """How many pairs a left document keeps at most."""
        return max(self.top_k, _EDGES)

    @property
    def hopeless(self) -> int:
        """Among how many of its best it keeps the hopeless ones too."""
        is_cut_anyway = self.min_probability > 1 / (1 + math.exp(-HOPELESS))
        return 0 if is_cut_anyway else max(self.top_k, _ALWAYS_KEPT)


@dataclass(frozen=True)
class _Listed:
    pairs: Array  # uint64, ascending
    times: Array
    first: Array
    right_copies: Array
    cosines: Array  # float32
    scores: Array  # float32; NaN until the pairs are scored
    evidence: Array  # float16, shape (pairs, `KINDS`)

    def take(self, rows: Array) -> "_Listed":
        return _Listed(*(values[rows] for values in vars(self).values()))

    @staticmethod
    def best_of(parts: Sequence["_Listed"], pruning: Pruning) -> "_Listed":
        """Each left document's shortlist. Doing this to the parts first does not change it."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        joined = _Listed(*map(np.concatenate, columns))
        if len(parts) > 1:
            joined = joined.take(np.argsort(joined.pairs, kind="stable"))
        limits = np.where(joined.cosines > pruning.floor, pruning.shortlist, pruning.hopeless)
        rank = ranks(unpack(joined.pairs)[0], joined.cosines, pruning.shortlist)
        return joined.take(rank < limits)


class Shortlists:
    """The best candidates of some left documents. They may come in pieces, in any order.

    The whole score waits for as long as the right vectors can be held, since later pieces push most
    pairs off their shortlists, and a left document is prepared once for all its pairs.
    """

    def __init__(self, left: Vectors, scorer: Scorer, pruning: Pruning, each: Each = map) -> None:
        self._left, self._scorer, self._pruning, self._each = left, scorer, pruning, each
        self._parts: list[_Listed] = []
        self._held: list[Vectors] = []
        # The cosine that a pair must reach to be worth the whole score.
        self._least = np.full(len(left), 0 if pruning.hopeless else pruning.floor, np.float32)

    def add(self, found: Candidates, right: Vectors) -> "Shortlists":
        left, pruning, parts = self._left, self._pruning, self._parts
        shortlist = partial(_shortlist, found, left, right, self._least, pruning)
        starts = range(0, max(len(found.pairs), 1), _PAIRS_AT_ONCE)
        parts.append(_Listed.best_of(list(self._each(shortlist, starts)), pruning))
        self._held += [right] * all(right is not one for one in self._held)
        if sum(len(one.coordinates) for one in self._held) > _HELD_ENTRIES:
            self._score(is_last=False)
        elif sum(len(part.pairs) for part in parts[1:]) >= len(parts[0].pairs):
            self._merge()
        return self

    def _merge(self) -> _Listed:
        listed, length = _Listed.best_of(self._parts, self._pruning), self._pruning.shortlist
        self._parts[:], lefts = [listed], unpack(listed.pairs)[0]
        is_last = ranks(lefts, listed.cosines, length) == length - 1
        self._least[self._left.rows_of(lefts[is_last])] = listed.cosines[is_last]
        return listed

    def _score(self, is_last: bool) -> _Listed:
        """Score and verify the pairs that wait. Before the end, any may be among the best."""
        listed, held, scorer = self._merge(), self._held, self._scorer
        if len(waiting := np.flatnonzero(np.isnan(listed.scores))):
            ends = unpack(listed.pairs[waiting])
            left, right = map(self._ready, (0, 1), ([self._left], held), ends)

            def score(at: Array) -> None:
                rows = rows_of(listed.pairs[at], left, right)
                listed.scores[at] = scorer.scores(left, right, rows, listed.cosines[at])

            def verify(at: Array) -> None:
                found = scorer.evidence(left, right, rows_of(listed.pairs[at], left, right))
                listed.evidence[at] = found.clip(-MOST_EVIDENCE, MOST_EVIDENCE)

            self._in_parts(score, waiting)
            if scorer.verifier:
                self._in_parts(verify, waiting[self._is_read(listed)[waiting] | (not is_last)])
        self._held = []
        return listed

    def _is_read(self, listed: _Listed) -> Array:
        if not self._scorer.verifier:
            return np.ones(len(listed.pairs), bool)
        pruning, lefts = self._pruning, unpack(listed.pairs)[0]
        is_hopeless, starts = listed.cosines <= pruning.floor, run_offsets(lefts)
        rank = ranks(lefts, listed.scores - is_hopeless, pruning.edges)
        best = np.repeat(np.maximum.reduceat(listed.scores, starts[:-1]), np.diff(starts))
        is_close = (listed.scores >= _NEARLY * best) & (rank < pruning.edges)
        is_read = ((rank < pruning.verified) | is_close) & ~is_hopeless
        return is_read | (pruning.labels.of(listed.pairs) != 0)

    def _in_parts(self, work: Callable[[Array], None], rows: Array) -> None:
        starts = range(0, len(rows), _SCORED_AT_ONCE)
        list(self._each(work, (rows[start : start + _SCORED_AT_ONCE] for start in starts)))

    def _ready(self, side: int, pieces: list[Vectors], documents: Array) -> Vectors:
        """At least these documents, with what the score needs of them."""
        if len(pieces) == 1 and not self._scorer.needs_preparing(pieces[0]):
            return pieces[0]
        taken = []
        for one in pieces:
            rows = np.flatnonzero(np.isin(one.documents, documents, kind="table"))
            taken.append(self._scorer.prepared(side, one.take(rows, with_coordinates=False)))
        return Vectors.join(taken)

    def edges(self, first_try: int = 0) -> Array:
        """The pairs that can still matter."""
        if not self._parts:
            return np.empty(0, EDGE)
        left, listed = self._left, self._score(is_last=True)
        edges = np.zeros(len(listed.pairs), EDGE)
        edges["pair"], edges["score"], edges["times"] = listed.pairs, listed.scores, listed.times
        edges["first"] = listed.first.astype(np.uint32) + first_try
        edges["copies"][:, 0] = left.copies[left.rows_of(unpack(listed.pairs)[0])]
        edges["copies"][:, 1] = listed.right_copies
        edges["is_read"] = is_read = self._is_read(listed)
        edges["evidence"][is_read] = listed.evidence[is_read]
        edges["label"] = self._pruning.labels.of(listed.pairs)
        edges["hopeless"] = listed.cosines <= self._pruning.floor
        return best_of_left(edges, self._pruning.edges)


def _shortlist(
    found: Candidates, left: Vectors, right: Vectors, least: Array, pruning: Pruning, start: int
) -> _Listed:
    own = found[start : start + _PAIRS_AT_ONCE]
    lefts, rights = unpack(own.pairs)
    lefts, rights = left.rows_of(lefts), right.rows_of(rights)
    plain = cosines(left, right, lefts, rights).astype(np.float32)
    at = np.flatnonzero((plain >= least[lefts]) & (plain > 0))
    own, plain = own[at], plain[at]
    unknown = plain * np.nan, np.zeros((len(at), len(KINDS)), np.float16)
    listed = _Listed(own.pairs, own.times, own.first, right.copies[rights[at]], plain, *unknown)
    return _Listed.best_of([listed], pruning)


def rows_of(pairs: Array, left: Vectors, right: Vectors) -> tuple[Array, Array]:
    lefts, rights = unpack(pairs)
    return left.rows_of(lefts), right.rows_of(rights)
