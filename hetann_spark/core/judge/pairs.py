"""Pairs of sentences as arrays. With n pairs, texts 0 to n - 1 are left, and the others right."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_spans, mix
from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.features.characters import DIGIT, IDEOGRAPH, MARK, code_points
from hetann_spark.core.features.notation import in_one_notation
from hetann_spark.core.sentences.links import ALONE, Links
from hetann_spark.core.sentences.pieces.ends import End
from hetann_spark.core.sentences.pieces.split import Split
from hetann_spark.core.sentences.pieces.texts import MOST_STEMS, Texts
from hetann_spark.core.sentences.words.table import FOLDS
from hetann_spark.machine.jit import compiled


@dataclass(frozen=True)
class Pairs:
    written: pa.Array  # the texts
    texts: Texts  # each as a document of one sentence
    points: Array  # as `code_points` gives them, with the numbers in one notation
    kinds: Array

    @staticmethod
    def of(left: pa.Array, right: pa.Array) -> "Pairs":
        sides = [one.cast(pa.large_string()) for one in (left, right)]
        numbers, ends = np.zeros(len(left), np.int64), np.full(len(left), End.PARAGRAPH)
        texts = _cut_alike(Texts.of(*(Split(one, numbers, ends) for one in sides)))
        written = pa.concat_arrays(sides)
        return Pairs(written, texts, *in_one_notation(*code_points(written)))

    def __len__(self) -> int:
        return len(self.written) // 2

    def links(self, weights: Array) -> Links:
        rows = np.arange(len(self))
        return Links(rows, rows, np.ones((len(rows), 2), np.int64), 0 * rows + ALONE, weights)

    def sums(self, values: Array) -> Array:
        """Shape (2, pairs): for each text, the sum of a value of its `tokens`."""
        return np.bincount(self.owners, values, 2 * len(self)).reshape(2, -1)

    @cached_property
    def offsets(self) -> Array:
        return offsets_of(np.concatenate([own.sizes for own in self.texts.sides]))

    @cached_property
    def owners(self) -> Array:
        return np.arange(2 * len(self)).repeat(np.diff(self.offsets))

    @cached_property
    def tokens(self) -> Array:
        """Of all texts in order, as places in `texts.tokens`. They go with the sides' `stems`."""
        known = self.texts.tokens
        return known.places[spans(known.offsets[:-1], np.diff(self.offsets))]

    @cached_property
    def is_word(self) -> Array:
        """For each of `tokens`. A word has only letters."""
        found = pc.match_substring_regex(self.texts.tokens.words, r"^[\p{L}\p{M}]+$")
        return found.to_numpy(zero_copy_only=False)[self.tokens]

    @cached_property
    def is_shared(self) -> Array:
        """Whether the other side of its pair has the same token."""
        return _shared(self.offsets, self.tokens, len(self.texts.tokens.hashes))

    @cached_property
    def letters(self) -> Array:
        """Of each word among the `tokens`."""
        return pc.utf8_length(self.texts.tokens.words).to_numpy()[self.tokens] * self.is_word

    @cached_property
    def keys(self) -> Array:
        """Shape (2, pairs): a hash of each text's letters, whatever their case."""
        is_letter = (self.kinds >= MARK) & (self.kinds != DIGIT)
        bounds = np.append(0, np.cumsum(is_letter)[self.points == 0])
        return hash_spans(self.points[is_letter], bounds[:-1], bounds[1:]).reshape(2, -1)

    @cached_property
    def pair_keys(self) -> Array:
        """Alike for pairs that differ only in digits, case or punctuation."""
        return mix(self.keys[0]) ^ self.keys[1]

    @cached_property
    def folds(self) -> Array:
        """By the left text, so that a pair's repeats and rivals are not in its table either."""
        return (mix(self.keys[0]) % np.uint64(FOLDS)).astype(np.int64)

    @cached_property
    def lengths(self) -> Array:
        """Shape (2, pairs): in characters, without blanks."""
        return np.stack([own.lengths for own in self.texts.sides])

    @cached_property
    def word_counts(self) -> Array:
        """Shape (2, pairs). As in a word processor, each Chinese character and kana is a word."""
        is_alone = (self.kinds == IDEOGRAPH) | ((self.points >= 0x3041) & (self.points <= 0x30FF))
        alone = np.bincount(
            np.searchsorted(np.flatnonzero(self.points == 0), np.flatnonzero(is_alone)),
            minlength=2 * len(self),
        )
        between = pc.list_value_length(
            pc.utf8_split_whitespace(pc.utf8_trim_whitespace(self.written))
        )
        return (between.to_numpy() + np.maximum(alone - 1, 0)).reshape(2, -1)

    def matching(self, pattern: str) -> Array:
        """Shape (2, pairs): whether each text has a match of the pattern."""
        return pc.match_substring_regex(self.written, pattern).to_numpy(False).reshape(2, -1)


def _cut_alike(texts: Texts) -> Texts:
    """Where only the beginning of one side is read, so is as much of the other."""
    whole = np.diff(texts.tokens.offsets).reshape(2, -1)
    sizes = -(-whole * MOST_STEMS // np.maximum(whole.max(axis=0), MOST_STEMS))
    sides = []
    for own, size in zip(texts.sides, sizes, strict=True):
        at = spans(own.offsets[:-1], size)
        entries = {"stems": own.stems[at], "rarity": own.rarity[at]}
        sides.append(replace(own, sizes=size, offsets=offsets_of(size), **entries))
    return replace(texts, sides=(sides[0], sides[1]))


@compiled
def _shared(offsets: Array, tokens: Array, size: int) -> Array:
    count, is_shared = (len(offsets) - 1) // 2, np.zeros(len(tokens), np.bool_)
    seen_in = np.full(size, -1)
    for text in range(2 * count):
        other = (text + count) % (2 * count)
        seen_in[tokens[offsets[other] : offsets[other + 1]]] = text
        for at in range(offsets[text], offsets[text + 1]):
            is_shared[at] = seen_in[tokens[at]] == text
    return is_shared
