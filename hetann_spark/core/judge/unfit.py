"""Pairs that are of no use for training, even where they are right."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.core.judge.reasons import CODE, NO_WORDS, SAME_TEXT, WRONG_LANGUAGE

_NEARLY_ALL = 0.8  # of the letters of both sides, that a near-copy has in shared words
_MOSTLY = 0.6  # of the characters of both sides, that code has in the words below
# Addresses, paths, tags, assignments, calls, and names such as file.txt, max_size or maxSize.
_SIGN_OF_CODE = r"\w[=_\\@{}<>]|[=_\\<${}][\w/]|/[\w.-]*/|\w\(\)|\w\w\.[a-z]{2}|[a-z]{2}[A-Z][a-z]"
_CODE = rf"[!-~]*(?:{_SIGN_OF_CODE})[!-~]*"
_MENU = r" \| .* \| "


def faults(pairs: Pairs, is_foreign: Array | bool = False) -> pa.Array:
    """The reason that each pair shows by itself, or null."""
    found = {
        NO_WORDS: has_no_words(pairs),
        CODE: is_code(pairs),
        SAME_TEXT: is_near_copy(pairs),
        WRONG_LANGUAGE: is_foreign,
    }
    return pa.array([*found, None]).take(
        np.select([*found.values()], range(len(found)), len(found))
    )


def has_no_words(pairs: Pairs) -> Array:
    """Whether a side has no word of two letters, or in an unspaced script of one."""
    left, right = pairs.matching(r"\pL[\pL\pM]|[\p{Han}\p{Hangul}\p{Hiragana}\p{Katakana}]")
    return ~(left & right)


def is_code(pairs: Pairs) -> Array:
    at = np.flatnonzero(pairs.matching(_SIGN_OF_CODE).all(axis=0))
    texts = pairs.written.take(np.r_[at, at + len(pairs)])
    rest = pc.replace_substring_regex(texts, _CODE, "")
    # In bytes, so that a Chinese character counts for as much as the letters that it stands for.
    whole, left = (
        pc.subtract(pc.binary_length(one), pc.count_substring(one, " ")).to_numpy()
        for one in (texts, rest)
    )
    found = np.zeros(len(pairs), bool)
    found[at] = (left < (1 - _MOSTLY) * whole).reshape(2, -1).all(axis=0)
    return found | pairs.matching(_MENU).all(axis=0)


def is_near_copy(pairs: Pairs) -> Array:
    """Whether one side has no word of its own, or both have hardly any."""
    letters, shared = pairs.sums(pairs.letters), pairs.sums(pairs.letters * pairs.is_shared)
    is_within = (shared == letters).any(axis=0) & (shared >= letters / 2).all(axis=0)
    is_same = pairs.keys[0] == pairs.keys[1]
    return is_same | is_within | (shared >= _NEARLY_ALL * letters).all(axis=0)
