"""How much true pairs differ in their chance to meet in a try.

The paper's T finds about half of the pairs. The others are not merely unlucky: they agree on less,
and so the misses fall like a power of the tries, and not exponentially.

By the proof of the paper's lower bound, a pair meets in a try with a chance of about
exp(U - λ ln N), at the λ that makes it least. U adds up ln(p / q) over the coordinates, each by
whether the pair agrees on it. A beta distribution is fitted to these chances.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hetann_spark import theory
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.theory import checks
from hetann_spark.theory.information import Optimum

_EXPONENTS = np.geomspace(0.02, 1, 11)
# The fit goes through the misses after one try and after so many. Later the bound overstates them.
_LATER = 8
_SHAPES = np.geomspace(0.3, 4, 80)
_FEWEST_PAIRS = 50


@dataclass(frozen=True)
class Spread:
    """The defaults are usual for translated text."""

    shape: float = 0.7  # in the end the misses fall as tries ** -shape
    scale: float = 0.3  # the distribution's other parameter, over the paper's T
    # The pairs that n tries have missed agree on about n ** -fading of what the usual pair does. On
    # real text, ordering for them leaves a third fewer misses after 64 tries; 0.12 to 0.3 do too.
    fading: float = 0.18

    @staticmethod
    def of(ordering: Ordering, pairs: tuple[Vectors, Vectors], size: int) -> "Spread":
        """Row i of both sides is a true pair. `size` documents play X0."""
        if ordering.by_column or len(pairs[0]) < _FEWEST_PAIRS:
            return Spread()
        bins = ordering.in_bins()
        usual = theory.cutoff(bins.agree, bins.marginal, size, repeats=bins.repeats).tries
        if not np.isfinite(usual):
            return Spread()
        left, right = (_presence(one, len(ordering.keys)) for one in pairs)
        both, logs = left.multiply(right), []
        model = checks.coordinates(bins.agree, bins.marginal, bins.repeats)
        for exponent in _EXPONENTS:
            optimum = Optimum.at(model, exponent)
            (neither, agreed), lost = optimum.gain[bins.places].T, optimum.loss[bins.places]
            worth = both @ (agreed - neither) + (left + right - 2 * both) @ (lost - neither)
            logs.append(neither.sum() + worth - exponent * np.log(size))
        misses = 1 - np.exp(np.minimum(np.min(logs, axis=0), 0))
        first = float(np.clip(misses.mean(), 0.01, 0.999))
        others = _SHAPES * first / (1 - first)
        best = np.abs(_missed(_SHAPES, others, _LATER) - (misses**_LATER).mean()).argmin()
        # A sample's sure pairs are the easy ones, so their tail is trusted only halfway.
        shape = float(np.sqrt(_SHAPES[best] * Spread.shape))
        return Spread(round(shape, 3), float(f"{shape * first / (1 - first) / usual:.3g}"))

    def missed(self, tries: float, predicted_tries: float) -> float:
        """The share of the pairs that so many tries miss, given the paper's T."""
        return float(_missed(self.shape, self.scale * min(predicted_tries, 1e9), tries))


def _missed(first: Array | float, second: Array | float, tries: float) -> Array:
    """The mean of (1 - chance) ** tries, for chances of a beta distribution."""
    from scipy.special import betaln  # slow to import, and only the driver needs it

    return np.exp(betaln(first, second + tries) - betaln(first, second))


def _presence(vectors: Vectors, width: int) -> sparse.csr_matrix:
    entries = np.ones(len(vectors.coordinates)), vectors.coordinates.copy(), vectors.offsets
    return sparse.csr_matrix(entries, (len(vectors), width))
