"""Hashes that are the same in every process. Saved models hold them, so they never change."""

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.machine.jit import compiled

_GOLDEN = 0x9E3779B97F4A7C15


def mix(values: Array, salt: int = 0) -> Array:
    """Scramble 64-bit values with the SplitMix64 finaliser: one-to-one for each salt."""
    mixed = values.astype(np.uint64) + np.uint64((salt + 1) * _GOLDEN % 2**64)
    mixed ^= mixed >> np.uint64(30)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    mixed ^= mixed >> np.uint64(27)
    mixed *= np.uint64(0x94D049BB133111EB)
    mixed ^= mixed >> np.uint64(31)
    return mixed


def salt_of(*numbers: int) -> int:
    """One salt from several numbers, such as a seed and a try."""
    salt = 0
    for number in numbers:
        salt = int(mix(np.array([number % 2**64], np.uint64), salt)[0])
    return salt


def uniform(hashes: Array, salt: int) -> Array:
    """A number strictly between 0 and 1 for each hash: the paper's r."""
    return ((mix(hashes, salt) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


def hash_spans(units: Array, starts: Array, stops: Array) -> Array:
    """Hash stretches of an array of code points or bytes."""
    return mix(_hash_spans(units, starts, stops))


def hash_strings(strings: pa.Array) -> Array:
    """Hash the UTF-8 bytes of a `large_string` array without nulls."""
    _, offsets, data = strings.buffers()
    bounds = np.frombuffer(offsets, np.int64)[strings.offset :][: len(strings) + 1].copy()
    units = np.frombuffer(data or b"", np.uint8).astype(np.uint32)
    return hash_spans(units, bounds[:-1], bounds[1:])


@compiled
def _hash_spans(units: Array, starts: Array, stops: Array) -> Array:
    out = np.empty(len(starts), np.uint64)
    for span in range(len(starts)):
        state = np.uint64(0xCBF29CE484222325)
        for at in range(starts[span], stops[span]):
            state = (state ^ np.uint64(units[at])) * np.uint64(_GOLDEN)
            state ^= state >> np.uint64(32)
        out[span] = state
    return out
