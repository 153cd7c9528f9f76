"""A try's sort keys: each document's coordinates in exponent order, packed into 128 bits.

A key holds the gaps between a document's successive ranks in an Exp-Golomb code, which keeps the
lexicographic order and spends bits where the information is: about eight coordinates of a text
fit, or about fifty dense bits. A sequence that ends is filled with ones, so it sorts after its
extensions, as the dense order has it. The last 16 bits are a hash that breaks ties.

Where documents have groups, a hash of the group leads the key. It is salted anew in each try, so
two groups that share it once are apart the next time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.machine.jit import compiled, prefetch

TIE_BITS = 16
_CODE_BITS = 128 - TIE_BITS
_GROUP_BITS = 24
_NONE = 0xFFFFFFFF


@dataclass(frozen=True)
class Keys:
    high: Array  # uint64
    low: Array  # uint64
    documents: Array  # uint32

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, at: slice | Array) -> "Keys":
        return Keys(self.high[at], self.low[at], self.documents[at])

    @staticmethod
    def join(parts: Sequence["Keys"]) -> "Keys":
        return Keys(
            np.concatenate([np.empty(0, np.uint64), *(part.high for part in parts)]),
            np.concatenate([np.empty(0, np.uint64), *(part.low for part in parts)]),
            np.concatenate([np.empty(0, np.uint32), *(part.documents for part in parts)]),
        )

    @staticmethod
    def merge(parts: Sequence["Keys"]) -> "Keys":
        """Sorted parts as one sorted whole."""
        return parts[0] if len(parts) == 1 else Keys.join(parts).sorted()

    def sorted(self) -> "Keys":
        """In key order; equal keys in document order."""
        keys = self[order_by_top_bits(self.high)]
        _sort_ties(keys.high, keys.low, keys.documents, np.uint64(len(self).bit_length()))
        return keys

    def count_below(self, bounds: "Keys") -> Array:
        """For each bound, how many of these sorted keys are smaller."""
        first = np.searchsorted(self.high, bounds.high, side="left")
        last = np.searchsorted(self.high, bounds.high, side="right")
        for tied in np.flatnonzero(last > first):
            first[tied] += np.searchsorted(self.low[first[tied] : last[tied]], bounds.low[tied])
        return first


def order_by_top_bits(values: Array) -> Array:
    """A stable argsort of uint64 that ignores as many low bits as a position needs.

    With the position in those bits, NumPy's SIMD sort does the work, several times faster.
    """
    mask = np.uint64((1 << len(values).bit_length()) - 1)
    packed = values & ~mask
    packed |= np.arange(len(values), dtype=np.uint64)
    packed.sort()
    packed &= mask
    return packed.view(np.int64)


def make_keys(vectors: Vectors, ranks: Array, gap_bits: int, salt: int, most: int = _NONE) -> Keys:
    """Key each document by its first `most` coordinates, given their `ranks` in the try's order."""
    high, low = _encode(vectors.offsets, vectors.coordinates, ranks, gap_bits, most)
    if vectors.groups.any():
        shift, rest = np.uint64(_GROUP_BITS), np.uint64(64 - _GROUP_BITS)
        low = (high << rest | low >> shift) >> np.uint64(TIE_BITS) << np.uint64(TIE_BITS)
        high = mix(vectors.groups, salt) >> rest << rest | high >> shift
    low |= mix(vectors.fingerprints, salt) >> np.uint64(64 - TIE_BITS)
    return Keys(high, low, vectors.documents)


@compiled
def _encode(
    offsets: Array, coordinates: Array, ranks: Array, gap_bits: int, most: int
) -> tuple[Array, Array]:
    documents = len(offsets) - 1
    high, low = np.empty(documents, np.uint64), np.empty(documents, np.uint64)
    own = np.empty(len(ranks), np.uint32)
    one, word = np.uint64(1), np.uint64(64)
    for row in range(documents):
        mine = coordinates[offsets[row] : min(offsets[row + 1], offsets[row] + most)]
        if len(ranks) > 200_000 and row + 1 < documents:  # beyond the CPU's own cache
            for at in range(offsets[row + 1], min(offsets[row + 2], offsets[row + 1] + most)):
                prefetch(ranks, coordinates[at])
        for at in range(len(mine)):
            own[at] = ranks[np.uint32(mine[at])]
        top = bottom = np.uint64(0)
        free, floor, remaining = _CODE_BITS, np.uint32(0), len(mine)
        while free:
            code, width = np.uint64(_NONE), 32
            if remaining:
                # Ranks below the floor wrap round to large numbers, so this loop has no branch.
                gap = np.uint32(_NONE)
                for at in range(len(mine)):
                    gap = min(gap, np.uint32(own[at] - floor))
                floor = np.uint32(floor + gap + 1)
                remaining -= 1
                value = np.uint64(gap) + (one << np.uint64(gap_bits))
                size = int(np.int64(np.float64(value).view(np.uint64) >> np.uint64(52))) - 1023
                ones = (one << np.uint64(size - gap_bits)) - one
                code = (ones << np.uint64(size + 1)) | (value ^ (one << np.uint64(size)))
                width = 2 * size - gap_bits + 1
            shift = np.uint64(min(width, free))
            top = (top << shift) | (bottom >> (word - shift))
            bottom = (bottom << shift) | (code >> (np.uint64(width) - shift))
            free -= min(width, free)
        high[row] = (top << np.uint64(TIE_BITS)) | (bottom >> np.uint64(64 - TIE_BITS))
        low[row] = bottom << np.uint64(TIE_BITS)
    return high, low


@compiled
def _sort_ties(high: Array, low: Array, documents: Array, ignored_bits: np.uint64) -> None:
    """Shell-sort each run that is equal but for the ignored bits. Most runs are tiny."""
    start = 0
    for stop in range(1, len(high) + 1):
        if stop < len(high) and not (high[stop] ^ high[start]) >> ignored_bits:
            continue
        step = stop - start
        while step > 1:
            step = 1 if step < 12 else step * 4 // 9 | 1
            for item in range(start + step, stop):
                moving = (high[item], low[item], documents[item])
                at = item
                while at - step >= start:
                    before = (high[at - step], low[at - step], documents[at - step])
                    if before <= moving:
                        break
                    high[at], low[at], documents[at] = before
                    at -= step
                high[at], low[at], documents[at] = moving
        start = stop
