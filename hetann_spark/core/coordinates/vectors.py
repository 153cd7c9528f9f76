"""Documents as weighted coordinates, and the score of a pair.

Weights are integers, so a sum is the same in any order, and a score is the same on any cluster.
A vector travels with only a byte for how often it has each coordinate. For scoring, the left one
takes on the coordinate's whole weight, squared.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from hetann_spark.core.arrays.ragged import (
    Array,
    find,
    join_offsets,
    offsets_of,
    take_entries,
    take_values,
)
from hetann_spark.core.features.documents import Documents
from hetann_spark.machine.jit import compiled, prefetch

_REPEATS = np.rint(46 * np.log1p(np.arange(256))).astype(np.int64)  # up to 255
_UNIT = 24  # with squared weights under 10.7 the products stay within 16 bits

# Most lone features are words whose translation is unknown, so each counts little against a match.
# One counts in full: `internet` is not `international`, though their prefixes agree.
LONE_SHARE = 1 / 16

KEYWORDS = 16  # of a text's coordinates, which stand first in its vector


@dataclass(frozen=True)
class Words:
    """Each document's tokens, as places in the vocabulary or -1."""

    offsets: Array  # int64
    tokens: Array  # int32
    counts: Array  # uint8
    sentences: Array = field(default_factory=lambda: np.empty(0, np.uint32))  # as in `Bags`
    # uint16, once they are `in_order`: where each stood. Very long texts are scaled to fit.
    places: Array = field(default_factory=lambda: np.empty(0, np.uint16))

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.offsets, self.tokens, self.counts

    def in_order(self, rarity: Array, is_kept: Array) -> "Words":
        """Those that have a place and are kept, the most telling first."""
        return Words(*_in_order((*self.arrays, self.sentences), rarity, is_kept))

    def has_several_sentences(self) -> Array:
        return np.diff(offsets_of(self.sentences > 1)[self.offsets]) > 0

    def take(self, rows: Array) -> "Words":
        offsets, tokens, counts = take_entries(self.offsets, rows, self.tokens, self.counts)
        rest = (take_values(self.offsets, rows, offsets, v) for v in (self.sentences, self.places))
        return Words(offsets, tokens, counts, *rest)

    @staticmethod
    def join(parts: Sequence["Words"]) -> "Words":
        offsets, *entries = zip(*(vars(part).values() for part in parts), strict=True)
        return Words(join_offsets(offsets), *map(np.concatenate, entries))


@dataclass(frozen=True)
class Vectors:
    documents: Array  # uint32 numbers, ascending
    fingerprints: Array  # uint64
    copies: Array  # uint32: how many equal documents this one stands for
    lengths: Array  # float32: tokens, or the letters of words
    norms: Array  # float64
    offsets: Array  # int64
    coordinates: Array  # int32
    weights: Array  # uint16
    words: Words  # empty unless the score has further views
    view_norms: Array  # float32, a column for each of those, once `Scorer.prepared`
    groups: Array  # uint64, as in `Documents`
    foreign: Array  # uint8: the share of its text that is in the other side's language, in percent
    untranslated: Array  # whether that is nearly all

    def __len__(self) -> int:
        return len(self.documents)

    def rows_of(self, documents: Array) -> Array:
        """Where these documents are. All must be here."""
        if not len(documents):
            return np.empty(0, np.int64)
        return self._rows[documents - self.documents[0]]

    @cached_property
    def _rows(self) -> Array:
        rows = np.empty(int(self.documents[-1] - self.documents[0]) + 1, np.int64)
        rows[self.documents - self.documents[0]] = np.arange(len(self))
        return rows

    @cached_property
    def width(self) -> int:
        """More than the highest coordinate."""
        return int(self.coordinates.max(initial=0)) + 1

    def searchable(self) -> "Vectors":
        """Without the documents that have no coordinate, and so nothing to agree on."""
        filled = np.flatnonzero(np.diff(self.offsets))
        return self if len(filled) == len(self) else self.take(filled)

    def translated(self, spared: Array) -> "Vectors":
        """Without the untranslated documents, unless they are among the `spared` numbers."""
        is_kept = ~self.untranslated | np.isin(self.documents, spared)
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept))

    def weighted(self, weights: Array) -> "Vectors":
        """As the left vectors of `cosines`, given each coordinate's weight."""
        return replace(self, weights=_weigh(self.coordinates, self.weights, _UNIT * weights**2))

    def unit_entries(self, weights: Array) -> Array:
        """Of unweighted vectors: entries whose products add up to the cosine."""
        norms = np.repeat(self.norms, np.diff(self.offsets))
        return self.weights * weights[self.coordinates] * np.sqrt(_UNIT) / norms

    def take(self, rows: Array, with_coordinates: bool = True) -> "Vectors":
        offsets = self.offsets if with_coordinates else np.zeros_like(self.offsets)
        offsets, coordinates, weights = take_entries(offsets, rows, self.coordinates, self.weights)
        each = (self.documents, self.fingerprints, self.copies, self.lengths, self.norms)
        documents, fingerprints, copies, lengths, norms = (values[rows] for values in each)
        words = self.words.take(rows)
        entries = offsets, coordinates, weights, words, self.view_norms[rows], self.groups[rows]
        language = self.foreign[rows], self.untranslated[rows]
        return Vectors(documents, fingerprints, copies, lengths, norms, *entries, *language)

    @staticmethod
    def join(parts: Sequence["Vectors"]) -> "Vectors":
        """Parts in the order of their document numbers, as one."""
        if len(parts) == 1:
            return parts[0]
        parts = sorted(parts, key=lambda part: part.documents[:1].tolist())
        columns = {one.name: [getattr(part, one.name) for part in parts] for one in fields(Vectors)}
        offsets, words = join_offsets(columns.pop("offsets")), Words.join(columns.pop("words"))
        joined = {name: np.concatenate(values) for name, values in columns.items()}
        return Vectors(offsets=offsets, words=words, **joined)


