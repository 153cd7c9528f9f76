"""The comparisons of one try: each document with its nearest documents of the other side."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.search.sort_keys import Keys
from hetann_spark.machine.jit import compiled

Reach = tuple[int, int]  # the neighbours that a document of each side asks for, in each direction


def pack(left: Array, right: Array) -> Array:
    """Pairs of document numbers as uint64, which sort by left and then by right."""
    return left.astype(np.uint64) << np.uint64(32) | right.astype(np.uint64)


def unpack(pairs: Array) -> tuple[Array, Array]:
    return (pairs >> np.uint64(32)).astype(np.uint32), pairs.astype(np.uint32)


def cut_into_ranges(keys: Keys, splitters: Keys, window: int) -> Iterator[Keys]:
    """Sorted keys of one side by range, each with `window` more keys from beyond both borders.

    Those extra keys hold every neighbour that a document of the range has outside it, however far
    away, so no pair is lost at a border and ranges need not talk to each other.
    """
    cuts = [0, *keys.count_below(splitters).tolist(), len(keys)]
    for start, stop in pairwise(cuts):
        yield keys[max(start - window, 0) : stop + window]


def neighbours(left: Keys, right: Keys, reach: Reach, splitters: Keys, part: int) -> Array:
    """The pairs that the documents of range `part` ask for. Over all ranges no pair repeats."""
    owned = []
    for keys in (left, right):
        cuts = [0, *keys.count_below(splitters).tolist(), len(keys)]
        owned += cuts[part : part + 2]
    return _neighbours(
        (left.high, left.low, left.documents),
        (right.high, right.low, right.documents),
        reach,
        np.array(owned),
    )


def own_neighbours(keys: Keys, window: int, splitters: Keys, part: int) -> Array:
    """The same within one collection: each document with those before it, both ways round."""
    start, stop = [0, *keys.count_below(splitters).tolist(), len(keys)][part : part + 2]
    later, earlier = np.broadcast_arrays(np.arange(start, stop)[:, None], np.arange(1, window + 1))
    ends = keys.documents[np.stack([later, later - earlier])[:, later >= earlier]]
    return np.concatenate([pack(*ends), pack(*ends[::-1])])


@compiled
def _neighbours(
    left: tuple[Array, Array, Array], right: tuple[Array, Array, Array], reach: Reach, owned: Array
) -> Array:
    lefts, rights = len(left[0]), len(right[0])
    rights_before, lefts_before = np.empty(lefts, np.int64), np.empty(rights, np.int64)
    i = j = 0
    while i < lefts or j < rights:
        if j == rights or (i < lefts and (left[0][i], left[1][i]) <= (right[0][j], right[1][j])):
            rights_before[i] = j
            i += 1
        else:
            lefts_before[j] = i
            j += 1
    near, far = reach
    pairs = np.empty(lefts * min(2 * near, rights) + rights * min(2 * far, lefts), np.uint64)
    size, half = 0, np.uint64(32)
    for i in range(owned[0], owned[1]):
        for j in range(max(rights_before[i] - near, 0), min(rights_before[i] + near, rights)):
            pairs[size] = np.uint64(left[2][i]) << half | np.uint64(right[2][j])
            size += 1
    for j in range(owned[2], owned[3]):
        for i in range(max(lefts_before[j] - far, 0), min(lefts_before[j] + far, lefts)):
            if not -near <= j - rights_before[i] < near:  # else the left one asked already
                pairs[size] = np.uint64(left[2][i]) << half | np.uint64(right[2][j])
                size += 1
    return pairs[:size]
