"""How alike two documents are spelt: the tf-idf cosine of their three- and four-letter windows.

It needs no learning, and carries names and loanwords from one script to another. A document has
about ten times as many windows as words, so they are hashed from the words whenever needed.
"""

from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Words
from hetann_spark.core.features.romanise import Letters
from hetann_spark.machine.jit import compiled

_BITS = 19  # of a window's hash; two languages use some 100,000 windows
_LONGEST = 40  # letters of a word that count
_MOST_WORDS = 32  # the most telling of a document
_MOST_WINDOWS = 2 * _LONGEST * _MOST_WORDS + 2
_FILTER = 1 << 14  # bytes, so that it stays in the CPU's first cache
_REPEATS = np.append(0, 1 + np.log(np.arange(1, 256)))


@dataclass(frozen=True)
class Spelling:
    letters: Letters  # of each token
    rarity: Array  # uint8 for each hash of a window: its idf in sixteenths

    @staticmethod
    def of(letters: Letters, rates: Array) -> "Spelling":
        """`rates`, shape (tokens, 2), are the shares of each side's documents with a token."""
        sums = _window_rates((letters.offsets, letters.codes), rates)
        seen = np.flatnonzero(sums[:, 0] + sums[:, 1])
        rarity = np.zeros(len(sums), np.uint8)
        rarity[seen] = np.clip(np.rint(-16 * np.log(-np.expm1(-sums[seen].max(axis=1)))), 0, 255)
        return Spelling(letters, rarity)

    def norms(self, words: Words) -> Array:
        return _norms((self.letters.offsets, self.letters.codes), self.rarity, words.arrays)

    def dots(self, left: Words, right: Words, left_rows: Array, right_rows: Array) -> Array:
        """Quickest when equal left rows stand together."""
        letters = self.letters.offsets, self.letters.codes
        return _dots(letters, self.rarity, left.arrays, right.arrays, left_rows, right_rows)


@compiled
def _windows(
    letters: tuple[Array, Array], tokens: Array, repeats: Array, wanted: Array, out: Array
) -> np.int64:
    """List the windows of words with a blank at both ends, each as its hash and a count.

    `wanted` is a quick filter on the low bits of the hash.
    """
    (offsets, codes), size, factor = letters, np.uint64(0), np.uint64(0x9E3779B1)
    shift, mask, low = np.uint64(32 - _BITS), np.uint64((1 << _BITS) - 1), np.uint64(_FILTER - 1)
    for place in range(len(tokens)):
        start, times = np.uint64(offsets[np.uint32(tokens[place])]), np.uint64(repeats[place])
        stop = min(np.uint64(offsets[np.uint32(tokens[place] + 1)]), start + np.uint64(_LONGEST))
        if stop == start:
            continue
        window = np.uint64(32 << 8 | codes[start])
        for at in range(start + np.uint64(1), stop + np.uint64(1)):
            window = window << np.uint64(8) | np.uint64(codes[at] if at < stop else 32)
            three = (window & np.uint64(0xFFFFFF)) * factor >> shift & mask
            four = window * factor >> shift & mask
            out[size] = three << np.uint64(8) | times
            size += np.uint64(wanted[three & low])
            out[size] = four << np.uint64(8) | times
            size += np.uint64(wanted[four & low] & (four != three))
    return np.int64(size)


@compiled
def _window_rates(letters: tuple[Array, Array], rates: Array) -> Array:
    sums, windows = np.zeros((1 << _BITS, 2), np.float32), np.empty(_MOST_WINDOWS, np.uint32)
    token, once, everything = (
        np.zeros(1, np.int32),
        np.ones(1, np.uint8),
        np.ones(_FILTER, np.uint8),
    )
    for row in range(len(rates)):
        token[0] = row
        for at in range(_windows(letters, token, once, everything, windows)):
            sums[windows[at] >> 8, 0] += rates[row, 0]
            sums[windows[at] >> 8, 1] += rates[row, 1]
    return sums


@compiled
def _count(
    letters: tuple[Array, Array],
    words: tuple[Array, Array, Array],
    row: int,
    wanted: Array,
    counts: Array,
    listed: Array,
) -> np.int64:
    """Count a document's windows. Returns how many distinct ones are listed."""
    start, size = words[0][row], np.uint64(0)
    own = slice(start, min(words[0][row + 1], start + _MOST_WORDS))
    for at in range(_windows(letters, words[1][own], words[2][own], wanted, listed)):
        window, times = np.uint32(listed[at] >> 8), listed[at] & 255
        listed[size] = window
        size += np.uint64(counts[window] == 0)
        counts[window] = min(counts[window] + times, 255)
    return np.int64(size)


@compiled
def _norms(letters: tuple[Array, Array], rarity: Array, words: tuple[Array, Array, Array]) -> Array:
    norms, everything = np.empty(len(words[0]) - 1), np.ones(_FILTER, np.uint8)
    counts, listed = np.zeros(1 << _BITS, np.uint8), np.empty(_MOST_WINDOWS, np.uint32)
    for row in range(len(norms)):
        square = 0.0
        for at in range(_count(letters, words, row, everything, counts, listed)):
            square += (_REPEATS[counts[listed[at]]] * rarity[listed[at]]) ** 2
            counts[listed[at]] = 0
        norms[row] = np.sqrt(square)
    return norms


@compiled
def _dots(
    letters: tuple[Array, Array],
    rarity: Array,
    left: tuple[Array, Array, Array],
    right: tuple[Array, Array, Array],
    left_rows: Array,
    right_rows: Array,
) -> Array:
    dots, size = np.zeros(len(left_rows)), np.int64(0)
    everything, wanted = np.ones(_FILTER, np.uint8), np.zeros(_FILTER, np.uint8)
    my_counts, mine = np.zeros(1 << _BITS, np.uint8), np.empty(_MOST_WINDOWS, np.uint32)
    counts, listed = np.zeros(1 << _BITS, np.uint8), np.empty(_MOST_WINDOWS, np.uint32)
    for pair in range(len(dots)):
        if pair == 0 or left_rows[pair] != left_rows[pair - 1]:
            for at in range(size):
                my_counts[mine[at]] = wanted[mine[at] & (_FILTER - 1)] = 0
            size = _count(letters, left, left_rows[pair], everything, my_counts, mine)
            for at in range(size):
                wanted[mine[at] & (_FILTER - 1)] = 1
        for at in range(_count(letters, right, right_rows[pair], wanted, counts, listed)):
            window = listed[at]
            repeats = _REPEATS[my_counts[window]] * _REPEATS[counts[window]]
            dots[pair] += repeats * np.float64(rarity[window]) ** 2
            counts[window] = 0
    return dots
