"""The places of two texts that an alignment may pass. They grow linearly with the texts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.sentences.pieces.texts import Pieces


@dataclass(frozen=True)
class Band:
    """Left piece i goes with the right pieces from `lows[i]` up to below `highs[i]`.

    Both arrays ascend. The places are numbered row by row.
    """

    lows: Array
    highs: Array

    @staticmethod
    def whole(left: Pieces, right: Pieces) -> "Band":
        return Band(right.bounds[left.owners], right.bounds[left.owners + 1])

    @cached_property
    def bases(self) -> Array:
        """The place of pieces i and j is `bases[i] + j`."""
        return offsets_of(self.highs - self.lows)[:-1] - self.lows

    def ends_of(self, places: Array) -> tuple[Array, Array]:
        """Their left and their right pieces."""
        rows = np.searchsorted(self.bases + self.lows, places, "right") - 1
        return rows, places - self.bases[rows]

    @property
    def middles(self) -> Array:
        return (self.lows + self.highs - 1) // 2

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.lows, self.highs, self.bases

    def at_places(self, left: Array, right: Array) -> tuple[Array, Array]:
        """For each place, the values of its two pieces."""
        widths = self.highs - self.lows
        return left.repeat(widths), right[spans(self.lows, widths)]

    def turned(self) -> "Band":
        """With a row for each right piece."""
        columns = np.arange(self.highs[-1])
        return Band(*(np.searchsorted(one, columns, "right") for one in (self.highs, self.lows)))

    def around(self, rows: Array, columns: Array, radius: Array) -> "Band":
        """Its part near a path, which runs straight between these corners.

        They include each pair's start and end. `radius` has a value for each row.
        """
        own = np.arange(len(self.lows))
        lows = _crossing(rows, columns, own - radius - 1, "left") - radius
        highs = _crossing(rows, columns, own + radius + 1, "right") + radius + 1
        return Band(np.maximum(self.lows, lows), np.minimum(self.highs, highs))


def _crossing(rows: Array, columns: Array, wanted: Array, side: Literal["left", "right"]) -> Array:
    """The column at which the path enters or leaves each wanted row."""
    rows, columns = np.r_[-1, rows, rows[-1] + 1], np.r_[0, columns, columns[-1]]
    wanted = np.clip(wanted, 0, rows[-2])
    at = np.searchsorted(rows, wanted, side)
    rise, run = columns[at] - columns[at - 1], rows[at] - rows[at - 1]
    return columns[at - 1] + rise * (wanted - rows[at - 1]) // run
