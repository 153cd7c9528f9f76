"""Every feature of both sides, with the number of distinct documents that have it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find, run_offsets
from hetann_spark.core.features.bags import Bags

_CLASS_SLICES, _CLASSES_AN_OCTAVE = 256, 32
# A shared feature counts as so many times as frequent. It needs no learning to be of use, but a
# common word of one language is worth more than a number that each side has once.
_SHARED = 16
PRIORITIES = 40 * _CLASSES_AN_OCTAVE * _CLASS_SLICES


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

    def mixed(
        self, documents: tuple[int, int], stored: "Vocabulary", stored_documents: tuple[int, int]
    ) -> tuple["Vocabulary", tuple[int, int]]:
        """These tokens and a model's, with their rates mixed, and the documents behind those."""
        both = Vocabulary.merge([self, replace(stored, counts=np.zeros_like(stored.counts))])
        before = np.zeros_like(both.counts)
        before[find(both.hashes, stored.hashes)] = stored.counts
        counts, total = mixed_counts(before, stored_documents, both.counts, documents)
        counts = np.minimum(np.ceil(counts - 1e-6), total).astype(np.int64)
        return replace(both, counts=counts), total

    def take(self, rows: Array) -> "Vocabulary":
        return Vocabulary(self.hashes[rows], self.words.take(rows), self.counts[rows])

    def capped(self, most: int) -> "Vocabulary":
        if len(self) <= most:
            return self
        return self.take(np.sort(np.argsort(-self.priorities(), kind="stable")[:most]))

    def shared(self) -> Array:
        """The places of the features that both sides have."""
        return np.flatnonzero((self.counts[:, 0] > 0) & (self.counts[:, 1] > 0))

    def priorities(self) -> Array:
        """What to keep when not all fits: the frequent. A hash decides only within 2%."""
        counts = np.maximum(self.counts.sum(axis=1), 1)
        counts[self.shared()] *= _SHARED
        worth = (np.log2(counts) * _CLASSES_AN_OCTAVE).astype(int)
        return worth * _CLASS_SLICES + (mix(self.hashes) % np.uint64(_CLASS_SLICES)).astype(int)


def mixed_counts(
    stored: Array, stored_documents: tuple[int, int], fresh: Array, documents: tuple[int, int]
) -> tuple[Array, tuple[int, int]]:
    """Few new documents lean on the stored rates, unless they show a feature to be common."""
    old, now = np.array(stored_documents), np.array(documents)
    rates = np.maximum((stored + fresh) / (old + now + 2), (fresh - 1) / (now + 1))
    left, right = np.maximum(old, now).tolist()
    return rates * (np.maximum(old, now) + 1), (left, right)
