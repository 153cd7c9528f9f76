"""Whether the two sides of a pair have the same numbers."""

from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.characters import DIGIT
from hetann_spark.core.judge.pairs import Pairs
from hetann_spark.machine.jit import compiled

_MOST = 64  # distinct numbers of a text that are compared
_POINT, _ZERO, _WRAP = ord("."), ord("0"), 10**17


class Numbers(NamedTuple):
    """For each pair, how many distinct numbers..."""

    agreeing: Array  # are on both sides
    clashing: Array  # stand against a different one
    lone: Array  # are on one side only. Half, if it may be spelt out or converted on the other

    @staticmethod
    def of(pairs: Pairs) -> "Numbers":
        offsets, values = _numbers(pairs.points, pairs.kinds, 2 * len(pairs))
        agreeing, converted, missing, small = _compared(offsets, values)
        clashing, over = missing.min(axis=0), np.abs(missing[0] - missing[1])
        spelt = np.minimum(np.where(missing[0] > missing[1], *small), over)
        return Numbers(agreeing, clashing, over - spelt / 2 + converted / 2)


@compiled
def _numbers(points: Array, kinds: Array, texts: int) -> tuple[Array, Array]:
    """Each text's runs of digits, as they stand and as they would be after a conversion.

    `1.2 million` and `120万` have the same leading digits, and `15:00` is `3 p.m.`
    """
    offsets, values = np.zeros(texts + 1, np.int64), np.empty((len(points) // 2, 2), np.int64)
    text = size = at = 0
    while at < len(points):
        first, whole = size, 0
        while kinds[at] == DIGIT:
            value = 0
            while kinds[at] == DIGIT:
                value = (value * 10 + points[at] - _ZERO) % _WRAP
                whole = (whole * 10 + points[at] - _ZERO) % _WRAP
                at += 1
            is_new = not (values[offsets[text] : size, 0] == value).any()
            if value and is_new and size - offsets[text] < _MOST:
                values[size, 0] = value
                size += 1
            at += points[at] == _POINT and kinds[at + 1] == DIGIT
        while whole and whole % 10 == 0:
            whole //= 10
        for own in range(first, size):
            values[own, 1] = whole
        if points[at] == 0:
            text += 1
            offsets[text] = size
        at += 1
    return offsets, values[:size]


@compiled
def _compared(offsets: Array, values: Array) -> tuple[Array, Array, Array, Array]:
    """The last two are for each side: the numbers that the other lacks, and the small of them."""
    count = (len(offsets) - 1) // 2
    agreeing, converted = np.zeros(count), np.zeros(count)
    missing, small = np.zeros((2, count)), np.zeros((2, count))
    for text in range(2 * count):
        pair, other = text % count, (text + count) % (2 * count)
        for value, leading in values[offsets[text] : offsets[text + 1]]:
            is_same = is_converted = False
            for theirs, their_leading in values[offsets[other] : offsets[other + 1]]:
                is_same |= value == theirs
                is_hour = abs(value - theirs) == 12 and max(value, theirs) <= 24
                is_converted |= leading == their_leading or is_hour
            agreeing[pair] += is_same / 2
            converted[pair] += (is_converted and not is_same) / 2
            if not (is_same or is_converted):
                missing[text // count, pair] += 1
                small[text // count, pair] += value < 20 or (value <= 100 and leading < 10)
    return agreeing, converted, missing, small
