"""How many true pairs the tries have missed, told from how often they found the others."""

from dataclasses import dataclass, field

import numpy as np

from hetann_spark.kernels.edges import probabilities
from hetann_spark.kernels.ragged import Array

_UNIT = 2**20  # probabilities are added as integers, so that the order of the sum does not matter
_CHEAP_KEYS = 1_500_000  # so many cost about as much as starting a batch's Spark jobs


@dataclass(frozen=True)
class Findings:
    """Sums over edges, each weighted by its probability."""

    edges: int = 0
    open_edges: int = 0
    by_try: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # by the first finder
    by_times: Array = field(default_factory=lambda: np.zeros(5, np.int64))  # new in this batch

    @staticmethod
    def of(edges: Array, tries: range) -> tuple["Findings", "Findings"]:
        """The findings among the settled edges, and among the open ones."""
        weights = np.rint(probabilities(edges) * _UNIT)
        times = np.where(edges["first"] >= tries[0], np.minimum(edges["times"], 4), 0)

        def among(rows: Array, are_open: bool) -> Findings:
            by_try = np.bincount(edges["first"][rows], weights[rows], tries.stop)
            by_times = np.bincount(times[rows], weights[rows], 5)
            size = int(rows.sum())
            return Findings(size, size * are_open, by_try.astype(int), by_times.astype(int))

        return among(edges["taken"] > 0, False), among(edges["taken"] == 0, True)

    def __add__(self, other: "Findings") -> "Findings":
        size = max(len(self.by_try), len(other.by_try))
        first, second = (np.pad(one.by_try, (0, size - len(one.by_try))) for one in (self, other))
        return Findings(
            self.edges + other.edges,
            self.open_edges + other.open_edges,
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


def estimate_recall(found: float, batch: Findings, tries: int, documents: int) -> float | None:
    """`tries` random tries made the batch, on a smaller side of `documents`.

    If all pairs were equally hard, Chao's f1 / r1 with r1 = 2 f2 / f1 would be the number never
    seen. They differ, which makes r1 < r2 = 3 f3 / f2; following that slope back to r0 corrects
    for it, by a factor of three at most.
    """
    if tries < 3 or found < 0.5:
        return None
    _, once, twice, thrice, _ = (batch.by_times / _UNIT).tolist()
    first = 2 * (twice + 1) / max(once, 1e-9) / (tries - 1)
    second = 3 * (thrice + 1) / (twice + 1) / (tries - 2)
    odds = float(np.clip(2 * first - second, first / 3, first))
    unmatched = max(documents - int(batch.by_times.sum()) / _UNIT, 0)
    # A missed pair may hide behind a look-alike that was found, so that bound is not exact.
    return found / (found + min(once / odds / tries, unmatched + once))


def batch_size(documents: int, done: int) -> int:
    """Small collections get many tries at once. Large ones get few, to settle pairs early."""
    return max(min(_CHEAP_KEYS // max(documents, 1), 64), min(max(done, 4), 16))
