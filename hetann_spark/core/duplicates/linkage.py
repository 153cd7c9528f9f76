"""Which documents hang together: at all, or by their mean score with each other."""

import numpy as np
from numba import types
from numba.typed import Dict

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.machine.jit import compiled

_UNIT = 1 << 14  # sums of whole numbers do not depend on their order
_REGROWTH = 1.25  # two groups that were refused are tried again when they have grown so much


@compiled
def least_connected(ends: Array, size: int) -> Array:
    """For each row, the least one that these links connect it to."""
    parents = np.arange(size)
    for at in range(len(ends)):
        first, second = _find(parents, ends[at, 0]), _find(parents, ends[at, 1])
        parents[max(first, second)] = min(first, second)
    return np.array([_find(parents, row) for row in range(size)], np.int64)


def by_mean_score(vectors: Vectors, weights: Array, ends: Array, cut: float) -> tuple[Array, Array]:
    """Each row's group, and its mean score with that group. `ends` are the links, best first.

    Two groups merge if their documents score `cut` with each other on average. So a chain of small
    edits ends where its two halves have drifted apart.
    """
    values = np.rint(_UNIT * vectors.unit_entries(weights)).astype(np.int32)
    groups, means = _merge((vectors.offsets, vectors.coordinates, values), ends, cut * _UNIT**2)
    return groups, means / _UNIT**2


@compiled
def _find(parents: Array, row: int) -> int:
    while parents[row] != row:
        parents[row] = parents[parents[row]]
        row = parents[row]
    return row


@compiled
def _merge(entries: tuple[Array, Array, Array], ends: Array, least: float) -> tuple[Array, Array]:
    """The mean score between two groups is the product of their sums, over their sizes."""
    offsets, coordinates, values = entries
    parents, sizes = np.arange(len(offsets) - 1), np.ones(len(offsets) - 1, np.int64)
    sums = {-1: Dict.empty(types.int64, types.int64)}
    refused = {(-1, -1): 0}
    for at in range(len(ends)):
        large, small = _find(parents, ends[at, 0]), _find(parents, ends[at, 1])
        if (sizes[large], small) < (sizes[small], large):
            large, small = small, large
        size = sizes[large] * sizes[small]
        if large == small or (
            (large, small) in refused and size < _REGROWTH * refused[large, small]
        ):
            continue
        for row in (large, small):
            if row not in sums:
                sums[row] = own = Dict.empty(types.int64, types.int64)
                for entry in range(offsets[row], offsets[row + 1]):
                    own[np.int64(coordinates[entry])] = np.int64(values[entry])
        total, dot = sums[large], np.int64(0)
        for coordinate, value in sums[small].items():
            if coordinate in total:
                dot += value * total[coordinate]
        if size > 1 and dot < least * size:  # two single documents have their exact score
            refused[large, small] = size
            continue
        for coordinate, value in sums.pop(small).items():
            total[coordinate] = value + total.get(coordinate, 0)
        parents[small], sizes[large] = large, sizes[large] + sizes[small]
    groups = np.array([_find(parents, row) for row in range(len(parents))], np.int64)
    means = np.zeros(len(groups))
    for row in range(len(groups)):
        if sizes[groups[row]] <= 2:  # of two, neither is more typical
            continue
        total = sums[groups[row]]
        for entry in range(offsets[row], offsets[row + 1]):
            means[row] += (total[np.int64(coordinates[entry])] - values[entry]) * values[entry]
    return groups, means / np.maximum(sizes[groups] - 1, 1)
