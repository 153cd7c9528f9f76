"""What each kind of evidence is multiplied by in the log-odds of a pair.

Every kind is first measured against the run's own sure pairs or its accidents, so it has about the
same scale in any collection. These factors allow for how much the kinds repeat each other.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Weights:
    constant: float = 0.0
    share: float = 0.0  # for the logarithm of the share of documents that have a partner
    leftover: float = 0.0  # for -ln of the shares that have none, and are left for accidents
    shortfall: float = 0.0  # for how far the score falls short of the sure pairs' scores
    lead: float = 0.0  # for how far it stands above the documents' backgrounds
    margin: float = 0.0  # for being ahead of the closest rival, from -1 to 1
    words: float = 0.0  # these four are for the evidence from verifying
    numbers: float = 0.0
    order: float = 0.0
    length: float = 0.0
    centre: float = 0.0  # where they are neutral: from 0, at a sure pair, to 1, at an accident
    # For -ln(1.03 - x) of the score and of the background. Only `dedupe` and the models of formats
    # 1 and 2 go by these.
    closeness: float = 0.0
    background: float = 0.0


# `python -m benchmarks.odds` fits them, on sources that no published figure comes from.
FITTED = Weights(
    constant=-2.6,
    share=1.0,
    leftover=1.0,
    shortfall=-1.0,
    lead=2.2,
    margin=0.9,
    words=-0.6,
    numbers=-0.5,
    order=2.5,
    length=-0.2,
    centre=0.5,
)
