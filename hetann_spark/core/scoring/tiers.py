"""Candidates with an untranslated document get shortlists of their own.

They share whole sentences with the other side, so they would push every translation off its list.
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.odds import graph
from hetann_spark.core.scoring.pruning import Pruning
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.scoring.scores import Shortlists
from hetann_spark.core.search.candidates import Candidates
from hetann_spark.core.search.neighbours import unpack


class Tiers:
    """Used like `Shortlists`."""

    def __init__(self, left: Vectors, scorer: Scorer, pruning: Pruning, earlier: Array) -> None:
        self._left, self._how = left, (scorer, pruning)
        is_second = earlier["untranslated"]
        self._second = self._lists(earlier.compress(is_second)) if is_second.any() else None
        self._first = self._lists(earlier.compress(~is_second) if self._second else earlier)

    def add(self, found: Candidates, right: Vectors) -> "Tiers":
        is_second = np.zeros(len(found.pairs), bool)
        for side, vectors in enumerate((self._left, right)):
            if vectors.untranslated.any():
                is_second |= vectors.untranslated[vectors.rows_of(unpack(found.pairs)[side])]
        if is_second.any():
            self._second = self._second or self._lists(np.empty(0, graph.EDGE))
            self._second.add(found[is_second], right)
            found = found[~is_second]
        self._first.add(found, right)
        return self

    def edges(self, first_try: int) -> Array:
        first = self._first.edges(first_try)
        return graph.join([first, self._second.edges(first_try)]) if self._second else first

    def _lists(self, earlier: Array) -> Shortlists:
        return Shortlists(self._left, *self._how, earlier=earlier)
