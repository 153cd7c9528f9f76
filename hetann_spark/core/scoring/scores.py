"""Scoring candidates: all get the cheap cosine, and each left document's best the whole score."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find, run_offsets
from hetann_spark.core.arrays.threads import Mapper
from hetann_spark.core.coordinates.vectors import Vectors, cosines
from hetann_spark.core.evidence.verifier import KINDS
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.backgrounds import left_backgrounds
from hetann_spark.core.odds.graph import EDGE, LEFT, MOST_EVIDENCE, MOST_TIMES, ranks
from hetann_spark.core.scoring.pruning import Pruning
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.search.candidates import Candidates
from hetann_spark.core.search.neighbours import unpack

_PAIRS_AT_ONCE = 200_000  # their temporary arrays stay in the cache, and need no fresh memory
_SCORED_AT_ONCE = 10_000  # for threads to share
_NEARLY = 0.9  # of a left document's best score: a pair that reaches it is verified too
_NEAR_COSINE = 0.8  # of a sure pair's cosine: a pair that reaches it is scored too
_SURE = 3.0  # log-odds
_HELD_ENTRIES = 70_000_000  # of right vectors whose pairs wait for their score


@dataclass(frozen=True)
class _Listed:
    pairs: Array  # uint64, ascending
    times: Array
    first: Array
    right_copies: Array
    foreign: Array
    untranslated: Array
    cosines: Array  # float32
    is_over: Array  # whether the cosine is over its left document's bar
    scores: Array  # float32; NaN until the pairs are scored
    evidence: Array  # float16, shape (pairs, `KINDS`); NaN until they are verified

    def take(self, rows: Array) -> "_Listed":
        return _Listed(*(values.take(rows, axis=0) for values in vars(self).values()))

    @staticmethod
    def best_of(parts: Sequence["_Listed"], pruning: Pruning) -> "_Listed":
        """Each left document's shortlist. Doing this to the parts first does not change it."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        joined = parts[0]
        if len(parts) > 1:
            joined = _Listed(*map(np.concatenate, columns))
            joined = joined.take(np.argsort(joined.pairs, kind="stable"))
        under_floor = max(pruning.afforded, pruning.hopeless)
        limits = np.where(joined.cosines > pruning.floor, pruning.afforded, under_floor)
        limits[joined.is_over] = pruning.shortlist
        return joined.take(np.flatnonzero(joined.ranks(pruning) < limits))

    def ranks(self, pruning: Pruning) -> Array:
        return ranks(unpack(self.pairs)[0], self.cosines, pruning.shortlist)


