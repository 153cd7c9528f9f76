"""The odds fitted to a run: its documents' best candidates are a mixture of true and false pairs.

At each level of the log-odds, the probability says how many of the candidates there are false. The
decoys count the same. A gain and a shift of the log-odds are chosen to make the two agree. Each has
a prior, so a few decoys move them little, and labels count in the same likelihood.
"""

from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds import graph, labels
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.decoys import Decoys
from hetann_spark.core.odds.weighing import given, weighing

_LEVELS = np.arange(-2.0, 9)  # the bounds of the counts
# Standard deviations among sources: of the log of the gain, of the shift, and of the log of how
# many more decoys there are than false pairs.
_SPREADS = np.array([0.12, 0.7, 0.3])
_ROUGHNESS = 0.06  # the variance of that last one from level to level
_FURTHEST = np.array(
    [2, 5, 5]
)  # in `_SPREADS`. Lower odds make more singles, which lower them again
_STEPS, _SETTLED = 8, 0.01  # of expectation-maximisation: at most, and the change that ends them


def settled(start: Calibration, edges: Array, decoys: Decoys | None = None) -> Calibration:
    """With the paired share that its probabilities sum to, and what the decoys ask for."""
    now, fit = start, np.zeros(3)
    for step in range(_STEPS):
        prior, gain = now.prior(), np.exp(fit[0])
        own = given(now.log_odds(edges))
        edges = graph.apply(weighing(own, start.pairing, again=step > 0), edges)
        if decoys:
            false = decoys.false_pairs(edges, gain * decoys.odds + prior, start.seeking_side)
            fit = (fit + 2 * _Counts.of(edges, start, *false).likeliest(fit)) / 3
        now = start.with_pairs(graph.expected_pairs(edges)).sharpened(np.exp(fit[0]), fit[1])
        if abs(now.prior() - prior) < _SETTLED:
            break
    return now


@dataclass(frozen=True)
class _Counts:
    candidates: Array  # at each level
    false: Array  # of those, by the decoys
    grain: float  # the false pairs that one decoy stands for
    labelled: Array  # edges

    @staticmethod
    def of(edges: Array, calibration: Calibration, decoys: Array, worth: Array) -> "_Counts":
        best = np.full(calibration.seekers, -np.inf)
        np.maximum.at(best, graph.ends(edges, calibration.seeking_side), edges["odds"])
        candidates, false = (
            np.histogram(np.minimum(odds, _LEVELS[-1]), _LEVELS, weights=weights)[0]
            for odds, weights in ((best, None), (decoys, worth))
        )
        grain = max((worth**2).sum() / max(worth.sum(), 1e-9), 1)
        return _Counts(candidates, false, grain, edges[edges["label"] != 0])

    def likeliest(self, before: Array) -> Array:
        """The three figures of `_SPREADS`. The counts were made with those of `before`."""
        from scipy.optimize import minimize  # slow to import, and only learning needs it

        bounds = np.outer(_FURTHEST * _SPREADS, (-1, 1))
        return np.asarray(minimize(self._misfit, before, (before,), bounds=bounds).x).round(4)

    def _misfit(self, fit: Array, before: Array) -> float:
        """The negative log of the posterior. The decoys' counts are negative binomial."""

        def chances(odds: Array) -> Array:
            return 0.5 + 0.5 * np.tanh(
                (np.exp(fit[0] - before[0]) * (odds - before[1]) + fit[1]) / 2
            )

        admitted = self.candidates * (1 - chances(_LEVELS[:-1] + 0.5))
        seen, mean = self.false / self.grain, admitted * np.exp(fit[2]) / self.grain + 0.05
        of_decoys = (seen + 1 / _ROUGHNESS) * np.log1p(_ROUGHNESS * mean) - seen * np.log(mean)
        said = chances(graph.LEVELS[self.labelled["level"]]), self.labelled["label"] > 0
        of_prior = (fit / _SPREADS) ** 2 / 2
        return float(of_decoys.sum() + labels.misfit(*said) + of_prior.sum())
