"""From a sample's scored candidates to a calibration, and to the pairs to learn from."""

from dataclasses import replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.scoring import graph
from hetann_spark.core.scoring.backgrounds import backgrounds, standings
from hetann_spark.core.scoring.calibration import (
    MANY_TO_MANY,
    MARGIN,
    ONE_TO_ONE,
    Calibration,
    Profile,
    closeness,
    linear,
)
from hetann_spark.core.scoring.graph import LEFT
from hetann_spark.core.scoring.weighing import leaving_sides, weighing

_FEWEST_RUNNERS_UP, _FEWEST_PAIRS = 30, 8  # to tell accidents from, and to call a group
_LEAST_SHARE, _NO_ACCIDENT = 0.01, 100  # accidents can pair that share, but not so many documents
# Steps of expectation-maximisation for the paired share. Among many edges they are dear, and end
# once it changes by so little.
_STEPS, _MANY, _SETTLED = 6, 100_000, 0.001
# In spreads above the usual runner-up. The translation table gains from many plausible pairs, since
# it is cross-fitted; 1.5 to 2 did best. Coordinates are not, and wrong pairs confirm themselves.
PLAUSIBLE, FAR_ABOVE = 1.7, 4.0


def with_backgrounds(edges: Array, pairing: str) -> tuple[Array, float]:
    """Also the usual rival: the median score of the left documents' third candidates."""
    lefts = graph.ends(edges, LEFT)
    rank = graph.ranks(lefts, edges["score"].copy(), 3)
    thirds = np.pad(edges["score"][rank == 2], (0, int((rank == 0).sum() - (rank == 2).sum())))
    usual = float(np.median(thirds)) if len(thirds) else 0.0
    if pairing == MANY_TO_MANY and len(edges):  # the first few may all be partners
        edges = graph.apply(backgrounds(float(np.median(edges["score"])), pairing), edges)
        usual = min(usual, float(np.median(edges["background"][rank == 0, LEFT])))
    return graph.apply(backgrounds(usual, pairing), edges), usual


def calibrate(
    edges: Array, documents: tuple[int, int], usual_rival: float, pairing: str
) -> tuple[Calibration, Array]:
    """Also each edge's probability. The edges have their backgrounds."""
    # With no profile to go by, ask for more the more chances there are of an accident.
    threshold = 0.75 + 0.07 * float(np.log(max(min(documents), 1)))
    profile = _profile(edges, documents, pairing)
    calibration = Calibration(
        documents, 0, profile, threshold, usual_rival=usual_rival, pairing=pairing
    )
    if profile:
        margins = linear(MARGIN, edges)
        contenders = edges[margins >= np.quantile(margins, 0.6)]  # the rest only costs time
        calibration = replace(calibration, share=profile.standing_out)
        for _ in range(_STEPS):
            before = calibration.share
            calibration = calibration.with_pairs(_probabilities(calibration, contenders).sum())
            if len(contenders) > _MANY and abs(calibration.share - before) < _SETTLED * before:
                break
    chances = _probabilities(calibration, edges)
    calibration, is_likely = calibration.with_pairs(float(chances.sum())), chances > 0.5
    if is_likely.sum() < np.clip(_LEAST_SHARE * min(documents), _FEWEST_PAIRS, _NO_ACCIDENT):
        return calibration, chances
    lowest = np.quantile(edges["score"][is_likely], 0.02)
    crowding = float(np.mean(graph.rival_scores(edges, leaving_sides(pairing))[is_likely] > lowest))
    return replace(calibration, crowding=crowding, grounded=True), chances


def standing_out(edges: Array, pairing: str) -> Array:
    """How far each pair's lead over its background is above those of the runners-up, in spreads.

    It is -inf unless the pair is the best of its documents. It needs no calibration, and so
    works while all scores are still low.
    """
    is_best, seconds = standings(edges, linear(MARGIN, edges), pairing)
    leads = edges["score"] - edges["background"].mean(axis=1, dtype=np.float64)
    runners_up = np.concatenate([leads[is_second] for is_second in seconds])
    usual, high = np.quantile(runners_up, [0.5, 0.84]) if len(runners_up) else (0, 0)
    return np.where(is_best, (leads - usual) / max(high - usual, 1e-3), -np.inf)


def training_weights(edges: Array, chances: Array, even: float, pairing: str) -> Array:
    """A pair that stands out by `even` counts half, unless its probability says more."""
    lead = standing_out(edges, pairing) - even
    return np.maximum(0.5 + 0.5 * np.tanh(0.75 * lead), chances)


def floor_of(cosines: Array, chances: Array) -> float:
    """A cosine a little below those of all but one in 200 true pairs."""
    if chances.sum() < 200:
        return 0.0
    # Squared, since the small probabilities of a great many accidents add up.
    low, usual = (_quantile(cosines, chances**2, share) for share in (0.005, 0.5))
    return min(0.9 * low, 0.8 * usual)  # true pairs that are all copies must not set it too high


def _profile(edges: Array, documents: tuple[int, int], pairing: str) -> Profile | None:
    margins, spreads = linear(MARGIN, edges), standing_out(edges, pairing)
    side = int(documents[1] < documents[0] and pairing == ONE_TO_ONE)
    runners_up = margins[standings(edges, margins, pairing)[1][side]]
    is_far = spreads > FAR_ABOVE
    if len(runners_up) < _FEWEST_RUNNERS_UP:
        return None
    best = is_far if is_far.sum() >= _FEWEST_PAIRS else np.isfinite(spreads)
    return Profile(
        runner_up=float(np.quantile(runners_up, 0.9)),
        rare_runner_up=float(np.quantile(runners_up, 0.99)),
        mutual=float(standings(edges, margins, ONE_TO_ONE)[0].sum() / min(documents)),
        standing_out=len(np.unique(graph.ends(edges[is_far], side))) / documents[side],
        margin=float(np.median(margins[best])),
        closeness=float(np.median(closeness(edges["score"][best]))),
        low_margin=float(np.quantile(margins[best], 0.1)),
    )


def _probabilities(calibration: Calibration, edges: Array) -> Array:
    steps = weighing(calibration.coefficients(), calibration.pairing)
    return graph.probabilities(graph.apply(steps, edges))


def _quantile(values: Array, weights: Array, share: float) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() * share)]])
