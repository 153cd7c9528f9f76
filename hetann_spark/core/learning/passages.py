"""Training pairs cut into the sentences that translate each other.

Two words that share a pair of sentences are far likelier to translate each other than two that only
share a pair of documents.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find, offsets_of, take_rows
from hetann_spark.core.features.bags import SENTENCES
from hetann_spark.core.features.documents import Documents
from hetann_spark.machine.jit import compiled

_ALL = (1 << SENTENCES) - 1


@dataclass(frozen=True)
class Passages:
    """Each is a link of sentences, or all that a pair has beside its links."""

    pairs: Array = field(default_factory=lambda: np.empty(0, np.uint64))  # packed, ascending
    sentences: Array = field(default_factory=lambda: np.empty((0, 2), np.uint32))  # of both sides

    @staticmethod
    def of(pairs: Array, partners: tuple[Array, Array]) -> "Passages":
        """`partners` are those of the pairs' `Reading`s."""
        rows, sentences = _linked(*partners)
        return Passages(pairs[rows], sentences)

    def cut(
        self, pairs: Array, documents: tuple[Documents, Documents]
    ) -> tuple[tuple[Documents, Documents], Array]:
        """The passages of these pairs as documents, and the pair of each. Others stay whole."""
        order = np.argsort(pairs)
        owners = find(pairs[order], self.pairs)
        sentences, owners = self.sentences[owners >= 0], order[owners[owners >= 0]]
        whole = np.setdiff1d(order, owners)
        owners = np.r_[owners, whole]
        sentences = np.r_[sentences, np.full((len(whole), 2), _ALL, np.uint32)]
        left, right = (_parts(documents[at], owners, sentences[:, at]) for at in (0, 1))
        return (left, right), owners


def _parts(documents: Documents, rows: Array, sentences: Array) -> Documents:
    """They keep their documents' fingerprints, so that a pair is scored without any of them."""
    offsets, at = take_rows(documents.bags.offsets, rows)
    bits = documents.bags.sentences[at]
    inside = bits & sentences.repeat(np.diff(offsets))
    kept = np.flatnonzero(inside)
    bags = documents.bags.with_entries(offsets_of(inside > 0)[offsets], at[kept])
    shares = _bit_counts(inside[kept]) / _bit_counts(bits[kept])
    bags = replace(bags, counts=np.maximum(np.rint(bags.counts * shares), 1).astype(np.uint8))
    each = documents.numbers, documents.fingerprints, documents.copies, documents.groups
    return Documents(bags, *(values[rows] for values in each))


@compiled
def _bit_counts(masks: Array) -> Array:
    counts = np.zeros(len(masks), np.uint8)
    for at in range(len(masks)):
        bits = int(np.int64(masks[at]))
        while bits:
            counts[at], bits = counts[at] + 1, bits & (bits - 1)
    return counts


@compiled
def _linked(left: Array, right: Array) -> tuple[Array, Array]:
    """Two sentences are in one link if each is in the other's partner."""
    rows, size = np.empty(len(left) * (SENTENCES + 1), np.int64), 0
    found = np.zeros((len(rows), 2), np.uint32)
    for pair in range(len(left)):
        first, rest = size, np.zeros(2, np.int64)
        for a in range(SENTENCES):
            rest[0] |= np.int64(left[pair, a] > 0) << a
            rest[1] |= np.int64(right[pair, a] > 0) << a
        for a in range(SENTENCES):
            mutual = 0
            for b in range(SENTENCES if left[pair, a] else 0):
                mutual |= int(np.int64(left[pair, a]) >> b & np.int64(right[pair, b]) >> a & 1) << b
            if mutual:
                size += size == first or not found[size - 1, 1] & mutual
                found[size - 1, 0] |= 1 << a
                found[size - 1, 1] |= mutual
                rest[0] &= ~(1 << a)
                rest[1] &= ~mutual
        if rest.all():
            found[size] = rest
            size += 1
        rows[first:size] = pair
    return rows[:size], found[:size]
