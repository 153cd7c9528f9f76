"""The steps that give each edge its odds: its own, and then those left by its rivals."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.bags import intern
from hetann_spark.core.odds.calibration import MANY_TO_ONE, ONE_TO_ONE, Calibration
from hetann_spark.core.odds.graph import (
    HOPELESS,
    LEFT,
    LEVELS,
    RIGHT,
    Step,
    apply,
    join,
    numbers_of,
)
from hetann_spark.machine.jit import compiled

_ITERATIONS, _MORE_ITERATIONS = 8, 2
_EDGES_AT_ONCE = 10_000  # they stay in the CPU's cache while their terms are added up
_BEYOND_DOUBT = 4.6  # log-odds: 99 to 1
_LEAST_FREE = 1e-37  # so that it fits 32 bits
_MOST_OWN, _BOUND = 40, 75  # log-odds: from evidence, and from a label. `free` has 32 bits

OwnOdds = Callable[[Array], Array]  # the log-odds of edges, before their rivals count


def weighing(own: OwnOdds, pairing: str = ONE_TO_ONE, again: bool = False) -> list[Step]:
    """Belief propagation for a matching in which any document may stay single.

    A rival counts only as far as it is free itself, so two similar pairs do not cast doubt on
    each other when each has its own clear partner. Edges that are weighed `again`, with odds that
    differ little, go on from where they were.
    """
    iterations = _MORE_ITERATIONS if again else _ITERATIONS
    sides = {ONE_TO_ONE: (RIGHT, LEFT) * iterations, MANY_TO_ONE: (LEFT,)}.get(pairing, ())
    each = [_Messages(side, pairing) for side in (LEFT, RIGHT)]
    passes: list[Step] = [(side, each[side]) for side in sides]
    return [
        (RIGHT, partial(_set_prior_odds, own, again)),
        *passes,
        (LEFT, partial(_set_posterior_odds, own)),
    ]


def given(odds: Array) -> OwnOdds:
    """For weighing a whole graph whose own log-odds are at hand."""
    return lambda edges: odds


def leaving_sides(pairing: str) -> tuple[int, ...]:
    """Whose documents leave the search with a settled pair."""
    return (LEFT, RIGHT) if pairing == ONE_TO_ONE else (LEFT,)


def sift(calibration: Calibration, edges: Array) -> tuple[Array, Array]:
    """The edges that are worth weighing against their rivals, and the others, with their odds.

    Rivals only lower an edge's odds, so one that is hopeless without them stays so, and takes next
    to nothing from them. The edges have their backgrounds.
    """
    odds = np.empty(len(edges))
    for start in range(0, len(edges), _EDGES_AT_ONCE):
        rows = slice(start, start + _EDGES_AT_ONCE)
        odds[rows] = _own_odds(calibration.log_odds, edges[rows])
    edges["odds"], edges["free"], edges["level"] = odds, 1, 0
    is_live = (odds > HOPELESS) | (edges["label"] != 0) | edges["settled"]
    return edges.compress(is_live), edges.compress(~is_live)


def weigh_whole(calibration: Calibration, edges: Array) -> Array:
    """For a graph that is all in one place, and has its backgrounds."""
    return on_live_edges(calibration, weighing(calibration.log_odds, calibration.pairing), edges)


def on_live_edges(calibration: Calibration, steps: list[Step], edges: Array) -> Array:
    """Take the steps on the edges that `sift` leaves, and put the others back."""
    live, hopeless = sift(calibration, edges)
    return join([apply(steps, live), hopeless])


def weigh_batch(calibration: Calibration, settle: bool) -> list[Step]:
    """For the edges that `sift` leaves. With `settle`, the steps mark the pairs beyond doubt."""
    steps = weighing(calibration.log_odds, calibration.pairing)
    return steps + [(LEFT, partial(_settle, calibration))] * settle


def finds_to_settle(calibration: Calibration) -> float:
    """How many tries must have found a sure pair for its documents to leave the search.

    A better partner would be found more often than this one. So where look-alikes are common, a
    pair must have been found several times, each of which leaves about a third of the doubt.
    """
    return max(float(np.log(max(calibration.crowding, 1e-9) / 0.003) / np.log(3)), 0)


def is_out(edges: Array) -> Array:
    """Whether each edge was ruled out before it was verified."""
    return edges["hopeless"] | ~edges["is_read"]


def _own_odds(own: OwnOdds, edges: Array) -> Array:
    odds = own(edges).clip(-_BOUND, _MOST_OWN)
    return np.where(is_out(edges), np.minimum(odds, HOPELESS - 1), odds)


def _set_prior_odds(own: OwnOdds, again: bool, edges: Array) -> Array:
    odds = np.exp(_own_odds(own, edges)) * ~is_out(edges)
    edges["odds"] = _bound(edges, odds, np.exp(_BOUND), 0)
    if not again:
        edges["free"] = 1
    return edges


def _bound(edges: Array, odds: Array, if_accepted: float, if_rejected: float) -> Array:
    at = np.flatnonzero(edges["label"])
    odds[at] = np.where(edges["label"][at] > 0, if_accepted, if_rejected)
    return odds


class _Messages:
    """One side's pass. It keeps what stays the same while it is given the same edges."""

    def __init__(self, side: int, pairing: str) -> None:
        self._side, self._spare = side, pairing == ONE_TO_ONE
        self._edges: Array | None = None

    def __call__(self, edges: Array) -> Array:
        if not len(edges):
            return edges
        if edges is not self._edges:
            numbers = numbers_of(edges, self._side)
            at = _contested(numbers)  # a document with one edge leaves it free
            self._edges, self._at, self._numbers = edges, at, intern(numbers[at].view(np.uint64))[1]
            self._gives_way = (edges["untranslated"] & (edges["label"] <= 0))[at].view(np.uint8)
        fields = edges["odds"], edges["free"], edges["copies"]
        _share_out(self._at, self._numbers, self._gives_way, *fields, self._side, self._spare)
        return edges


