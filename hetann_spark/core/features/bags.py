"""Documents as bags of features."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import (
    Array,
    join_offsets,
    offsets_of,
    take_entries,
    take_values,
)
from hetann_spark.machine.jit import compiled, prefetch

if TYPE_CHECKING:
    from scipy import sparse

SENTENCES = 32  # that are told apart in a document; in a longer one, neighbours count as one


@dataclass(frozen=True)
class Bags:
    """Documents that share a small vocabulary of their own, so an entry takes few bytes."""

    hashes: Array  # uint64, one for each feature of the vocabulary
    words: pa.Array  # large_string: how each feature reads; of the null type in `unspelt` bags
    offsets: Array  # int64, one more than documents
    features: Array  # int32 places in the vocabulary, distinct within a document
    counts: Array  # uint8: how often the document has the feature, 255 at most
    is_ordered: bool = False  # whether it matters that features stand as the text first has them
    # uint32, for words only: a bit for each of the document's sentences that has the feature
    sentences: Array = field(default_factory=lambda: np.empty(0, np.uint32))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @staticmethod
    def of_tokens(
        hashes: Array, words: pa.Array, offsets: Array, tokens: Array, bits: Array | None = None
    ) -> "Bags":
        """Count each document's tokens, which are places in the vocabulary and may repeat.

        `bits` has the bit of each token's sentence.
        """
        bits = np.empty(0, np.uint32) if bits is None else bits
        offsets, features, counts, sentences = _count(
            offsets.astype(np.int64), tokens.astype(np.int32), bits, len(hashes)
        )
        words = words.cast(pa.large_string())
        return Bags(hashes, words, offsets, features, counts, sentences=sentences)

    @staticmethod
    def empty() -> "Bags":
        return Bags(
            np.empty(0, np.uint64),
            pa.array([], pa.large_string()),
            np.zeros(1, np.int64),
            np.empty(0, np.int32),
            np.empty(0, np.uint8),
        )

    @staticmethod
    def join(parts: Sequence["Bags"]) -> "Bags":
        if len(parts) < 2:
            return parts[0] if parts else Bags.empty()
        hashes, places, sources = intern(np.concatenate([part.hashes for part in parts]))
        tables = np.split(places, np.cumsum([len(part.hashes) for part in parts])[:-1])
        cuts = offsets_of(np.array([len(part.features) for part in parts]))
        features = np.empty(cuts[-1], np.int32)
        for table, part, own in zip(tables, parts, np.split(features, cuts[1:-1]), strict=True):
            own[:] = table[part.features]
        return Bags(
            hashes,
            pa.concat_arrays([part.words for part in parts]).take(sources),
            join_offsets([part.offsets for part in parts]),
            features,
            np.concatenate([part.counts for part in parts]),
            any(part.is_ordered for part in parts),
            np.concatenate([part.sentences for part in parts]),
        )

    def take(self, rows: Array) -> "Bags":
        """These documents, with only the vocabulary that they use."""
        offsets, features, counts = take_entries(self.offsets, rows, self.features, self.counts)
        used = _renumber(features, len(self.hashes))
        vocabulary = self.hashes[used], self.words.take(used)
        sentences = take_values(self.offsets, rows, offsets, self.sentences)
        return Bags(*vocabulary, offsets, features, counts, self.is_ordered, sentences)

    def with_entries(self, offsets: Array, entries: Array) -> "Bags":
        """Other documents, which are made of these places among the entries."""
        features, counts = self.features[entries], self.counts[entries]
        sentences = self.sentences[entries] if len(self.sentences) else self.sentences
        return replace(self, offsets=offsets, features=features, counts=counts, sentences=sentences)

    def unspelt(self) -> "Bags":
        """Without the words, which outweigh the rest where most features are rare."""
        return replace(self, words=pa.nulls(len(self.hashes)))

    def counted(self, columns: Array, size: int) -> "sparse.csr_matrix":
        """Documents by columns, given each token's columns, shape (tokens, n), with -1 for none."""
        from scipy import sparse  # slow to import, and only learning needs it

        entries = columns[self.features].ravel()
        kept, width = entries >= 0, columns.shape[1]
        counts = np.repeat(self.counts, width)[kept].astype(np.int32)
        parts = counts, entries[kept], offsets_of(kept)[self.offsets * width]
        matrix = sparse.csr_matrix(parts, shape=(len(self), size))
        matrix.sum_duplicates()  # this also sorts, so ties fall the same way for any order of words
        return matrix

    def frequencies(self) -> Array:
        """How many documents have each feature."""
        return _frequencies(self.features, len(self.hashes))

    def lengths(self) -> Array:
        """How many tokens each document has."""
        return _totals(self.offsets, self.counts)

    def fingerprints(self) -> Array:
        """A hash that documents share when their bags are equal, and in the same order.

        The order stays out of the low bits, from which saved models took their documents' folds.
        """
        plain, chained = _sums(self.offsets, self.features, self.counts, mix(self.hashes))
        return mix(plain) ^ mix(chained) << np.uint64(32) if self.is_ordered else mix(plain)


