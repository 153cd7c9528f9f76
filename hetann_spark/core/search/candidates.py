"""Candidate pairs, with the tries that found them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.search.neighbours import Reach, neighbours, unpack
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.core.search.sort_keys import Keys
from hetann_spark.machine.jit import compiled

MOST_TRIES = 128  # in one tally


@dataclass(frozen=True)
class Candidates:
    pairs: Array  # uint64, ascending and distinct
    times: Array  # uint8: how many tries found the pair
    first: Array  # uint8: the first of them, as the tally numbers them

    def __getitem__(self, at: slice | Array) -> "Candidates":
        return Candidates(self.pairs[at], self.times[at], self.first[at])

    def within_groups(self, left: Vectors, right: Vectors) -> "Candidates":
        """Without the neighbours that meet across the border of two groups."""
        if not left.groups[:1].any():
            return self
        lefts, rights = unpack(self.pairs)
        return self[left.groups[left.rows_of(lefts)] == right.groups[right.rows_of(rights)]]


def tally(found: Sequence[tuple[int, Array]]) -> Candidates:
    """Merge (try, pairs) lists. The right numbers must lie within 2**25 of each other."""
    lowest = min((int(unpack(pairs)[1].min()) for _, pairs in found if len(pairs)), default=0)
    # The try goes into the pair's low bits, so that one plain sort of integers does it all.
    packed = np.empty(sum(len(pairs) for _, pairs in found), np.uint64)
    halves, at = packed.view(np.uint32).reshape(-1, 2), 0
    for number, pairs in found:
        packed[at : at + len(pairs)] = pairs
        right = halves[at : at + len(pairs), 0]
        right[:] = (right - np.uint32(lowest)) * np.uint32(MOST_TRIES) + np.uint32(number)
        at += len(pairs)
    packed.sort()
    return Candidates(*_merge_repeats(packed, lowest))


def try_once(
    ordering: Ordering, number: int, left: Vectors, right: Vectors, reach: Reach = (1, 1)
) -> Array:
    """The pairs of one try over documents that fit one process: a single range."""
    keying = ordering.keying(number)
    return neighbours(keying(left).sorted(), keying(right).sorted(), reach, Keys.join([]), 0)


@compiled
def _merge_repeats(packed: Array, lowest: int) -> tuple[Array, Array, Array]:
    """The distinct pairs overwrite `packed`, which is the largest array of a batch."""
    times, first = np.empty(len(packed), np.uint8), np.empty(len(packed), np.uint8)
    size, low_half, most = 0, np.uint64(0xFFFFFFFF), np.uint64(MOST_TRIES)
    for value in packed:
        pair = (value & ~low_half) | ((value & low_half) // most + np.uint64(lowest))
        if size and packed[size - 1] == pair:
            times[size - 1] += 1
        else:
            packed[size], times[size], first[size] = pair, 1, value % most
            size += 1
    return packed[:size], times[:size], first[:size]
