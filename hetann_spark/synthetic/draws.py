"""Seeded draws for generated data.

Every document has a random stream of its own, named by the seed and its `origin`, so any row can
be made without the others. A left document is the original that its stream starts with. A right
document is a noisy copy of an original, made from the rest of the same stream.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hetann_spark.machine.jit import compiled

Longs = NDArray[np.int64]
Ints = NDArray[np.int32]
Floats = NDArray[np.float64]

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@compiled
def _mix(state: Any) -> Any:
    """The output function of Steele, Lea and Flood's SplitMix64, with Stafford's constants."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@compiled
def _stream(seed: int, number: int) -> Any:
    return _mix(_mix(np.uint64(seed) + _STRIDE) + np.uint64(number) * _STRIDE)


@compiled
def _uniform(state: Any) -> tuple[Any, float]:
    state += _STRIDE
    return state, np.int64(_mix(state) >> np.uint64(11)) * 2.0**-53


@compiled
def _rank(state: Any, count: int, offset: int, span: float) -> tuple[Any, int]:
    """A rank below `count` with a rate of 1 / (rank + offset), by rejection and with no table."""
    while True:
        state, chance = _uniform(state)
        point = (offset - 0.5) * math.exp(chance * span)  # its density is 1 / point
        nearest = int(point + 0.5)
        # A unit interval holds slightly more than 1 / nearest; the excess is under 0.06 wide.
        fits = point > nearest - 0.44 or point >= (nearest + 0.5) * math.exp(-1 / nearest)
        if fits and offset <= nearest < offset + count:
            return state, nearest - offset


@compiled
def shuffled(numbers: Longs, count: int, seed: int, purpose: int, undo: bool) -> Longs:
    """Where a seeded permutation of range(count) sends each number, or with `undo` takes it from.

    It is a Feistel network, repeated until it lands in range, so it needs no memory.
    """
    half = 1
    while 1 << 2 * half < count:
        half += 1
    mask, key = (1 << half) - 1, _stream(seed, -1 - purpose)
    out = np.empty_like(numbers)
    for i in range(len(numbers)):
        number = numbers[i]
        while True:
            high, low = number >> half, number & mask
            for step in range(6):
                turn = 5 - step if undo else step
                noise = np.int64(_mix(key + np.uint64(8 * low + turn) * _STRIDE))
                high, low = low, high ^ (noise & mask)
            number = low << half | high
            if number < count:
                break
        out[i] = number
    return out


@compiled
def draw_columns(
    origins: Longs, seed: int, copy: bool, cumulative: Floats, keep: Floats
) -> NDArray[np.int16]:
    """Shape (coordinates, documents). A copy draws afresh each value that it does not keep."""
    out = np.empty((len(keep), len(origins)), np.int16)
    for row in range(len(origins)):
        state = _stream(seed, origins[row])
        for column in range(len(keep)):
            state, chance = _uniform(state)
            state, fate = _uniform(state)
            state, fresh = _uniform(state)
            if copy and fate >= keep[column]:
                chance = fresh
            low, left = 0, len(cumulative)
            while left > 1:  # a binary search without branches, as each would be a coin toss
                half = left >> 1
                low += half * (cumulative[low + half - 1] <= chance)
                left -= half
            out[column, row] = low
    return out


@compiled
def draw_sets(
    origins: Longs, seed: int, copy: bool, size: int, count: int, offset: int, keep: float
) -> Ints:
    """Shape (documents, size): distinct features, sorted so that the kept ones do not show."""
    span = math.log1p(count / (offset - 0.5))
    out = np.empty((len(origins), size), np.int32)
    for row in range(len(origins)):
        state, chosen, filled = _stream(seed, origins[row]), out[row], 0
        for copying in range(1 + copy):
            if copying:
                filled = 0
                for at in range(size):
                    state, fate = _uniform(state)
                    chosen[filled] = chosen[at]
                    filled += fate < keep
            while filled < size:
                state, feature = _rank(state, count, offset, span)
                place = filled
                while place > 0 and chosen[place - 1] > feature:
                    chosen[place] = chosen[place - 1]
                    place -= 1
                if place > 0 and chosen[place - 1] == feature:  # drawn before: close the gap
                    for at in range(place, filled):
                        chosen[at] = chosen[at + 1]
                else:
                    chosen[place] = feature
                    filled += 1
    return out


@compiled
def draw_words(
    origins: Longs,
    seed: int,
    copy: bool,
    lengths: tuple[int, int],
    count: int,
    offset: int,
    keep: float,
    synonyms: float,
) -> tuple[Ints, Ints]:
    """Offsets and words, where word `count + w` is the second translation of word `w`.

    A copy drops words and inserts fresh ones, each with chance 1 - keep at every position.
    """
    span, (shortest, longest) = math.log1p(count / (offset - 0.5)), lengths
    offsets = np.zeros(len(origins) + 1, np.int32)
    words, original = np.empty(len(origins) * 2 * longest, np.int32), np.empty(longest, np.int32)
    end = 0
    for row in range(len(origins)):
        state, chance = _uniform(_stream(seed, origins[row]))
        length = shortest + int(chance * (longest - shortest + 1))
        for at in range(length):
            state, original[at] = _rank(state, count, offset, span)
        for at in range(length):
            words[end] = original[at]
            if not copy:
                end += 1
                continue
            state, fate = _uniform(state)
            end += fate < keep
            state, fate = _uniform(state)
            if fate >= keep:
                state, words[end] = _rank(state, count, offset, span)
                end += 1
        if copy:
            for at in range(offsets[row], end):
                state, fate = _uniform(state)
                words[at] += count * (fate < synonyms)
        offsets[row + 1] = end
    return offsets, words[:end]
