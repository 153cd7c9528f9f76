"""Numbers that clash: each text has some that the other lacks.

This asks nothing that was learned, since a family of look-alikes would teach that they fit.
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Words
from hetann_spark.core.evidence.translation import Table
from hetann_spark.machine.jit import compiled

_FEW = 3  # numbers, as of a date


def clashes(table: Table, left: Words, right: Words, rows: tuple[Array, Array]) -> Array:
    """For each pair, the lone numbers of the side that has fewer. Among many, each counts less."""
    return _clashes(table.stems, table.is_number, (left.arrays[:2], right.arrays[:2]), rows)


@compiled
def _clashes(
    stems: Array, is_number: Array, sides: tuple[tuple[Array, ...], ...], rows: tuple[Array, Array]
) -> Array:
    found, seen = np.zeros(len(rows[0])), np.zeros(len(is_number), np.int32)
    counts = np.zeros(2, np.int64)
    for pair in range(len(found)):
        counts[:], both = 0, 0
        for side in range(2):
            (offsets, tokens), row, mark = sides[side], rows[side][pair], 2 * pair + side + 1
            for token in tokens[offsets[row] : offsets[row + 1]]:
                stem = stems[token, 0]
                if is_number[stem] and seen[stem] != mark:
                    both += side and seen[stem] == mark - 1
                    counts[side], seen[stem] = counts[side] + 1, mark
        found[pair] = (counts.min() - both) * _FEW / max(counts.min(), _FEW)
    return found
