"""Whether the words of a pair have their counterparts in the same order.

In a true pair, a counterpart either follows those of the words before, or jumps anywhere. The
chance of a jump is learned from the sure pairs. Where order says nothing, as in records whose
fields are shuffled, it is 1, and the evidence of every pair is then 0.
"""

from collections.abc import Sequence

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.reading import Reading
from hetann_spark.machine.jit import compiled

ANY_ORDER = 1.0

_JUMPS = (ANY_ORDER, 0.8, 0.6, 0.4, 0.2)
_LEAST_GAIN = 20  # nats, over all sure pairs, for order to count
_FEW_WORDS = 4  # so many explained words say half of what a long text would


def in_order(readings: Sequence[Reading], rates: Sequence[Array], jump: float) -> Array:
    """For each pair, the log of the likelihood ratio that order adds to an explained word."""
    gain, explained = _sums(readings, rates, jump).T
    return gain / (explained + _FEW_WORDS)


def jump_of(readings: Sequence[Reading], rates: Sequence[Array], weights: Array) -> float:
    """The likeliest for these pairs."""
    gains = [(weights * _sums(readings, rates, jump)[:, 0]).sum() for jump in _JUMPS]
    return _JUMPS[int(np.argmax(gains))] if max(gains) > _LEAST_GAIN else ANY_ORDER


def _sums(readings: Sequence[Reading], rates: Sequence[Array], jump: float) -> Array:
    left, right = (
        _gains(one.offsets, one.explained, one.anywhere, one.in_place, own, jump)
        for one, own in zip(readings, rates, strict=True)
    )
    return left + right


@compiled
def _gains(
    offsets: Array, explained: Array, anywhere: Array, in_place: Array, rates: Array, jump: float
) -> Array:
    sums = np.zeros((len(offsets) - 1, 2))
    for pair in range(len(sums)):
        product = 1.0  # a logarithm for each word would take most of the time
        for at in range(offsets[pair], offsets[pair + 1]):
            plain = 1 - rates[at] + anywhere[at]
            product *= 1 + (1 - jump) * (in_place[at] - anywhere[at]) / plain
            sums[pair, 1] += explained[at]
            if not 1e-100 < product < 1e100:
                sums[pair, 0], product = sums[pair, 0] + np.log(product), 1.0
        sums[pair, 0] += np.log(product)
    return sums
