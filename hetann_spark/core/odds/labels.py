"""People's verdicts on pairs: they bind, and they show how far the probabilities hold."""

from dataclasses import dataclass, field

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find

_SLIPS = 0.05  # the share of labels that are taken to be wrong, so that a few cannot move the odds
BANDS = np.array([0.1, 0.3, 0.5, 0.7, 0.9, 0.99])  # of probabilities
_MOST_UNLABELLED = 0.2  # of the matches, in bands without a label


@dataclass(frozen=True)
class Labels:
    """Packed pairs of document numbers, ascending."""

    accepted: Array = field(default_factory=lambda: np.empty(0, np.uint64))
    rejected: Array = field(default_factory=lambda: np.empty(0, np.uint64))

    def of(self, pairs: Array) -> Array:
        """1, -1, or 0 for no label. Where copies of a pair have both, it is accepted."""
        is_accepted, is_rejected = (find(one, pairs) >= 0 for one in (self.accepted, self.rejected))
        return np.where(is_accepted, 1, -1 * is_rejected)


def misfit(chances: Array, is_true: Array) -> float:
    """The negative log-likelihood of labels on pairs with these probabilities.

    Labels of one kind only are a list of good pairs or of errors, and say nothing of the odds.
    """
    if is_true.all() or not is_true.any():
        return 0.0
    said = _SLIPS + (1 - 2 * _SLIPS) * chances
    return float(-np.log(np.where(is_true, said, 1 - said)).sum())


def implied_precision(chances: Array, kept: Array, labelled: Array) -> float | None:
    """The precision of the matches, had there been no labels. None if too few bands have any.

    At each of the `chances` there are `kept` matches, and `labelled` ones: false, and true.
    People label doubtful pairs more often, so each band of probabilities counts by its size.
    """
    bands = np.digitize(chances, BANDS)
    sizes, stated, false, true = (
        np.bincount(bands, one) for one in (kept, kept * chances, *labelled * (kept > 0))
    )
    is_known = false + true > 0
    if not sizes.sum() or sizes[~is_known].sum() > _MOST_UNLABELLED * sizes.sum():
        return None
    correct = np.where(is_known, sizes * true / np.maximum(false + true, 1), stated)
    return float(correct.sum() / sizes.sum())
