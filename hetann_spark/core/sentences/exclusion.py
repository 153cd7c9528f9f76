"""Find the texts that hold a sentence of a test set, however either was cased or tokenised.

Only letters and digits are compared. What stands between them tells where a match may start and
end: a long test sentence between any two words, and a short one only between sentences.

The test set is kept as 64-bit hashes: of each sentence, and of its first 32, 64, 128 and 256
letters. A text takes one look-up at each word, and is read on only while such a prefix fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.features.characters import (
    DIGIT,
    IDEOGRAPH,
    MARK,
    SYLLABLE,
    code_points,
)
from hetann_spark.machine.jit import compiled

# Lengths are in letters. A Chinese character counts as three, and a kana or a Hangul as two.
_LONG = 32  # about seven English words, which seldom recur by chance
_ENOUGH = 256  # a text that has so much of a sentence's start holds it; this bounds the time
_PREFIXES = (32, 64, 128, 256)
_ROWS_AT_ONCE = 2000

# What tokenisers write with letters, and BPE's mark. `code_points` undoes Moses' other escapes.
_TOKENISERS = r"@@ |##AT##|-[LRlr][RSCrsc][Bb]-|&(amp;)? (amp|apos|quot|lt|gt|#\d+) ;"

_IN_WORD, _WORD, _SENTENCE = range(3)  # the kinds of cut before a letter
_WHOLE, _PREFIX, _ALONE = map(np.uint64, range(3))  # added to a hash, to tell what it stands for
_BASE = np.uint64(0x9E3779B97F4A7C15)
_POWERS = np.array([pow(int(_BASE), size, 2**64) for size in range(_ENOUGH + 1)], np.uint64)

_POINT, _QUESTION, _EXCLAMATION, _BLANK, _DOTLESS_I, _I = map(ord, ".?! ıi")
_APOSTROPHES = (ord("'"), ord("’"))


@dataclass(frozen=True)
class Excluded:
    """A test set, in about 60 bytes a sentence."""

    hashes: Array  # ascending
    buckets: Array  # where the hashes with each value of the top bits start
    masks: Array  # for each bucket, which values of the next five bits its hashes have
    shift: int  # which leaves the top bits

    @staticmethod
    def of(texts: Sequence[str]) -> "Excluded":
        parts = [np.zeros(0, np.uint64)]
        for start in range(0, len(texts), _ROWS_AT_ONCE):
            own = [one.encode(errors="replace") for one in texts[start : start + _ROWS_AT_ONCE]]
            parts += _hashes(pa.array(own, pa.large_string()))
        hashes = np.unique(np.concatenate(parts))
        bits = max(len(hashes).bit_length(), 1)
        top, rest = np.divmod((hashes >> np.uint64(59 - bits)).astype(np.int64), 32)
        buckets = offsets_of(np.bincount(top, minlength=1 << bits)).astype(np.uint32)
        masks = np.zeros(1 << bits, np.uint32)
        np.bitwise_or.at(masks, top, (1 << rest).astype(np.uint32))
        return Excluded(hashes, buckets, masks, 64 - bits)

    def held_by(self, texts: pa.Array) -> Array:
        """For each text, whether it holds a test sentence. A null holds none."""
        held = np.zeros(len(texts), bool)
        table = self.hashes, self.buckets, self.masks, self.shift
        for start in range(0, len(texts) if len(self.hashes) else 0, _ROWS_AT_ONCE):
            letters = _letters_of(texts.slice(start, _ROWS_AT_ONCE))
            held[start : start + _ROWS_AT_ONCE] = _held(*letters, table)
        return held


class _Letters(NamedTuple):
    """Text i has the letters from `offsets[i]` to `offsets[i + 1]`."""

    offsets: Array
    states: Array  # the polynomial hash of all before each letter, and before the end
    cuts: Array  # before each letter, and before the end


def _letters_of(texts: pa.Array) -> _Letters:
    points, kinds = code_points(pc.replace_substring_regex(texts, _TOKENISERS, ""))
    return _Letters(*_letters(points, kinds, len(texts)))


def _hashes(texts: pa.Array) -> list[Array]:
    offsets, states, cuts = _letters_of(texts)

    def hashed(starts: Array, sizes: Array | int, role: np.uint64) -> Array:
        sizes = np.minimum(sizes, _ENOUGH)
        return states[starts + sizes] - states[starts] * _POWERS[sizes] + role

    # A number, such as the id in a table's first column, would match every "1." of a list.
    has_letter = pc.match_substring_regex(texts, r"\pL").to_numpy(False)
    starts, sizes = offsets[:-1], np.diff(offsets)
    is_number, is_text = (sizes > 0) & ~has_letter, (sizes > 0) & has_letter
    found = [hashed(starts[is_number], sizes[is_number], _ALONE)]

    # Each sentence within a text counts too, with as many of the next as make it long.
    ends = np.flatnonzero(cuts == _SENTENCE)
    firsts, rows = ends[:-1], np.searchsorted(offsets, ends[:-1], "right") - 1
    fits = (firsts + _LONG <= offsets[rows + 1]) & has_letter[rows]
    firsts = firsts[fits]
    lasts = ends[np.searchsorted(ends, firsts + _LONG)]
    starts, sizes = np.r_[starts[is_text], firsts], np.r_[sizes[is_text], lasts - firsts]
    found.append(hashed(starts, sizes, _WHOLE))
    return found + [hashed(starts[sizes >= size], size, _PREFIX) for size in _PREFIXES]


@compiled
def _letters(points: Array, kinds: Array, texts: int) -> tuple[Array, Array, Array]:
    offsets = np.zeros(texts + 1, np.int64)
    states, cuts = np.empty(3 * len(points) + 1, np.uint64), np.empty(3 * len(points) + 1, np.uint8)
    state, size, row, word_start = np.uint64(0), 0, 0, 0
    last, was_unspaced = -1, False  # of the previous letter
    for at in range(len(points)):
        point, kind = points[at], kinds[at]
        if kind < MARK:
            if point == 0:
                row += 1
                offsets[row], last = size, -1
            continue
        # Letters that serve as apostrophes, and loose accents such as a lower-cased İ leaves.
        if 0x2B9 <= point <= 0x36F:
            last += last == at - 1
            continue
        is_unspaced = kind >= IDEOGRAPH and not 0xAC00 <= point <= 0xD7A3  # Korean has blanks
        is_unspaced |= kind == MARK and was_unspaced
        cut = _IN_WORD
        if last < 0:
            cut = _SENTENCE
        elif kind != MARK and last == at - 2 and points[at - 1] == _BLANK:  # the usual gap
            cut = _WORD
        elif kind != MARK and (last < at - 1 or is_unspaced or was_unspaced):
            is_numbered = kind == DIGIT and size - word_start <= 2
            cut = _cut(points, last + 1, at, is_unspaced or was_unspaced, is_numbered)
        word_start = size if cut else word_start
        states[size], cuts[size] = state, cut
        state = (state + np.uint64(_I if point == _DOTLESS_I else point)) * _BASE
        size += 1
        if kind in (IDEOGRAPH, SYLLABLE):
            for _ in range(2 if kind == IDEOGRAPH else 1):
                states[size], cuts[size] = state, _IN_WORD
                state, size = state * _BASE, size + 1
        last, was_unspaced = at, is_unspaced
    states[size], cuts[size] = state, _SENTENCE
    return offsets, states[: size + 1], cuts[: size + 1]


@compiled
def _cut(points: Array, start: int, stop: int, is_unspaced: bool, is_numbered: bool) -> int:
    """What the gap between two letters separates. The point of a numbered `No. 5` ends nothing."""
    if stop == start + 1 and points[start] in _APOSTROPHES and not is_unspaced:
        return _IN_WORD
    has_ended = False
    for at in range(start, stop):
        point = points[at]
        has_ended |= point in (_QUESTION, _EXCLAMATION) or (point == _POINT and not is_numbered)
        if has_ended and (is_unspaced or point <= _BLANK):
            return _SENTENCE
    return _WORD


@compiled
def _held(
    offsets: Array, states: Array, cuts: Array, table: tuple[Array, Array, Array, int]
) -> Array:
    hashes, buckets, masks, shift = table

    def is_known(start: int, size: int, role: np.uint64) -> bool:
        wanted = states[start + size] - states[start] * _POWERS[size] + role
        top, found = np.int64(wanted >> np.uint64(shift - 5)), False
        if masks[top >> 5] >> (top & 31) & 1:
            for at in range(buckets[top >> 5], buckets[(top >> 5) + 1]):
                found |= hashes[at] == wanted
        return found

    def ends_at_a_cut(start: int, least: int, most: int, cut: int) -> bool:
        found = False
        for size in range(least, most + 1):
            if cuts[start + size] >= cut:
                found |= is_known(start, size, _WHOLE)
        return found

    held, starts = np.zeros(len(offsets) - 1, np.bool_), np.empty(len(cuts), np.int64)
    for row in range(len(held)):
        first, stop, words = offsets[row], offsets[row + 1], 0
        for at in range(first, stop):  # without a branch, which would be mispredicted at each word
            starts[words] = at
            words += cuts[at] != _IN_WORD
        found = is_known(first, min(stop - first, _ENOUGH), _ALONE)
        for word in range(words):
            start = starts[word]
            room, size = stop - start, _LONG
            if cuts[start] == _SENTENCE:
                found |= ends_at_a_cut(start, 1, min(room, _LONG - 1), _SENTENCE)
            while not found and size <= room and is_known(start, size, _PREFIX):
                found = size == _ENOUGH or ends_at_a_cut(start, size, min(room, 2 * size), _WORD)
                size *= 2
        held[row] = found
    return held
