"""A sample of false pairs that needs no labels: what would pass if the true partner were not there?

A document with a likely partner has look-alikes as often as one without. So its best other
candidate, weighed as if the partner were gone, is a *decoy*: a false pair of just the kind that the
documents without a partner make.
"""

from dataclasses import dataclass

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.backgrounds import backgrounds
from hetann_spark.core.odds.calibration import Calibration
from hetann_spark.core.odds.weighing import is_out

# Documents are compared with others that are as crowded: the less crowded half, half of the rest,
# and so on. In a family of near copies the paired share may differ much from that elsewhere.
_STRATA = 6
_LIKELY = 0.5


@dataclass(frozen=True)
class Decoys:
    edges: Array  # places among the edges that they were drawn from
    documents: Array  # theirs, of the seeking side
    odds: Array  # their log-odds without the prior
    paired: Array  # for each document of that side, the probability of its likely pairs
    strata: Array  # and its stratum

    @staticmethod
    def of(edges: Array, calibration: Calibration) -> "Decoys":
        """From weighed edges, between documents that are numbered from 0."""
        side, size, usual = calibration.seeking_side, calibration.seekers, calibration.scale
        chances, documents = graph.probabilities(edges), graph.ends(edges, side)
        is_likely = chances >= _LIKELY
        paired = np.minimum(np.bincount(documents, chances * is_likely, size), 1)
        at = np.flatnonzero(~is_likely)
        rest = graph.apply(backgrounds(calibration), edges.take(at))
        crowding = np.full(size, usual.usual_rival)
        crowding[documents[at]] = rest["background"][:, side]
        strata = np.digitize(crowding, np.quantile(crowding, 1 - 0.5 ** np.arange(1, _STRATA)))
        is_decoy = (paired[documents[at]] > 0) & ~is_out(rest) & (rest["label"] == 0)
        odds = calibration.log_odds(rest.compress(is_decoy)) - calibration.prior()
        return Decoys(at[is_decoy], documents[at[is_decoy]], odds, paired, strata)

    def false_pairs(self, edges: Array, odds: Array, side: int) -> tuple[Array, Array]:
        """Each document's best decoy: its log-odds, and the single documents that it stands for.

        `odds` are the decoys' own, with the prior. `side` is the seeking one.
        """
        size, chances = len(self.paired), graph.probabilities(edges)
        best = np.full(size, -np.inf)
        np.maximum.at(best, self.documents, odds + np.log(edges["free"][self.edges, 1 - side]))
        single = 1 - np.minimum(np.bincount(graph.ends(edges, side), chances, size), 1)
        singles, paired = (np.bincount(self.strata, one) for one in (single, self.paired))
        usual = singles.sum() / (paired.sum() + 1)
        return best, ((singles + usual / 10) / (paired + 0.1))[self.strata] * self.paired