def intern(values: Array) -> tuple[Array, Array, Array]:
    """The distinct integers, each value's place among them, and one position of each."""
    places, sources = _intern(np.require(values, None, ["C", "W"]))
    return values[sources], places, sources


@compiled
def _intern(values: Array) -> tuple[Array, Array]:
    """A hash table of values and their places from 1. Looking ahead hides the memory's delay."""
    places, sources = np.empty(len(values), np.int32), np.empty(len(values), np.int64)
    factor, size, done, bits = np.uint64(0x9E3779B97F4A7C15), 0, 0, 14
    while done < len(values):
        bits += 2
        table, shift, mask = np.zeros(2 << bits, np.uint64), np.uint64(63 - bits), (2 << bits) - 2
        for place in range(size):
            value = np.uint64(values[sources[place]])
            slot = np.int64(value * factor >> shift) & mask
            while table[slot + 1]:
                slot = (slot + 2) & mask
            table[slot], table[slot + 1] = value, place + 1
        while done < len(values) and 5 * size < 3 << bits:
            if done + 16 < len(values):
                prefetch(table, np.int64(np.uint64(values[done + 16]) * factor >> shift))
            value = np.uint64(values[done])
            slot = np.int64(value * factor >> shift) & mask
            while table[slot + 1] and table[slot] != value:
                slot = (slot + 2) & mask
            if not table[slot + 1]:
                sources[size] = done
                size += 1
                table[slot], table[slot + 1] = value, size
            places[done] = np.int64(table[slot + 1]) - 1
            done += 1
    return places, sources[:size]


@compiled
def _count(
    offsets: Array, tokens: Array, bits: Array, vocabulary: int
) -> tuple[Array, Array, Array, Array]:
    new_offsets = np.zeros(len(offsets), np.int64)
    features = np.empty(len(tokens), np.int32)
    counts, sentences = np.empty(len(tokens), np.uint8), np.zeros(len(bits), np.uint32)
    last_entry = np.full(vocabulary, -1, np.int64)
    size = 0
    for row in range(len(offsets) - 1):
        for at in range(offsets[row], offsets[row + 1]):
            entry = last_entry[tokens[at]]
            if entry < new_offsets[row]:
                last_entry[tokens[at]] = entry = size
                features[size] = tokens[at]
                counts[size] = 1
                size += 1
            elif counts[entry] < 255:
                counts[entry] += 1
            if len(bits):
                sentences[entry] |= bits[at]
        new_offsets[row + 1] = size
    return new_offsets, features[:size], counts[:size], sentences[:size]


@compiled
def _frequencies(features: Array, vocabulary: int) -> Array:
    """`np.bincount` would first copy all entries into 64 bits."""
    counts = np.zeros(vocabulary, np.int64)
    for feature in features:
        counts[feature] += 1
    return counts


@compiled
def _renumber(features: Array, vocabulary: int) -> Array:
    """Number the features anew, in place and without gaps. Returns their old numbers."""
    places, used = np.full(vocabulary, -1, np.int32), np.empty(vocabulary, np.int64)
    size = 0
    for at in range(len(features)):
        if places[features[at]] < 0:
            places[features[at]], used[size] = size, features[at]
            size += 1
        features[at] = places[features[at]]
    return used[:size]


@compiled
def _totals(offsets: Array, counts: Array) -> Array:
    totals = np.empty(len(offsets) - 1, np.int64)
    for row in range(len(totals)):
        totals[row] = counts[offsets[row] : offsets[row + 1]].sum()
    return totals


@compiled
def _sums(offsets: Array, features: Array, counts: Array, values: Array) -> tuple[Array, Array]:
    """Of each document's values: weighted by their counts, and by their places."""
    plain, chained = np.zeros(len(offsets) - 1, np.uint64), np.zeros(len(offsets) - 1, np.uint64)
    for row in range(len(plain)):
        for at in range(offsets[row], offsets[row + 1]):
            plain[row] += values[features[at]] * np.uint64(counts[at])
            chained[row] += plain[row]
    return plain, chained
