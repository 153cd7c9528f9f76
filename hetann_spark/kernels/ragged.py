"""Rows of unequal length in flat arrays: row i is `values[offsets[i]:offsets[i + 1]]`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hetann_spark._jit import compiled

Array = NDArray[Any]


def offsets_of(lengths: Array) -> Array:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def join_offsets(parts: Sequence[Array]) -> Array:
    return offsets_of(np.concatenate([np.diff(part) for part in parts]))


def spans(starts: Array, lengths: Array) -> Array:
    """The ranges `starts[i] .. starts[i] + lengths[i]`, one after the other."""
    return _spans(starts.astype(np.int64), lengths.astype(np.int64))


def take_rows(offsets: Array, rows: Array) -> tuple[Array, Array]:
    """The offsets of these rows on their own, and where their values are."""
    lengths = offsets[1:][rows] - offsets[rows]
    return offsets_of(lengths), spans(offsets[rows], lengths)


def row_sums(offsets: Array, values: Array) -> Array:
    """Sums of integers, which no order of the values can change."""
    sums = np.zeros(len(offsets) - 1, np.uint64 if values.dtype == np.uint64 else np.int64)
    filled = offsets[1:] > offsets[:-1]
    sums[filled] = np.add.reduceat(values, offsets[:-1][filled], dtype=sums.dtype)
    return sums


def pieces(offsets: Array, size: int) -> Iterator[tuple[int, int]]:
    """Row ranges with about `size` values and at most `size` rows each. No row is split."""
    start, rows = 0, len(offsets) - 1
    while start < rows:
        stop = int(np.searchsorted(offsets, offsets[start] + size, side="right")) - 1
        stop = min(max(stop, start + 1), start + size)
        yield start, stop
        start = stop


def run_offsets(ordered: Array) -> Array:
    """Offsets that make a row of each run of equal values."""
    starts = np.ones(len(ordered) + 1, bool)
    starts[1:-1] = ordered[1:] != ordered[:-1]
    return np.flatnonzero(starts)


def find(ordered: Array, wanted: Array) -> Array:
    """Where each wanted value is in a sorted array, or -1."""
    if not len(ordered):
        return np.full(len(wanted), -1, np.int64)
    order = np.argsort(wanted)  # searching in order spares the cache
    at = np.empty(len(wanted), np.int64)
    at[order] = np.minimum(np.searchsorted(ordered, wanted[order]), len(ordered) - 1)
    return np.where(ordered[at] == wanted, at, -1)


@compiled
def _spans(starts: Array, lengths: Array) -> Array:
    out = np.empty(lengths.sum(), np.int64)
    at = 0
    for row in range(len(starts)):
        for step in range(lengths[row]):
            out[at + step] = starts[row] + step
        at += lengths[row]
    return out