def _set_posterior_odds(own: OwnOdds, edges: Array) -> Array:
    odds = _own_odds(own, edges) + np.log(edges["free"][:, LEFT]) + np.log(edges["free"][:, RIGHT])
    edges["level"] = np.rint(8 * (odds.clip(HOPELESS, LEVELS[-1]) - HOPELESS))
    edges["odds"] = _bound(edges, odds, _BOUND, -_BOUND)
    return edges


def _settle(calibration: Calibration, edges: Array) -> Array:
    """Mark the pairs for whose documents further tries are unlikely to find a better partner."""
    times = finds_to_settle(calibration)
    is_even = edges["copies"][:, LEFT] == edges["copies"][:, RIGHT]
    is_even |= calibration.pairing != ONE_TO_ONE
    is_sure = (edges["odds"] > _BEYOND_DOUBT) & (edges["times"] >= times) & is_even
    edges["settled"] |= is_sure & ~edges["untranslated"]  # a translation may yet come up
    return edges


@compiled
def _contested(numbers: Array) -> Array:
    """The edges whose document has several."""
    degrees, at, size = np.zeros(numbers.max() + 1, np.uint8), np.empty(len(numbers), np.int64), 0
    for number in numbers:
        degrees[number] = min(degrees[number] + 1, 2)
    for edge in range(len(numbers)):
        at[size] = edge
        size += degrees[numbers[edge]] > 1
    return at[:size]


@compiled
def _share_out(
    edges: Array,
    numbers: Array,
    gives_way: Array,
    odds: Array,
    free: Array,
    copies: Array,
    side: int,
    spare: bool,
) -> None:
    """Set these edges' `free` of one side from the claims of their documents' other edges.

    `numbers` are those documents. With `spare`, one with more copies than its partner is free.
    An edge that `gives_way` takes nothing from the others, and gets only what they leave.
    """
    # The largest claim stays out of the sum: taking it off again would leave only rounding.
    sums = np.zeros((len(numbers) // 2, 2, 2))  # by document and tier: the largest, and the rest
    for place, at in enumerate(edges):
        number, tier = numbers[place], gives_way[place]
        claim, largest = odds[at] * free[at, 1 - side], sums[number, tier, 0]
        sums[number, tier, 0] = max(claim, largest)
        sums[number, tier, 1] += min(claim, largest)
    for place, at in enumerate(edges):
        number, tier = numbers[place], gives_way[place]
        claim = odds[at] * free[at, 1 - side]
        largest, rest = sums[number, tier, 0], sums[number, tier, 1]
        others = rest if claim == largest else largest + (rest - claim)
        if tier:
            others += (sums[number, 0, 0] + sums[number, 0, 1]) * (1 + largest + rest)
        has_spare = spare and copies[at, side] > copies[at, 1 - side]
        free[at, side] = 1 if has_spare else max(1 / (1 + others), _LEAST_FREE)
