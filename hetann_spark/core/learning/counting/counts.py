"""What some pairs say about the stems' translations. The counts of several sets of pairs add up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array, run_offsets

# It must need no padding, whose bytes would differ from run to run.
COUNTED = np.dtype(
    [
        ("key", "i8"),  # the left stem's place * the number of features + the right stem's place
        ("counts", "f4", 2),  # as in `LINK`
        ("folds", "u4", 2),
        ("meetings", "f4"),  # the pairs that have both stems
        ("votes", "u4"),  # 1 for each set that chose the link, or 2 if that took more than one pair
    ]
)

_PIECE_ROWS = 100_000  # the driver may be behind a limit on the size of a message


@dataclass(frozen=True)
class Counts:
    links: Array  # of `COUNTED`, by key
    stems: Array  # places among the features, ascending
    sightings: Array  # of those stems, shape (stems, 2)

    @staticmethod
    def merge(parts: Sequence["Counts"]) -> "Counts":
        """Floats are added in the order of the parts."""
        links = np.concatenate([np.empty(0, COUNTED), *(part.links for part in parts)])
        links = links.take(np.argsort(links["key"], kind="stable"))
        starts = run_offsets(links["key"])[:-1]
        merged = links.take(starts)
        for name in ("counts", "meetings", "votes"):
            merged[name] = np.add.reduceat(links[name], starts)
        merged["folds"] = np.bitwise_or.reduceat(links["folds"], starts)
        places = np.concatenate([np.empty(0, np.int64), *(part.stems for part in parts)])
        stems, at = np.unique(places, return_inverse=True)
        each = np.concatenate([np.empty((0, 2)), *(part.sightings for part in parts)])
        sums = [np.bincount(at, column, len(stems)) for column in each.T]
        return Counts(merged, stems, np.stack(sums, axis=1))

    def in_pieces(self) -> Iterator["Counts"]:
        for start in range(0, max(len(self.links), len(self.stems)), _PIECE_ROWS):
            rows = slice(start, start + _PIECE_ROWS)
            yield Counts(self.links[rows], self.stems[rows], self.sightings[rows])
