"""The paper's alternative algorithm: orders trained on the pairs that earlier tries missed."""

from dataclasses import replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.learning.counting.estimation import with_statistics
from hetann_spark.core.learning.rounds import Learner
from hetann_spark.core.search.candidates import try_once

_MOST_TRIES, _HEAD = 32, 200_000


def train_orders(
    learner: Learner, lexicon: Lexicon, pairs: Array, window: int
) -> tuple[Array, ...]:
    """The leading coordinates of each try, until a third of the pairs is left or none is found.

    A sample is an easier place to find a pair than the whole collections, so on those these tries
    find less than two thirds.
    """
    left, right = learner.vectors(lexicon)
    heads: list[Array] = []
    goal, everything = len(pairs) / 3, np.ones(len(lexicon), bool)
    while len(pairs) > goal and len(heads) < _MOST_TRIES:
        counted = with_statistics(lexicon, learner.features, learner.bags(pairs), everything)
        ordering = learner.ordering(counted, learner.seed)
        heads.append(ordering.order(len(heads), None)[:_HEAD].astype(np.int32))
        found = try_once(
            replace(ordering, heads=tuple(heads)), len(heads) - 1, left, right, (window, window)
        )
        is_found = np.isin(pairs, found)
        if not is_found.any():
            return tuple(heads[:-1])
        pairs = pairs[~is_found]
    return tuple(heads)
