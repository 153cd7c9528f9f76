"""Rows of unequal length in flat arrays: row i is `values[offsets[i]:offsets[i + 1]]`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hetann_spark.machine.jit import compiled, prefetch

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


def take_entries(
    offsets: Array, rows: Array, first: Array, second: Array
) -> tuple[Array, Array, Array]:
    """These rows of two arrays that share their offsets: (offsets, first, second)."""
    starts = offsets[rows]
    new_offsets = offsets_of(offsets[1:][rows] - starts)
    return (
        new_offsets,
        _copy_rows(first, starts, new_offsets),
        _copy_rows(second, starts, new_offsets),
    )


def take_values(offsets: Array, rows: Array, new_offsets: Array, values: Array) -> Array:
    """The rows of a further array beside those of `take_entries`. An empty one stays so."""
    return _copy_rows(values, offsets[rows], new_offsets) if len(values) else values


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
    if ordered.dtype == wanted.dtype == np.uint64 and 50 * len(wanted) > len(ordered):
        return _find(np.require(ordered, None, ["C", "W"]), np.require(wanted, None, ["C", "W"]))
    at = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[at] == wanted, at, -1)


@compiled
def is_among(values: Array, others: Array) -> Array:
    """Whether each value is among the others. Both are ascending."""
    found, at = np.zeros(len(values), np.bool_), 0
    for place, value in enumerate(values):
        while at < len(others) and others[at] < value:
            at += 1
        found[place] = at < len(others) and others[at] == value
    return found


@compiled
def _find(ordered: Array, wanted: Array) -> Array:
    """Hashes are spread evenly, so their top bits tell nearly where they are."""
    low, last, shift = ordered[0], np.uint64(len(ordered) // 2 + 1), np.uint64(0)
    while (ordered[-1] - low) >> shift > last:
        shift += np.uint64(1)
    starts = np.zeros(int(last) + 2, np.uint32)
    for value in ordered:
        starts[((value - low) >> shift) + np.uint64(1)] += 1
    for at in range(1, len(starts)):
        starts[at] += starts[at - 1]
    out = np.empty(len(wanted), np.int64)
    for at in range(len(wanted)):
        out[at] = min((wanted[at] - low) >> shift, last)
    for at in range(len(wanted)):
        if at + 32 < len(wanted):
            prefetch(starts, out[at + 32])
            prefetch(ordered, np.int64(starts[out[at + 16]]))
        start, stop = np.int64(starts[out[at]]), np.int64(starts[out[at] + 1])
        while stop - start > 1:
            middle = (start + stop) >> 1
            start, stop = (middle, stop) if ordered[middle - 1] < wanted[at] else (start, middle)
        out[at] = start if start < stop and ordered[start] == wanted[at] else -1
    return out


@compiled
def _spans(starts: Array, lengths: Array) -> Array:
    out = np.empty(lengths.sum(), np.int64)
    at = 0
    for row in range(len(starts)):
        for step in range(lengths[row]):
            out[at + step] = starts[row] + step
        at += lengths[row]
    return out


@compiled
def _copy_rows(values: Array, starts: Array, offsets: Array) -> Array:
    out = np.empty(offsets[-1], values.dtype)
    for row in range(len(starts)):
        prefetch(values, starts[min(row + 8, len(starts) - 1)])
        source, target = values[starts[row] :], out[offsets[row] : offsets[row + 1]]
        for at in range(len(target)):
            target[at] = source[at]
    return out
