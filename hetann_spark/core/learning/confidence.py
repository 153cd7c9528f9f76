"""From a sample's verified candidates to a calibration."""

from dataclasses import replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.backgrounds import backgrounds, standings, usual_step
from hetann_spark.core.odds.calibration import (
    BLURRED_BELOW,
    FEWEST_CHECKED,
    MANY_TO_MANY,
    ONE_TO_ONE,
    Calibration,
    Scale,
)
from hetann_spark.core.odds.decoys import Decoys
from hetann_spark.core.odds.graph import LEFT
from hetann_spark.core.odds.mixture import settled
from hetann_spark.core.odds.weighing import is_out, leaving_sides, weigh_whole
from hetann_spark.core.odds.weights import FITTED, Poles

_FEWEST_PAIRS = 8  # to call a group
_LEAST_SHARE, _NO_ACCIDENT = 0.01, 100  # accidents can pair that share, but not so many documents
_CLEAR, _CLEAR_SHARE = 2.2, 0.03  # log-odds, and of the likely pairs
_DEFAULT_DOCUMENTS = 5  # the default `Scale` counts as so many
_UNSEEN_RIVAL = 0.6  # a few documents without any rival must be much alike to count as a pair
_LEAST_STEP, _LEAST_SPREAD = 0.005, 0.02
_FEW_PAIRED = 0.05  # a sure pair would be likely even at this paired share
_COPIES = 0.65  # the usual score of untranslated copies is higher
_GAPS, _EMPTY = np.arange(1.5, 4.1, 0.5), 0.01  # in spreads, and as a share of the sure pairs


def calibrate(edges: Array, start: Calibration, poles: Poles = FITTED) -> tuple[Calibration, Array]:
    """Also the edges, weighed. `start` has the documents and the pairing."""
    if not len(edges):
        return start, edges
    calibration, edges = _with_backgrounds(edges, start, poles)
    odds = calibration.log_odds(edges)  # the pairs that can never be likely only cost time
    is_needed = (odds > calibration.prior() - 4) | (edges["label"] != 0)
    at = np.flatnonzero(is_needed | standings(edges, odds, start.pairing)[0])
    calibration = _with_true_scores(calibration, edges.take(at))
    calibration = settled(calibration, edges.take(at))
    edges = weigh_whole(calibration, edges)
    decoys = Decoys.of(edges, calibration)
    calibration = replace(calibration, is_checked=bool(decoys.paired.sum() >= FEWEST_CHECKED))
    at = np.union1d(at, decoys.edges)
    decoys = replace(decoys, edges=np.searchsorted(at, decoys.edges))
    calibration = settled(calibration, edges.take(at), decoys)
    edges = weigh_whole(calibration, edges)

    is_likely = edges["odds"] > 0
    least = np.clip(_LEAST_SHARE * min(start.documents), _FEWEST_PAIRS, _NO_ACCIDENT)
    if is_likely.sum() < least:
        return calibration, edges
    is_lifted = calibration.scale.contrast < BLURRED_BELOW and calibration.share > _FEW_PAIRED
    if is_lifted and (edges["odds"] > _CLEAR).sum() < max(_CLEAR_SHARE * is_likely.sum(), 3):
        # Accidents alone can lift the paired share until some pass, but none of those is sure.
        # So only a sure pair stays likely. The edges keep their odds, since a next round may yet
        # make a group of them.
        return replace(calibration, shift=calibration.shift - _CLEAR, share=_LEAST_SHARE), edges
    lowest = np.quantile(edges["score"][is_likely], 0.02)
    rivals = graph.rival_scores(edges, leaving_sides(start.pairing))[is_likely]
    return replace(calibration, crowding=float(np.mean(rivals > lowest)), grounded=True), edges


def hopeful_chances(edges: Array, calibration: Calibration) -> Array:
    """The probabilities if at least a thin group of true pairs were there.

    A thinner group may show only once reading has learned from it what true pairs are like.
    """
    if calibration.share >= _FEW_PAIRED:
        return graph.probabilities(edges)
    hopeful = replace(calibration, share=_FEW_PAIRED)
    return graph.probabilities(weigh_whole(hopeful, edges.copy()))


