"""How many true pairs the tries have missed, told from how often they found the others."""

from dataclasses import dataclass, field

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.scoring.calibration import HOPELESS
from hetann_spark.core.scoring.graph import probabilities

_UNIT = 2**20  # probabilities are added as integers, so that the order of the sum does not matter
_CHEAP_KEYS = 1_500_000  # so many cost about as much as starting a batch's Spark jobs
_SLOWEST_DECAY = 0.8  # on real corpora the misses fell about as tries ** -0.8, or faster


@dataclass(frozen=True)
class FoundPairs:
    """Sums over edges, each weighted by its probability."""

    edges: int = 0
    by_try: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # by the first finder
    by_times: Array = field(default_factory=lambda: np.zeros(5, np.int64))  # new in this batch

    @staticmethod
    def of(edges: Array, tries: range) -> tuple["FoundPairs", "FoundPairs"]:
        """The sums over the settled edges, and over the open ones."""
        chances = probabilities(edges) * (edges["odds"] > HOPELESS)
        weights = np.rint(chances * _UNIT)
        # Of the pairs that few tries find, fewer are true than their probabilities say.
        doubted = np.rint(chances**1.5 * _UNIT)
        times = np.where(edges["first"] >= tries[0], np.minimum(edges["times"], 4), 0)

        def among(rows: Array) -> FoundPairs:
            by_try = np.bincount(edges["first"][rows], weights[rows], tries.stop)
            by_times = np.bincount(times[rows], doubted[rows], 5)
            size = int(rows.sum())
            return FoundPairs(size, by_try.astype(int), by_times.astype(int))

        return among(edges["taken"] > 0), among(edges["taken"] == 0)

    def __add__(self, other: "FoundPairs") -> "FoundPairs":
        size = max(len(self.by_try), len(other.by_try))
        first, second = (np.pad(one.by_try, (0, size - len(one.by_try))) for one in (self, other))
        return FoundPairs(
            self.edges + other.edges,
            first + second,
            self.by_times + other.by_times,
        )

    @property
    def pairs(self) -> float:
        """The expected number of true pairs."""
        return int(self.by_try.sum()) / _UNIT

    def curve(self) -> list[float]:
        """The same after each try."""
        return (np.cumsum(self.by_try) / _UNIT).round(1).tolist()


def estimate_recall(found: float, batch: FoundPairs, tries: range, documents: int) -> float | None:
    """`batch` comes from the latest random `tries`, on a smaller side of `documents`.

    If all pairs were equally hard, Chao's estimator would give the odds that a try finds a missing
    pair from those seen once and twice. On real text that is about three times too hopeful. Where
    the counts are large, those seen three times show how unequal the pairs really are.
    """
    if len(tries) < 3 or found < 0.5:
        return None
    _, once, twice, thrice, _ = (batch.by_times / _UNIT).tolist()
    chao = 2 * (twice + 1) / max(once, 1e-9) / (len(tries) - 1)
    odds = chao / 3
    if min(twice, thrice) > 200:
        odds = float(np.clip(2 * chao - 3 * thrice / twice / (len(tries) - 2), odds, chao))
    if chao * len(tries) > 0.5:  # else the search has hardly begun, and no tail shows yet
        odds = max(odds, _SLOWEST_DECAY / tries.stop)
    unmatched = max(documents - batch.pairs, 0)
    # A missed pair may hide behind a look-alike that was found, so that bound is not exact.
    return found / (found + min(once / odds / len(tries), unmatched + once))


def batch_size(documents: int, done: int) -> int:
    """Small collections get many tries at once. Large ones get few, to settle pairs early."""
    most = 16 if documents > 500_000 else 32  # a block's pairs of one batch must fit in memory
    if done and documents <= 125_000:  # the last few are hard, and each batch has its fixed cost
        most = 64
    cheap = _CHEAP_KEYS // max(documents, 1)
    # The first batch gets more, since a pair that it settles wrongly is never looked at again.
    return max(min(cheap, 64), min(max(2 * (done or cheap), 4), most))
