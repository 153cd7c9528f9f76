"""How many documents have each passage of a few words. What many have is a template."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import (
    Array,
    find,
    join_offsets,
    offsets_of,
    pieces,
    run_offsets,
    take_rows,
)
from hetann_spark.core.duplicates.texts import PUNCTUATION, Tokens
from hetann_spark.machine.jit import compiled

FEW = 4  # so many documents may have a passage, and it is still their own: a text and its copies
BYTES_AT_ONCE = 8 << 20  # of text; its tokens take some twenty times that

_WORDS = 6  # of a passage
_ROW_BITS = np.uint64(20)  # the low bits of a passage's hash are free, for a document's row


@dataclass(frozen=True)
class Counts:
    hashes: Array  # uint64, ascending and distinct
    documents: Array  # uint32: how many have each

    def __getitem__(self, at: slice | Array) -> "Counts":
        return Counts(self.hashes[at], self.documents[at])

    def of(self, hashes: Array) -> Array:
        """1 for those that are not here."""
        return np.append(self.documents, np.uint32(1))[find(self.hashes, hashes)]

    def among(self, parts: Iterable[Array]) -> "Counts":
        """Those that are among these hashes."""
        is_met = np.zeros(len(self.hashes) + 1, bool)
        for hashes in parts:
            is_met[find(self.hashes, hashes)] = True
        return self[is_met[:-1]]

    @staticmethod
    def of_passages(tokens: Tokens) -> "Counts":
        hashes, _ = _passages(tokens.offsets, tokens.hashes, tokens.kinds)
        lengths = np.diff(tokens.document_offsets)
        rows = np.repeat(np.arange(len(lengths), dtype=np.uint64), lengths)
        packed = np.sort((hashes | rows)[hashes > 0])
        hashes = packed[run_offsets(packed)[:-1]] >> _ROW_BITS << _ROW_BITS
        runs = run_offsets(hashes)
        return Counts(hashes[runs[:-1]], np.diff(runs).astype(np.uint32))

    @staticmethod
    def common(parts: Sequence["Counts"]) -> "Counts":
        """The passages that more than a `FEW` documents have, in all the parts together."""
        # A part's count rides in the free bits, so that one plain sort does the work.
        most = (np.uint64(1) << _ROW_BITS) - np.uint64(1)
        each = (one.hashes | np.minimum(one.documents, most) for one in parts)
        packed = np.concatenate([np.empty(0, np.uint64), *each])
        packed.sort()
        starts = run_offsets(packed >> _ROW_BITS)[:-1]
        totals = np.add.reduceat(packed & most, starts)
        at = np.flatnonzero(totals > FEW)
        return Counts(packed[starts[at]] & ~most, totals[at].astype(np.uint32))

    @staticmethod
    def join(parts: Sequence["Counts"]) -> "Counts":
        """Of parts that agree on the passages that several of them have."""
        hashes = np.concatenate([np.empty(0, np.uint64), *(one.hashes for one in parts)])
        documents = np.concatenate([np.empty(0, np.uint32), *(one.documents for one in parts)])
        hashes, firsts = np.unique(hashes, return_index=True)
        return Counts(hashes, documents[firsts])


@dataclass(frozen=True)
class Texts:
    """Texts that are ready to be read."""

    documents: Array  # uint32 numbers, ascending
    texts: pa.Array
    offsets: Array  # of each text's tokens
    sharers: Array  # uint16, for each token: the documents that have the commonest passage it is in

    @staticmethod
    def of(documents: Array, texts: pa.Array, common: Counts) -> "Texts":
        parts = []
        for start, stop in in_pieces(texts):
            tokens = Tokens.of(own := texts[start:stop])
            hashes, starts = _passages(tokens.offsets, tokens.hashes, tokens.kinds)
            sharers = _spread(np.minimum(common.of(hashes), 0xFFFF), starts)
            parts.append(Texts(documents[start:stop], own, tokens.document_offsets, sharers))
        return Texts.join(parts)

    @staticmethod
    def join(parts: Sequence["Texts"]) -> "Texts":
        """Each document once."""
        whole = Texts(
            np.concatenate([np.empty(0, np.uint32), *(one.documents for one in parts)]),
            pa.concat_arrays([pa.array([], pa.large_string()), *(one.texts for one in parts)]),
            join_offsets([np.zeros(1, np.int64), *(one.offsets for one in parts)]),
            np.concatenate([np.empty(0, np.uint16), *(one.sharers for one in parts)]),
        )
        return whole.take(np.unique(whole.documents, return_index=True)[1])

    def take(self, rows: Array) -> "Texts":
        offsets, at = take_rows(self.offsets, rows)
        return Texts(self.documents[rows], self.texts.take(rows), offsets, self.sharers[at])

    def of_documents(self, documents: Array) -> "Texts":
        return self.take(np.flatnonzero(np.isin(self.documents, documents)))

    def sizes(self) -> Array:
        return pc.binary_length(self.texts).to_numpy()


def in_pieces(texts: pa.Array) -> Iterator[tuple[int, int]]:
    """Ranges of rows that can be tokenised, and counted, at once."""
    sizes = pc.binary_length(texts).to_numpy()
    return pieces(offsets_of(np.maximum(sizes, 2 * BYTES_AT_ONCE >> int(_ROW_BITS))), BYTES_AT_ONCE)


@compiled
def _passages(offsets: Array, hashes: Array, kinds: Array) -> tuple[Array, Array]:
    """For each token the hash of the passage that ends with it, or 0, and where that starts."""
    passages, starts = np.zeros(len(hashes), np.uint64), np.arange(len(hashes))
    factor, recent = np.uint64(0x9E3779B97F4A7C15), np.zeros(_WORDS, np.int64)
    for cell in range(len(offsets) - 1):
        words = 0
        for at in range(offsets[cell], offsets[cell + 1]):
            if kinds[at] == PUNCTUATION:
                continue
            recent[words % _WORDS] = at
            words += 1
            if words >= _WORDS:
                state = np.uint64(0)
                for back in range(words, words + _WORDS):
                    state = (state ^ hashes[recent[back % _WORDS]]) * factor
                passages[at], starts[at] = state >> _ROW_BITS << _ROW_BITS, recent[words % _WORDS]
    return passages, starts


@compiled
def _spread(counts: Array, starts: Array) -> Array:
    spread = np.ones(len(counts), np.uint16)
    for end in range(len(counts)):
        for at in range(starts[end], end + 1 if counts[end] > 1 else 0):
            spread[at] = max(spread[at], counts[end])
    return spread