def floor_of(cosines: Array, chances: Array) -> float:
    """A cosine a little below those of all but one in 200 true pairs."""
    if chances.sum() < 200:
        return 0.0
    # Squared, since the small probabilities of a great many accidents add up.
    low, usual = _quantiles(cosines, chances**2, [0.005, 0.5])
    return min(0.9 * low, 0.8 * usual)  # true pairs that are all copies must not set it too high


def _with_backgrounds(edges: Array, start: Calibration, poles: Poles) -> tuple[Calibration, Array]:
    """The usual rival is the median score of the left documents' third candidates."""
    rank, default = graph.ranks(graph.ends(edges, LEFT), edges["score"].copy(), 3), Scale()
    firsts, seconds, thirds = ((rank == place).sum() for place in range(3))
    usual, is_second = np.median(np.pad(edges["score"][rank == 2], (0, firsts - thirds))), rank == 1
    if start.pairing == MANY_TO_MANY:  # the first few may all be partners
        rough = replace(start, scale=Scale(float(np.median(edges["score"]))))
        edges = graph.apply(backgrounds(rough), edges)
        usual = min(usual, np.median(edges["background"][rank == 0, LEFT]))
        is_second = standings(edges, edges["score"].astype(float), MANY_TO_MANY)[1][LEFT]
    usual += (default.usual_rival - usual) * _DEFAULT_DOCUMENTS / (firsts + _DEFAULT_DOCUMENTS)
    if not seconds and firsts < _FEWEST_PAIRS:
        usual = _UNSEEN_RIVAL
    words = (
        edges["evidence"][is_second & ~is_out(edges), :2].astype(float).max(axis=1)
    )  # or numbers
    scale = Scale(float(usual), contrast=float(np.median(words)) if len(words) else 0.0)
    calibration = replace(start, scale=scale, weights=poles.at(scale.contrast, start.freedom))
    edges = graph.apply(backgrounds(calibration), edges)
    step = usual_step(edges, scale.usual_rival, start.pairing)
    step += (default.step - step) * _DEFAULT_DOCUMENTS / (seconds + _DEFAULT_DOCUMENTS)
    return replace(calibration, scale=replace(scale, step=float(max(step, _LEAST_STEP)))), edges


def _with_true_scores(calibration: Calibration, edges: Array) -> Calibration:
    """Of the sure pairs, if a gap parts them from the rest, which are then accidents."""
    strict = replace(calibration, share=_FEW_PAIRED)
    edges = weigh_whole(strict, edges)
    chances, scores = graph.probabilities(edges), edges["score"].astype(float)
    if (sure := chances * (chances > 0.5)).sum() < FEWEST_CHECKED:
        return calibration
    low, usual = _quantiles(scores, sure, [0.1, 0.5])
    spread = (usual - low) / 1.28 + _LEAST_SPREAD
    below = (usual - scores[standings(edges, scores, strict.pairing)[0]]) / spread
    counts = np.histogram(below, _GAPS)[0]
    contrast = calibration.scale.contrast
    if contrast >= BLURRED_BELOW or (contrast and calibration.pairing == ONE_TO_ONE):
        # Reading or rivals hold most accidents off, so here the gap must be beyond doubt, and
        # what lies above it no untranslated copies.
        has_gap = usual < _COPIES and ((counts == 0) & (_GAPS[1:] < below.max())).any()
    else:
        has_gap = counts.min() < _EMPTY * sure.sum()
    if not has_gap:
        return calibration
    scale = replace(calibration.scale, true_score=usual, true_spread=spread)
    return replace(calibration, scale=scale)


def _quantiles(values: Array, weights: Array, shares: list[float]) -> list[float]:
    order = np.flatnonzero(weights)
    order = order[np.argsort(values[order], kind="stable")]
    places = np.searchsorted(np.cumsum(weights[order]), weights.sum() * np.array(shares))
    return values[order[places]].tolist()
