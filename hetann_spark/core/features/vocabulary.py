"""Every feature of both sides, with the number of distinct documents that have it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, run_offsets
from hetann_spark.core.features.bags import Bags

_CLASS_SLICES, _FREQUENT = 256, 63
PRIORITIES = 2 * (_FREQUENT + 1) * _CLASS_SLICES


@dataclass(frozen=True)
class Vocabulary:
    hashes: Array  # uint64; ascending and distinct after `merge`
    words: pa.Array
    counts: Array  # int64, shape (features, 2)

    def __len__(self) -> int:
        return len(self.hashes)

    @staticmethod
    def of(bags: Bags, side: int) -> "Vocabulary":
        counts = np.zeros((len(bags.hashes), 2), np.int64)
        counts[:, side] = bags.frequencies()
        return Vocabulary(bags.hashes, bags.words, counts)

    @staticmethod
    def spellings(bags: Bags) -> "Vocabulary":
        return Vocabulary(bags.hashes, bags.words, np.zeros((len(bags.hashes), 2), np.int64))

    @staticmethod
    def merge(parts: Sequence["Vocabulary"]) -> "Vocabulary":
        """The parts with words must spell every feature between them, unless there are none."""
        spelt = [part for part in parts if not pa.types.is_null(part.words.type)]
        unspelt = [part for part in parts if pa.types.is_null(part.words.type)]
        parts = [Vocabulary.of(Bags.empty(), 0), *spelt, *unspelt]
        hashes = np.concatenate([part.hashes for part in parts])
        order = np.argsort(hashes)
        starts = run_offsets(hashes[order])[:-1]
        counts = np.add.reduceat(np.concatenate([part.counts for part in parts])[order], starts)
        words, firsts = pa.nulls(len(starts)), np.minimum.reduceat(order, starts)
        if spelt or not unspelt:
            words = pa.concat_arrays([part.words for part in parts[: len(spelt) + 1]]).take(firsts)
        return Vocabulary(hashes[firsts], words, counts)

    def take(self, rows: Array) -> "Vocabulary":
        return Vocabulary(self.hashes[rows], self.words.take(rows), self.counts[rows])

    def shared(self) -> Array:
        """The places of the features that both sides have."""
        return np.flatnonzero((self.counts[:, 0] > 0) & (self.counts[:, 1] > 0))

    def priorities(self) -> Array:
        """What to keep when not all fits: shared before one-sided, frequent before rare."""
        worth = np.minimum(self.counts.sum(axis=1), _FREQUENT)
        worth[self.shared()] += _FREQUENT + 1
        return worth * _CLASS_SLICES + (mix(self.hashes) % np.uint64(_CLASS_SLICES)).astype(int)
