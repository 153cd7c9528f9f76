"""One pair verified on its own, to show people what a search sees in it."""

from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import Documents
from hetann_spark.core.scoring.scorer import Scorer


class Verified(NamedTuple):
    evidence: Array  # for each of `KINDS`
    missing: list[Array]  # for each side, hashes of the tokens that a partner would have explained


def verify(scorer: Scorer, pair: tuple[Documents, Documents]) -> Verified:
    left, right = (scorer.vectors(side, one) for side, one in enumerate(pair))
    rows = (np.zeros(1, np.int64),) * 2
    evidence = scorer.evidence(left, right, rows)[0]
    if not scorer.verifier:
        return Verified(evidence, [np.empty(0, np.uint64)] * 2)
    tokens = scorer.projections[0].tokens
    return Verified(evidence, [tokens[one] for one in scorer.verifier.missing((left, right), rows)])