class Shortlists:
    """The best candidates of some left documents. They may come in pieces, in any order.

    The whole score waits for as long as the right vectors can be held, since later pieces push most
    pairs off their shortlists, and a left document is prepared once for all its pairs. A pair that
    is among the `earlier` edges of these documents is only counted.
    """

    def __init__(
        self,
        left: Vectors,
        scorer: Scorer,
        pruning: Pruning,
        each: Mapper = map,
        earlier: Array | None = None,
    ) -> None:
        self._left, self._scorer, self._pruning, self._each = left, scorer, pruning, each
        self._parts: list[_Listed] = []
        self._held: list[Vectors] = []
        self._earlier = earlier = np.empty(0, EDGE) if earlier is None else earlier
        rows = find(left.documents.astype(np.uint64), graph.ends(earlier, LEFT).astype(np.uint64))
        self._is_searched, self._bars = rows >= 0, _bars(len(left), rows, earlier, pruning)
        self._known = earlier["pair"].copy()
        self._is_final = np.append(earlier["is_read"] & ~earlier["hopeless"], False)
        self._times = np.zeros(len(earlier) + 1, np.uint8)
        # The cosine that a pair must reach to be worth the whole score.
        self._least = self._bars * (not (pruning.afforded or pruning.hopeless))

    def add(self, found: Candidates, right: Vectors) -> "Shortlists":
        parts = self._parts
        if len(self._known):
            at = find(self._known, found.pairs)
            self._times[at] = found.times
            found = found[~self._is_final[at]]
        shortlist = partial(self._shortlist, found, right)
        starts = range(0, max(len(found.pairs), 1), _PAIRS_AT_ONCE)
        parts.append(_Listed.best_of(list(self._each(shortlist, starts)), self._pruning))
        self._held += [right] * all(right is not one for one in self._held)
        if _entries(self._held) > _HELD_ENTRIES:
            rights = unpack(self._merge().pairs)[1]
            self._held = [_words_of(one, rights) for one in self._held]
            if _entries(self._held) > _HELD_ENTRIES // 2:
                listed, sides = self._scored()
                # Any of them may be among the best in the end, when its right vector has gone.
                is_wanted = np.full(len(listed.pairs), bool(self._scorer.verifier))
                self._verify(listed.pairs, listed.evidence, is_wanted, sides)
        elif sum(len(part.pairs) for part in parts[1:]) >= len(parts[0].pairs):
            self._merge()
        return self

    def edges(self, first_try: int = 0) -> Array:
        """The pairs that can still matter, the earlier ones too.

        With a calibration, they have their left backgrounds.
        """
        earlier, calibration = self._earlier, self._pruning.calibration
        earlier["times"] = np.minimum(earlier["times"] + self._times[:-1].astype(int), MOST_TIMES)
        if not self._parts:
            return earlier
        edges = self._searched_edges(first_try)
        edges = left_backgrounds(calibration, edges) if calibration else edges
        return graph.join([earlier.compress(~self._is_searched), edges])

    def _searched_edges(self, first_try: int) -> Array:
        listed, sides = self._scored()
        edges = graph.best_of_left(self._merged(listed, first_try), self._pruning.edges)
        if not self._scorer.verifier:
            edges["is_read"] = True
            return edges
        pairs, evidence = edges["pair"].copy(), edges["evidence"].copy()
        is_new = (at := find(listed.pairs, pairs)) >= 0
        evidence[is_new] = listed.evidence[at[is_new]]
        for is_wanted in (_always_read, _read_in_doubt):
            is_read = is_wanted(edges, self._pruning) & is_new
            self._verify(pairs, evidence, is_read, sides)
            edges["evidence"][is_read] = evidence[is_read]
            edges["is_read"] |= is_read
        return edges

    def _shortlist(self, found: Candidates, right: Vectors, start: int) -> _Listed:
        own, left = found[start : start + _PAIRS_AT_ONCE], self._left
        lefts, rights = rows_of(own.pairs, left, right)
        plain = cosines(left, right, lefts, rights).astype(np.float32)
        at = np.flatnonzero((plain >= self._least[lefts]) & (plain > 0))
        own, plain, copies = own[at], plain[at], right.copies[rights[at]]
        unknown = plain * np.nan, np.full((len(at), len(KINDS)), np.nan, np.float16)
        is_over = plain > self._bars[lefts[at]]
        language = languages_of(left, right, (lefts[at], rights[at]))
        listed = _Listed(
            own.pairs, own.times, own.first, copies, *language, plain, is_over, *unknown
        )
        return _Listed.best_of([listed], self._pruning)

    def _merge(self) -> _Listed:
        listed = _Listed.best_of(self._parts, self._pruning)
        self._parts[:], lefts = [listed], unpack(listed.pairs)[0]
        is_last = listed.ranks(self._pruning) == self._pruning.shortlist - 1
        self._least[self._left.rows_of(lefts[is_last])] = listed.cosines[is_last]
        return listed

    def _scored(self) -> tuple[_Listed, tuple[Vectors, ...]]:
        """The shortlists, and the vectors of the pairs that were waiting for their score."""
        listed, held, self._held = self._merge(), self._held, []
        if not len(waiting := np.flatnonzero(np.isnan(listed.scores))):
            return listed, ()
        left, right = map(self._ready, (0, 1), ([self._left], held), unpack(listed.pairs[waiting]))

        def score(at: Array) -> None:
            rows = rows_of(listed.pairs[at], left, right)
            listed.scores[at] = self._scorer.scores(left, right, rows, listed.cosines[at])

        self._in_parts(score, waiting)
        return listed, (left, right)

    def _verify(
        self, pairs: Array, evidence: Array, is_wanted: Array, sides: tuple[Vectors, ...]
    ) -> None:
        """Fill in the `evidence` that is wanted and missing."""

        def verify(at: Array) -> None:
            found = self._scorer.evidence(sides[0], sides[1], rows_of(pairs[at], *sides))
            evidence[at] = found.clip(-MOST_EVIDENCE, MOST_EVIDENCE)

        self._in_parts(verify, np.flatnonzero(is_wanted & np.isnan(evidence[:, 0])))

    def _merged(self, listed: _Listed, first_try: int) -> Array:
        """The earlier edges and the new ones. Of a pair in both, the earlier one stays."""
        left, pruning, earlier = self._left, self._pruning, self._earlier
        edges = np.zeros(len(listed.pairs), EDGE)
        edges["pair"], edges["score"], edges["times"] = listed.pairs, listed.scores, listed.times
        edges["first"], edges["cosine"] = listed.first.astype(np.uint32) + first_try, listed.cosines
        edges["copies"][:, 0] = left.copies[left.rows_of(unpack(listed.pairs)[0])]
        edges["copies"][:, 1] = listed.right_copies
        edges["foreign"], edges["untranslated"] = listed.foreign, listed.untranslated
        edges["label"] = pruning.labels.of(listed.pairs)
        is_afforded = listed.ranks(pruning) < pruning.afforded
        edges["hopeless"] = (listed.cosines <= pruning.floor) & ~is_afforded
        if not len(earlier):
            return edges
        at = find(self._known, listed.pairs)
        # Hopeless edges are kept only under a low cut, so the others must not inherit from them.
        revived = np.flatnonzero((at >= 0) & ~edges["hopeless"])
        revived = revived[earlier["hopeless"][at[revived]]]
        earlier[at[revived]] = edges[revived]
        return graph.join([earlier.compress(self._is_searched), edges.compress(at < 0)])

    def _in_parts(self, work: Callable[[Array], None], rows: Array) -> None:
        starts = range(0, len(rows), _SCORED_AT_ONCE)
        list(self._each(work, (rows[start : start + _SCORED_AT_ONCE] for start in starts)))

    def _ready(self, side: int, pieces: list[Vectors], documents: Array) -> Vectors:
        """At least these documents, with what the score needs of them."""
        if len(pieces) == 1 and not self._scorer.needs_preparing(pieces[0]):
            return pieces[0]
        return Vectors.join([self._scorer.prepared(side, _words_of(v, documents)) for v in pieces])


