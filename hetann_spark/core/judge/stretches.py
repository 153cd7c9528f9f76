"""Look for a stretch of one side that the other side does not have."""

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.judge.lengths import FREEDOM
from hetann_spark.machine.jit import compiled

_FEWEST_TOKENS, _LEAST_SHARE = 4, 0.15  # of an end that counts as a statement
_WEIGHT = 0.5  # neighbouring words are not independent


@compiled
def worst_stretch(offsets: Array, against: Array) -> Array:
    """For each text, the largest sum of `against` over a run of its tokens."""
    worst = np.zeros(len(offsets) - 1)
    for text in range(len(worst)):
        running = 0.0
        for value in against[offsets[text] : offsets[text + 1]]:
            running = max(running + value, 0.0)
            worst[text] = max(worst[text], running)
    return worst


@compiled
def odds_of_extra_end(
    offsets: Array, evidence: Array, sizes: Array, gaps: Array, variances: Array
) -> Array:
    """For each text, how much better its words and length fit without some beginning or ending.

    `gaps` tell how much longer than expected each text is, as logs.
    """
    odds, power = np.zeros(len(offsets) - 1), (FREEDOM + 1) / 2
    for text in range(len(odds)):
        start, stop, spread = offsets[text], offsets[text + 1], FREEDOM * variances[text]
        whole, misfit = sizes[start:stop].sum(), np.log1p(gaps[text] ** 2 / spread)
        for first, way in ((start, 1), (stop - 1, -1)):
            lost = share = 0.0
            for count in range(1, stop - start):
                at = first + way * (count - 1)
                lost, share = lost + evidence[at], share + sizes[at] / whole
                if count >= _FEWEST_TOKENS and _LEAST_SHARE < share < 1 - _LEAST_SHARE:
                    without = np.log1p((gaps[text] + np.log1p(-share)) ** 2 / spread)
                    odds[text] += np.exp(min(power * (misfit - without) - _WEIGHT * lost, 50.0))
        odds[text] /= stop - start + 1
    return odds
