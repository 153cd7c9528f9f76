"""What each kind of evidence is multiplied by in the log-odds of a pair.

Every kind is first measured against the run's own sure pairs or its accidents, so it has about the
same scale in any collection. These factors allow for how much the kinds repeat each other.
"""

from dataclasses import astuple, dataclass, replace

import numpy as np

_CLEAR_CONTRAST = 4.0
_FAMILY, _PROSE = 6.0, 0.05  # not fitted: those corpora hold too few pairs with other numbers


@dataclass(frozen=True)
class Weights:
    constant: float = 0.0
    share: float = 0.0  # for the logarithm of the share of documents that have a partner
    leftover: float = 0.0  # for -ln of the shares that have none, and are left for accidents
    shortfall: float = 0.0  # for the square of how far the score lies beyond a gap
    lead: float = 0.0  # for how far it stands above the documents' backgrounds
    margin: float = 0.0  # for being ahead of the closest rival, from -1 to 1
    words: float = 0.0  # these three are for the evidence from verifying
    numbers: float = 0.0
    order: float = 0.0
    closeness: float = 0.0  # for -ln(1.03 - score)
    background: float = 0.0  # for the same of the documents' backgrounds
    aligned: float = 0.0  # these two are for the evidence from sentences
    worst: float = 0.0
    family: float = 0.0  # what one other number costs among look-alikes
    prose: float = 0.0  # how much `aligned` excuses many other numbers

    @property
    def reads(self) -> bool:
        """Whether the evidence from verifying counts."""
        return bool(self.order)

    def times(self, gain: float) -> "Weights":
        """Those of the prior stay."""
        own = Weights(*(gain * np.array(astuple(self))).round(3).tolist())
        return replace(own, constant=self.constant, share=self.share, leftover=self.leftover)


@dataclass(frozen=True)
class Poles:
    """A run's weights lie between two sets, by how well reading tells its accidents from pairs."""

    unread: Weights  # where it tells nothing, as of feature sets
    read: Weights
    # What is added to those where partners are translated in full, and where they are retold.
    exact: Weights
    retold: Weights

    def at(self, contrast: float, freedom: float) -> Weights:
        """`contrast` is the evidence from the words of the usual runner-up."""
        unread, read, exact, retold = np.array(astuple(self))
        clarity = np.tanh(max(contrast, 0) / _CLEAR_CONTRAST)
        between = unread + clarity * (read - unread + (1 - freedom) * exact)
        own = Weights(*(between + freedom * bool(contrast) * retold).round(3).tolist())
        return replace(own, family=_FAMILY, prose=_PROSE)


# `python -m benchmarks.odds` fits them, on sources that no published figure comes from. The last
# two sets were fitted with the first two held. That gave -1.6 for `worst`, which cost true pairs
# among the benchmarks' long pages.
FITTED = Poles(
    unread=Weights(-3.23, 0.6, 1.0, -1.0, lead=1.53, margin=2.16, closeness=1.81, background=-2.08),
    read=Weights(-1.05, 0.8, 1.0, -0.5, lead=1.62, margin=1.13, numbers=-0.51, order=0.63),
    exact=Weights(0.23, words=-0.77, worst=-1.0),
    retold=Weights(-0.9, aligned=0.59),
)