def _entries(pieces: Sequence[Vectors]) -> int:
    return sum(len(one.coordinates) + len(one.words.tokens) for one in pieces)


def _words_of(vectors: Vectors, documents: Array) -> Vectors:
    """Those of the documents that are here, without the coordinates that the cosine needed."""
    rows = np.flatnonzero(np.isin(vectors.documents, documents, kind="table"))
    return vectors.take(rows, with_coordinates=False)


def rows_of(pairs: Array, left: Vectors, right: Vectors) -> tuple[Array, Array]:
    lefts, rights = unpack(pairs)
    return left.rows_of(lefts), right.rows_of(rights)


def languages_of(left: Vectors, right: Vectors, rows: tuple[Array, Array]) -> tuple[Array, Array]:
    """`foreign` and `untranslated` of the pairs' edges."""
    foreign = np.maximum(left.foreign[rows[0]], right.foreign[rows[1]])
    return foreign, left.untranslated[rows[0]] | right.untranslated[rows[1]]


def _bars(documents: int, rows: Array, earlier: Array, pruning: Pruning) -> Array:
    """For each left document, the cosine that a new pair must beat to matter beside the earlier.

    `rows` has the left document of each earlier edge, or -1.
    """
    bars = np.full(documents, pruning.floor, np.float32)
    if not len(at := np.flatnonzero((rows >= 0) & ~earlier["hopeless"])):
        return bars
    rows, cosine, starts = rows[at], earlier["cosine"][at], run_offsets(rows[at])
    cosine = np.nextafter(cosine, 0).astype(np.float32)  # it was rounded, perhaps up
    own = np.minimum.reduceat(cosine, starts[:-1]) * (np.diff(starts) >= pruning.edges)
    is_sure = (earlier["odds"][at] > _SURE) & (not pruning.top_k)
    own = np.maximum(own, np.maximum.reduceat(_NEAR_COSINE * cosine * is_sure, starts[:-1]))
    bars[rows[starts[:-1]]] = np.maximum(own, pruning.floor)
    return bars


def _always_read(edges: Array, pruning: Pruning) -> Array:
    lefts, scores = graph.ends(edges, LEFT), edges["score"] - edges["hopeless"]
    starts = run_offsets(lefts)
    best = np.repeat(np.maximum.reduceat(scores, starts[:-1]), np.diff(starts))
    is_best = ranks(lefts, scores, pruning.edges) < pruning.always_verified
    is_close = (scores >= _NEARLY * best) & (scores > pruning.accidents)
    return ((is_best | is_close) & ~edges["hopeless"]) | (edges["label"] != 0)


def _read_in_doubt(edges: Array, pruning: Pruning) -> Array:
    """The next best edges of the documents whose best one is not sure, as far as can be told."""
    if pruning.calibration is None or pruning.verified == pruning.always_verified:
        return np.zeros(len(edges), bool)
    lefts = graph.ends(edges, LEFT)
    rank = ranks(lefts, edges["score"] - edges["hopeless"], pruning.verified)
    best = left_backgrounds(pruning.calibration, edges)[rank == 0]
    # An earlier edge has been weighed. For a new one, the left end stands for both.
    is_new = best["free"][:, LEFT] == 0
    best["background"] = best["background"][:, :1]
    odds = np.where(is_new, pruning.calibration.log_odds(best), best["odds"])
    is_sure = np.repeat((odds > _SURE) & best["is_read"], np.diff(run_offsets(lefts)))
    is_hopeful = ~edges["hopeless"] & (edges["score"] > pruning.accidents)
    return (rank < pruning.verified) & ~is_sure & is_hopeful
