"""Scored candidates, and which of them can still matter to a selection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.arrays.threads import Each
from hetann_spark.core.coordinates.vectors import Vectors, cosines
from hetann_spark.core.scoring.calibration import HOPELESS, Calibration
from hetann_spark.core.scoring.graph import EDGE, ranks
from hetann_spark.core.search.candidates import Candidates
from hetann_spark.core.search.neighbours import unpack

_RIVALS, _ALWAYS_KEPT = 12, 2  # for each left document
_PAIRS_AT_ONCE = 200_000  # their temporary arrays stay in the cache, and need no fresh memory


@dataclass(frozen=True)
class Pruning:
    """What the output asks of the pairs."""

    top_k: int = 0
    min_probability: float = 0.0

    @property
    def best(self) -> int:
        """How many pairs a left document keeps, however hopeless they are."""
        is_cut_anyway = self.min_probability > 1 / (1 + math.exp(-HOPELESS))
        return 0 if is_cut_anyway else max(self.top_k, _ALWAYS_KEPT)


@dataclass(frozen=True)
class Scored:
    pairs: Array  # uint64, ascending
    times: Array
    first: Array
    scores: Array  # float32
    right_copies: Array

    def _take(self, rows: Array) -> "Scored":
        return Scored(*(values[rows] for values in vars(self).values()))

    @staticmethod
    def join(parts: Sequence["Scored"]) -> "Scored":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        joined = Scored(*map(np.concatenate, columns))
        return joined._take(np.argsort(joined.pairs, kind="stable"))

    def pruned(self, calibration: Calibration, pruning: Pruning) -> "Scored":
        """Each left document's best few. Pruning the parts first does not change the outcome."""
        hopeful = max(pruning.top_k, _RIVALS)
        limits = np.where(calibration.is_hopeful(self.scores), hopeful, pruning.best)
        rows = np.flatnonzero((limits > 0) & (self.scores > 0))
        rank = ranks(unpack(self.pairs[rows])[0], self.scores[rows], hopeful)
        return self._take(rows[rank < limits[rows]])

    def edges(self, left: Vectors, first_try: int = 0) -> Array:
        edges = np.zeros(len(self.pairs), EDGE)
        edges["pair"], edges["score"], edges["times"] = self.pairs, self.scores, self.times
        edges["first"] = self.first.astype(np.uint32) + first_try
        edges["copies"][:, 0] = left.copies[left.rows_of(unpack(self.pairs)[0])]
        edges["copies"][:, 1] = self.right_copies
        return edges


def score(
    found: Candidates,
    left: Vectors,
    right: Vectors,
    calibration: Calibration,
    pruning: Pruning,
    each: Each = map,
) -> Scored:
    """The pairs that can still matter, with their scores."""

    def score_from(start: int) -> Scored:
        own = found[start : start + _PAIRS_AT_ONCE]
        lefts, rights = unpack(own.pairs)
        lefts, rights = left.rows_of(lefts), right.rows_of(rights)
        plain = cosines(left, right, lefts, rights)
        if not pruning.best:  # lengths only lower a score, so most pairs need no more work
            at = np.flatnonzero(calibration.is_hopeful(plain.astype(np.float32)))
            own, lefts, rights, plain = own[at], lefts[at], rights[at], plain[at]
        scores = calibration.scores(plain, left.lengths[lefts], right.lengths[rights])
        scored = Scored(own.pairs, own.times, own.first, scores, right.copies[rights])
        return scored.pruned(calibration, pruning)

    parts = each(score_from, range(0, max(len(found.pairs), 1), _PAIRS_AT_ONCE))
    return Scored.join(list(parts)).pruned(calibration, pruning)
