"""Which words have one on the other side that is spelt alike, or nearly and in any script.

A table learned from a thousand pairs knows few long words, and those are the ones that languages
borrow from each other.
"""

import re

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.romanise import romanise
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.machine.jit import compiled

_SHORTEST = 4  # letters
_JOINT = "[a-z]{2}[A-Z][a-z]|[A-Za-z]{2}_[A-Za-z]"
_IDENTIFIER = re.compile(rf"\b(?=\w{{0,40}}?(?:{_JOINT}))\w+", re.ASCII)
_SEARCHED = 3000  # characters of a text


def identifiers(pairs: Pairs) -> Array:
    """Shape (2, pairs): names like MaxSize or max_size that the other side has, and lacks."""
    found = np.zeros((2, len(pairs)))
    at = np.flatnonzero(pairs.matching(_JOINT).any(axis=0))
    sides = (pairs.written.take(one).to_pylist() for one in (at, at + len(pairs)))
    for row, left, right in zip(at, *sides, strict=True):
        for own, other in ((left, right.lower()), (right, left.lower())):
            for name in set(_IDENTIFIER.findall(own, 0, _SEARCHED)):
                found[int(name.lower() not in other), row] += 1
    return found


def likeness(pairs: Pairs, is_open: Array) -> Array:
    """For each open token, the best Dice coefficient of its trigrams with those of an open one."""
    letters = romanise(pairs.texts.tokens.words)
    is_open = is_open & (letters.lengths >= _SHORTEST)[pairs.tokens]
    at, found = np.flatnonzero(is_open), np.zeros(len(is_open))
    offsets, tokens = np.searchsorted(at, pairs.offsets), pairs.tokens[at]
    found[at] = _best(
        offsets, _signatures(letters.offsets, letters.codes)[tokens], letters.lengths[tokens]
    )
    return found


@compiled
def _signatures(offsets: Array, codes: Array) -> Array:
    """Of each word 256 bits, with one set for each of its trigrams."""
    bits = np.zeros((len(offsets) - 1, 4), np.uint64)
    for word in range(len(bits)):
        window = 32
        for at in range(offsets[word], offsets[word + 1] + 1):
            window = (window << 8 | (codes[at] if at < offsets[word + 1] else 32)) & 0xFFFFFF
            if at > offsets[word]:
                bit = (window * 0x9E3779B1 >> 24) & 255
                bits[word, bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
    return bits


@compiled
def _ones(bits: np.uint64) -> int:
    """The compiler makes one instruction of this loop."""
    count = 0
    while bits:
        bits &= bits - np.uint64(1)
        count += 1
    return count


@compiled
def _best(offsets: Array, bits: Array, sizes: Array) -> Array:
    count, best = (len(offsets) - 1) // 2, np.zeros(len(sizes))
    for pair in range(count):
        for i in range(offsets[pair], offsets[pair + 1]):
            for j in range(offsets[count + pair], offsets[count + pair + 1]):
                common = 0
                for part in range(4):
                    common += _ones(bits[i, part] & bits[j, part])
                if common > 1:
                    dice = 2 * common / (sizes[i] + sizes[j])
                    best[i], best[j] = max(best[i], dice), max(best[j], dice)
    return best