@dataclass(frozen=True)
class Projection:
    """How one side's tokens turn into coordinates."""

    tokens: Array  # uint64 hashes, ascending
    coordinates: Array  # int32, shape (tokens, n): of each token's features, or -1
    # Shape (tokens, 2): the sum and the largest of the squared weights of a token's features that
    # are in no coordinate. They only add to the norm.
    lone: Array
    rarity: Array  # float32, for each token: its idf
    weights: Array  # float32, for each coordinate

    def unweighted(self, documents: Documents, keep_words: bool = False) -> Vectors:
        bags = documents.bags
        places = find(self.tokens, bags.hashes)
        norms, *entries = _project(
            (bags.offsets, bags.features, bags.counts),
            _rows_or(self.coordinates, places, -1),
            _UNIT * self.weights**2,
            _UNIT * _rows_or(self.lone, places, 0),
        )
        words = Words(np.zeros(len(bags) + 1, np.int64), bags.features[:0], bags.counts[:0])
        if keep_words:
            _lead_with_keywords(entries[0], entries[1], entries[2], self.weights)
            tokens = places.astype(np.int32)[bags.features]
            words = Words(bags.offsets, tokens, bags.counts, bags.sentences)
        lengths, no_views = bags.lengths().astype(np.float32), np.empty((len(bags), 0), np.float32)
        each = (documents.numbers, documents.fingerprints, documents.copies, lengths, norms)
        language = np.zeros(len(bags), np.uint8), np.zeros(len(bags), bool)
        rest = words, no_views, documents.groups, *language
        return Vectors(*each, entries[0], entries[1], entries[2], *rest)


def cosines(left: Vectors, right: Vectors, left_rows: Array, right_rows: Array) -> Array:
    """The cosine of each pair of rows. Quickest when equal left rows stand together."""
    dots = _dots(
        (left.offsets, left.coordinates, left.weights),
        (right.offsets, right.coordinates, right.weights),
        left_rows.astype(np.int64, copy=False),
        right_rows.astype(np.int64, copy=False),
        np.zeros(max(left.width, right.width), np.uint16),
    )
    return dots / np.maximum(left.norms[left_rows] * right.norms[right_rows], 1.0)


def _rows_or(table: Array, places: Array, missing: int) -> Array:
    rows = (
        table.take(places, axis=0)
        if len(table)
        else np.resize(table, (len(places), table.shape[1]))
    )
    rows[places < 0] = missing
    return rows


@compiled
def _project(
    bags: tuple[Array, Array, Array], table: Array, scales: Array, lone: Array
) -> tuple[Array, Array, Array, Array]:
    offsets, features, counts = bags
    new_offsets, norms = np.zeros(len(offsets), np.int64), np.empty(len(offsets) - 1)
    most = len(features) * table.shape[1]
    coordinates, weights = np.empty(most, np.int32), np.empty(most, np.uint16)
    totals = np.zeros(len(scales), np.uint8)
    size, is_large = 0, len(scales) > 100_000  # beyond the CPU's own cache
    for row in range(len(offsets) - 1):
        square, heaviest = 0, 0.0
        for at in range(offsets[row], offsets[row + 1]):
            if is_large and at + 32 < len(features):
                prefetch(table, features[at + 32] * table.shape[1])
                prefetch(lone, features[at + 32] * 2)
                prefetch(scales, table[features[at + 16], 0])
                prefetch(totals, table[features[at + 16], 0])
            square += int(_REPEATS[counts[at]] ** 2 * lone[features[at], 0] * LONE_SHARE)
            heaviest = max(heaviest, lone[features[at], 1])
            for column in range(table.shape[1]):
                coordinate = table[features[at], column]
                if coordinate >= 0:
                    coordinates[size] = coordinate
                    size += totals[coordinate] == 0
                    totals[coordinate] = min(int(totals[coordinate]) + int(counts[at]), 255)
        square += int(_REPEATS[1] ** 2 * heaviest)
        for at in range(new_offsets[row], size):
            repeats = _REPEATS[totals[coordinates[at]]]
            weights[at], totals[coordinates[at]] = repeats, 0
            square += _weight(repeats, scales[coordinates[at]]) * repeats
        new_offsets[row + 1], norms[row] = size, np.sqrt(square)
    return norms, new_offsets, coordinates[:size], weights[:size]


