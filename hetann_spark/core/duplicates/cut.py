"""Choose the score above which documents are duplicates, from how their nearest ones score."""

import numpy as np

from hetann_spark.core.arrays.ragged import Array

FLOOR = 0.2  # lower scores are not kept
BINS = 20

_LOWEST, _WITHOUT_VALLEY = 0.4, 0.8
_DEPTH, _SIGMAS = 1.5, 3.0  # how far a valley must lie under both its sides: a ratio, and in noise
_FLAT = 1.2


def histogram(scores: Array) -> Array:
    return np.bincount(np.minimum(scores * BINS, BINS - 1).astype(int), minlength=BINS)


def choose_cut(counts: Array) -> float:
    """The upper end of the highest clear valley.

    Lower valleys part strangers from pages that only share a template.
    """
    first = round(FLOOR * BINS)
    for at in range(BINS - 2, first - 1, -1):
        lower = np.flatnonzero(counts[first:at] < counts[at]) + first
        # Strangers are the slope below the floor, so a valley that reaches it is closed there.
        below = counts[lower[-1] + 1 : at].max(initial=0) if len(lower) else np.inf
        above = counts[at + 1 :].max()
        side, low = min(below, above), counts[at]
        is_deepest = low <= counts[at : at + 1 + counts[at:].argmax()].min()
        if is_deepest and side > _DEPTH * low and side - low > _SIGMAS * np.sqrt(side + low):
            peak = at + int(counts[at:].argmax())
            bottom = at + np.flatnonzero(counts[at:peak] <= _FLAT * low + np.sqrt(low))
            # An empty valley tells nothing of where the duplicates end, so they get some room.
            end = bottom[-1] if low > _SIGMAS**2 else (bottom[0] + bottom[-1] + 1) // 2
            return max(round((int(end) + 0.5) / BINS, 3), _LOWEST)
    return _WITHOUT_VALLEY
