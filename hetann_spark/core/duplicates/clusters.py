"""From scored pairs to connected components, and from those to clusters that hold together."""

import numpy as np
from numba import types
from numba.typed import Dict

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.machine.jit import compiled

_UNIT = 1024  # of a unit vector's entries: integers, so that the order of a sum does not matter
_REGROWTH = 1.25  # two clusters that did not fit are tried again once they have grown so much


def stars(pairs: Array) -> Array:
    """Each document of these pairs with the least one that it is connected to, that one aside."""
    documents, ends = np.unique(np.stack(unpack(pairs), axis=1), return_inverse=True)
    roots = _roots(ends.reshape(-1, 2), len(documents))
    return pack(documents, documents[roots])[roots != np.arange(len(roots))]


def heads(vectors: Vectors, weights: Array, pairs: Array, scores: Array, cut: float) -> Array:
    """For each document, the longest one of its cluster.

    Best pair first, two clusters merge if their documents score `cut` with each other on average.
    So a chain of small edits ends where its two halves have drifted apart.
    """
    order = np.lexsort((pairs, -scores))
    ends = np.searchsorted(vectors.documents, np.stack(unpack(pairs[order]), axis=1))
    values = np.rint(_UNIT * vectors.unit_entries(weights)).astype(np.int32)
    roots = _merge((vectors.offsets, vectors.coordinates, values), ends, cut * _UNIT**2)
    order = np.lexsort((-vectors.lengths, roots))
    return vectors.documents[order[np.searchsorted(roots[order], roots)]]


@compiled
def _find(parents: Array, row: int) -> int:
    while parents[row] != row:
        parents[row] = parents[parents[row]]
        row = parents[row]
    return row


@compiled
def _roots(ends: Array, size: int) -> Array:
    parents = np.arange(size)
    for at in range(len(ends)):
        first, second = _find(parents, ends[at, 0]), _find(parents, ends[at, 1])
        parents[max(first, second)] = min(first, second)
    return np.array([_find(parents, row) for row in range(size)], np.int64)


@compiled
def _merge(entries: tuple[Array, Array, Array], ends: Array, least: float) -> Array:
    """The mean score between two clusters is the product of their sums, over their sizes."""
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
    return np.array([_find(parents, row) for row in range(len(parents))], np.int64)
