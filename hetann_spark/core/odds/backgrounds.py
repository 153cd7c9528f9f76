"""A document's background: the level of its best candidates that are not its partners.

One that resembles many others, such as a list of links, needs a higher score. The steps that find
the backgrounds also find each edge's margin over its closest rival, since among near copies, where
no pair has a lead, the one that is a little ahead is mostly right.
"""

from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds.calibration import MANY_TO_MANY, ONE_TO_ONE, Calibration
from hetann_spark.core.odds.graph import (
    LEFT,
    RIGHT,
    Step,
    best_other,
    numbers_of,
    ranks_of,
    rivalries,
)
from hetann_spark.machine.jit import compiled
from hetann_spark.settings.declared import MOST_PARTNERS

_CANDIDATES = 4
# The quantile of the drops that gives the step, and its usual ratio to their median. The median
# itself is far too low where only some documents have a second look-alike.
_HIGH_DROP, _TO_MEDIAN = 0.84, 1.7
_CLEAR_MARGIN = 0.02  # of verified scores
_CLEAR_DROP = 0.3  # of the way from a document's best score down to the usual rival


def backgrounds(calibration: Calibration) -> list[Step]:
    left, right = partial(left_backgrounds, calibration), partial(right_backgrounds, calibration)
    return [(LEFT, left), (RIGHT, right)]


def standings(edges: Array, values: Array, pairing: str) -> tuple[Array, list[Array]]:
    """Which edges could be chosen, and for each side that has any, which are the runners-up."""
    if pairing == MANY_TO_MANY:
        rest = np.where(edges["leads"], -np.inf, values)
        return edges["leads"], [(ranks_of(edges, LEFT, rest) == 0) & ~edges["leads"]]
    ranks = [ranks_of(edges, side, values) for side in (LEFT, RIGHT)[: 1 + (pairing == ONE_TO_ONE)]]
    return ranks[0] + ranks[-1] == 0, [rank == 1 for rank in ranks]


def usual_step(edges: Array, usual_rival: float, pairing: str) -> float:
    """The usual drop from a document's second candidate to its fifth. Partners count as one."""
    drops, scores = [], _scores(edges)
    for side in (LEFT, RIGHT)[: 1 + (pairing == ONE_TO_ONE)]:
        is_several = pairing == MANY_TO_MANY
        numbers, own = numbers_of(edges, side), scores * ~(edges["leads"] & is_several)
        rivals = _filled(numbers, own, 1 + _CANDIDATES, usual_rival)[:, 1 - is_several :]
        has_rival = np.bincount(numbers, own > 0) > 1 - is_several
        drops.append((rivals[:, 0] - rivals[:, _CANDIDATES - 1])[has_rival])
    return (
        float(np.quantile(both, _HIGH_DROP) / _TO_MEDIAN)
        if len(both := np.concatenate(drops))
        else 0.0
    )


def left_backgrounds(calibration: Calibration, edges: Array) -> Array:
    """It also marks the edges that `lead` among those of their left document.

    Several partners are the candidates above the steepest drop in score, if that is clear.
    """
    numbers, scores = rivalries(edges, LEFT), _scores(edges)
    usual_rival = calibration.scale.usual_rival
    most = MOST_PARTNERS if calibration.pairing == MANY_TO_MANY else 1
    best = _filled(numbers, scores, most + _CANDIDATES, usual_rival)
    rows, drops = np.arange(len(best)), best[:, :most] - best[:, 1 : most + 1]
    last = drops.argmax(axis=1)
    last *= drops[rows, last] > np.maximum(_CLEAR_DROP * (best[:, 0] - usual_rival), 0.1)
    following = best[rows[:, None], last[:, None] + 1 + np.arange(_CANDIDATES)]
    edges["background"][:, LEFT] = following.mean(axis=1)[numbers]
    edges["leads"] = scores >= best[rows, last][numbers]
    # On a side whose documents may be shared there is no rival, and the left margin counts twice.
    margins = 2.0 * edges["leads"] - 1 if most > 1 else _margins(edges, numbers, calibration)
    edges["margin"] = margins[:, None]
    return edges


def right_backgrounds(calibration: Calibration, edges: Array) -> Array:
    """After those of the left."""
    step = _after_the_best if calibration.pairing == ONE_TO_ONE else _without_leading
    return step(calibration, edges)


def _after_the_best(calibration: Calibration, edges: Array) -> Array:
    numbers, usual_rival = rivalries(edges, RIGHT), calibration.scale.usual_rival
    best = _filled(numbers, _scores(edges), 1 + _CANDIDATES, usual_rival)
    edges["background"][:, RIGHT] = best[:, 1:].mean(axis=1)[numbers]
    edges["margin"][:, RIGHT] = _margins(edges, numbers, calibration)
    return edges


def _without_leading(calibration: Calibration, edges: Array) -> Array:
    numbers, usual_rival = rivalries(edges, RIGHT), calibration.scale.usual_rival
    best = _filled(numbers, _scores(edges) * ~edges["leads"], _CANDIDATES, usual_rival)
    edges["background"][:, RIGHT] = best.mean(axis=1)[numbers]
    return edges


def _margins(edges: Array, numbers: Array, calibration: Calibration) -> Array:
    """From -1 to 1. A document without a rival has the usual one."""
    scores, usual_rival = calibration.verified_scores(edges), calibration.scale.usual_rival
    is_rival = ~edges["hopeless"] & (edges["label"] >= 0)
    rivals = best_other(numbers, np.maximum(scores, 1e-9) * is_rival)
    return np.tanh((scores - np.where(rivals > 0, rivals, usual_rival)) / _CLEAR_MARGIN)


def _scores(edges: Array) -> Array:
    return np.where(edges["hopeless"], 0, edges["score"]).astype(np.float64)


def _filled(numbers: Array, scores: Array, count: int, usual_rival: float) -> Array:
    """Each document's best scores. The usual rival stands in for the candidates that it lacks."""
    best = _best_values(numbers, scores, count)
    best[:, 0] = np.where(best[:, 0] > 0, best[:, 0], usual_rival)
    for rank in range(1, count):
        missing = np.minimum(best[:, rank - 1], usual_rival)
        best[:, rank] = np.where(best[:, rank] > 0, best[:, rank], missing)
    return best


@compiled
def _best_values(numbers: Array, values: Array, count: int) -> Array:
    """For each document its highest values, in falling order and filled with zeros."""
    size = 0
    for number in numbers:
        size = max(size, number + 1)
    best = np.zeros((size, count))
    for at in range(len(numbers)):
        value, row = values[at], numbers[at]
        for place in range(count):
            value, best[row, place] = min(value, best[row, place]), max(value, best[row, place])
    return best
