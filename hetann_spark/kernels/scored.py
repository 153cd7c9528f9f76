"""Scored candidates, and which of them can still matter to a selection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetann_spark.kernels.calibration import Calibration
from hetann_spark.kernels.edges import EDGE, ranks
from hetann_spark.kernels.neighbours import unpack
from hetann_spark.kernels.ragged import Array
from hetann_spark.kernels.sightings import Sightings
from hetann_spark.kernels.vectors import Vectors, cosines

_RIVALS, _ALWAYS_KEPT = 12, 2  # for each left document
_HOPELESS = -5.0  # log-odds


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

    def pruned(self, calibration: Calibration, top_k: int = 0) -> "Scored":
        """Each left document's best few. Pruning the parts first does not change the outcome."""
        rank = ranks(unpack(self.pairs)[0], self.scores, max(top_k, _RIVALS))
        is_hopeful = (rank < _RIVALS) & (self.scores > calibration.score_at(_HOPELESS))
        is_kept = (is_hopeful | (rank < max(top_k, _ALWAYS_KEPT))) & (self.scores > 0)
        return self._take(np.flatnonzero(is_kept))

    def edges(self, left: Vectors, first_try: int = 0) -> Array:
        edges = np.zeros(len(self.pairs), EDGE)
        edges["pair"], edges["score"], edges["times"] = self.pairs, self.scores, self.times
        edges["first"] = self.first.astype(np.uint32) + first_try
        edges["copies"][:, 0] = left.copies[left.rows_of(unpack(self.pairs)[0])]
        edges["copies"][:, 1] = self.right_copies
        return edges


def score(found: Sightings, left: Vectors, right: Vectors, calibration: Calibration) -> Scored:
    lefts, rights = unpack(found.pairs)
    rows = left.rows_of(lefts), right.rows_of(rights)
    lengths = left.lengths[rows[0]], right.lengths[rows[1]]
    scores = calibration.scores(cosines(left, right, *rows), *lengths)
    return Scored(found.pairs, found.times, found.first, scores, right.copies[rows[1]])
