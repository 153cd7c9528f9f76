"""How much each of a round's pairs counts when the next round learns from them."""

from dataclasses import replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.backgrounds import standings
from hetann_spark.core.odds.calibration import BLURRED_BELOW, Calibration
from hetann_spark.core.odds.weights import FITTED

# In spreads above the usual runner-up. The translation table gains from many plausible pairs, since
# it is cross-fitted; 2 to 2.5 did best. Coordinates are not, and wrong pairs confirm themselves.
PLAUSIBLE, FAR_ABOVE = 2.3, 4.0


def _standing_out(edges: Array, calibration: Calibration) -> Array:
    """How far each pair's lead over its background is above those of the runners-up, in spreads.

    It is -inf unless the pair is the best of its documents. It needs no calibration, and so
    works while all scores are still low.
    """
    # Among full translations, what reading says counts twice: it keeps look-alikes from teaching.
    # While it cannot tell accidents from pairs, it is noise that would smother a weak start.
    read = (
        replace(calibration, weights=FITTED.at(np.inf, calibration.freedom)).verified_scores(edges)
        - edges["score"]
    )
    clarity = np.tanh(max(calibration.scale.contrast, 0) / BLURRED_BELOW)
    read *= (2 - 1.5 * calibration.freedom) * clarity
    leads = edges["score"] + read - edges["background"].mean(axis=1, dtype=np.float64)
    is_best, seconds = standings(edges, leads, calibration.pairing)
    runners_up = np.concatenate([leads[is_second] for is_second in seconds])
    usual, high = np.quantile(runners_up, [0.5, 0.84]) if len(runners_up) else (0, 0)
    return np.where(is_best, (leads - usual) / max(high - usual, 1e-3), -np.inf)


def training_weights(edges: Array, even: float, calibration: Calibration) -> Array:
    """A pair that stands out by `even` counts half, unless its probability says more."""
    lead, chances = _standing_out(edges, calibration) - even, graph.probabilities(edges)
    return np.maximum(0.5 + 0.5 * np.tanh(0.75 * lead), chances) * (edges["label"] >= 0)