@compiled
def _lead_with_keywords(offsets: Array, coordinates: Array, repeats: Array, weights: Array) -> None:
    """Move the coordinates that a document repeats most, and that weigh most, to its front."""
    worths = np.empty(KEYWORDS, np.int64)
    for row in range(len(offsets) - 1):
        start = offsets[row]
        for at in range(start, offsets[row + 1]):
            coordinate, times = coordinates[at], repeats[at]
            worth = int(np.float64(times) ** 2 * weights[coordinate]) << 32 | coordinate
            place = min(at - start, KEYWORDS - 1)
            if at - start >= KEYWORDS and worth < worths[place]:
                continue
            coordinates[at], repeats[at] = coordinates[start + place], repeats[start + place]
            while place and worth > worths[place - 1]:
                worths[place] = worths[place - 1]
                coordinates[start + place] = coordinates[start + place - 1]
                repeats[start + place] = repeats[start + place - 1]
                place -= 1
            worths[place], coordinates[start + place] = worth, coordinate
            repeats[start + place] = times


@compiled
def _in_order(words: tuple[Array, ...], rarity: Array, is_kept: Array) -> tuple[Array, ...]:
    """Sorted so that sums of floats come out the same anywhere."""
    offsets, tokens, counts, sentences = words
    new_offsets, packed, size = np.zeros(len(offsets), np.int64), np.empty(len(counts), np.int64), 0
    places, place_of = np.empty(len(counts), np.uint16), np.empty(len(rarity), np.int32)
    bits, bits_of = np.empty(len(counts), np.uint32), np.empty(len(rarity), np.uint32)
    for row in range(len(offsets) - 1):
        start = size
        for at in range(offsets[row], offsets[row + 1]):
            if tokens[at] >= 0 and is_kept[tokens[at]]:
                worth = int(rarity[tokens[at]] * (_REPEATS[counts[at]] - 16))
                packed[size] = (-worth << 32 | tokens[at]) << 8 | counts[at]
                place_of[tokens[at]], bits_of[tokens[at]] = size - start, sentences[at]
                size += 1
        new_offsets[row + 1] = size
        packed[start:size].sort()
        scale = min(0xFFFF / max(size - start, 1), 1.0)
        for at in range(start, size):
            token = packed[at] >> 8 & 0xFFFFFFFF
            places[at], bits[at] = int(place_of[token] * scale), bits_of[token]
    tokens, counts = (packed[:size] >> 8).astype(np.int32), packed[:size].astype(np.uint8)
    return new_offsets, tokens, counts, bits[:size], places[:size]


@compiled
def _weigh(coordinates: Array, repeats: Array, scales: Array) -> Array:
    weights = np.empty(len(repeats), np.uint16)
    for at in range(len(repeats)):
        weights[at] = _weight(np.int64(repeats[at]), scales[np.uint32(coordinates[at])])
    return weights


@compiled
def _weight(repeats: np.int64, scale: float) -> int:
    return min(int(repeats * scale) + 1, 0xFFFF)


@compiled
def _dots(
    left: tuple[Array, Array, Array],
    right: tuple[Array, Array, Array],
    left_rows: Array,
    right_rows: Array,
    spread: Array,
) -> Array:
    dots = np.empty(len(left_rows), np.int64)
    start = stop = 0
    for pair in range(len(left_rows)):
        if pair + 16 < len(left_rows):  # the right rows lie anywhere, and memory is slow to answer
            prefetch(right[0], right_rows[pair + 16])
            ahead = right[0][right_rows[pair + 8]]
            for at in range(ahead, min(right[0][right_rows[pair + 8] + 1] + 15, ahead + 128), 16):
                prefetch(right[1], at)
                prefetch(right[2], at)
        if pair == 0 or left_rows[pair] != left_rows[pair - 1]:
            for at in range(start, stop):
                spread[left[1][at]] = 0
            start, stop = left[0][left_rows[pair]], left[0][left_rows[pair] + 1]
            for at in range(start, stop):
                spread[left[1][at]] = left[2][at]
        first, last = right[0][right_rows[pair]], right[0][right_rows[pair] + 1]
        coordinates, weights = right[1][first:last], right[2][first:last]
        dot = np.int64(0)
        for at in range(len(weights)):
            dot += np.int64(spread[np.uint32(coordinates[at])]) * np.int64(weights[at])
        dots[pair] = dot
    return dots
