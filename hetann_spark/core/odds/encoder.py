"""The weight of an encoder, which it earns by how well it parts a run's true pairs from the false.

The leads of the best pairs are a mixture of Student's t, one for each kind of pair. The other
evidence gives each pair's chance to be true. It may also raise the leads within a kind, so what the
encoder merely repeats, such as shared names, earns it nothing. Expectation-maximisation finds the
mixture.

There are two lists of best pairs: those by the other evidence, and those that only the encoder puts
first. The false pairs of the second were picked for their leads, and so are a kind of their own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds import graph
from hetann_spark.core.odds.calibration import MANY_TO_MANY, ONE_TO_ONE, Calibration
from hetann_spark.core.odds.weighing import given, weighing

_FALSE, _FALSE_NEIGHBOUR, _TRUE = range(3)  # the kinds of pairs; the first two also name the lists
_FREEDOM = np.array([[3], [3], [10]])  # of Student's t: look-alikes give false pairs a heavy tail
# For each kind, how firmly its line is held flat: in the log-odds, and in the background. Else a
# few true pairs tilt theirs until it takes the look-alikes in.
_RIDGES = np.array([[0.01, 12, 100], [0.01, 12, 100], [0.01, 1200, 100]])
_PRIOR_PAIRS = 5  # a kind's spread starts out as that of all kinds, and that counts for so many
# Where all documents have a partner, the lists hold no false pair. So each gets anchors: the
# likeliest pairs that a rival has beaten, and the usual accidents.
_ANCHORS = 10
_FAR = 3  # spreads above the usual accident: from here a pair starts out as likely
# Accidents alone split into two kinds that are up to 2 spreads apart. Where the other evidence has
# found no true pairs to confirm the split, the contrast must be clear.
_LEAST_CONTRAST, CLEAR_CONTRAST = 2.0, 3.0
# How far the other evidence's log-odds may be off: by a shift in each list, and by a factor.
_LEEWAY, _LEEWAY_ALONE = np.array([0.5, 2, 0.2]), np.array([10, 10, 1])
_UNCHANGED = np.array([0.0, 0, 1])
_LEAST_LIKENESS = 0.5  # spreads
_LEAST_SPREAD, _STEPS = 0.01, 40


class _Points(NamedTuple):
    facts: Array  # shape (pairs, 3): 1, the log-odds by the other evidence, and the background
    leads: Array
    lists: Array
    weights: Array


@dataclass(frozen=True)
class Mixture:
    lines: Array  # shape (kinds, facts): they give the mean lead
    spreads: Array  # shape (kinds, 1)
    correction: Array  # of the log-odds, as in `_LEEWAY`

    def contrasts(self, facts: Array) -> Array:
        """Shape (lists, pairs): how many spreads lie between its false pairs and the true ones."""
        gaps = (self.lines[_TRUE] - self.lines[:_TRUE]) @ facts.T
        return 2 * np.maximum(gaps, 0) / (self.spreads[_TRUE] + self.spreads[:_TRUE])

    def log_odds(self, facts: Array, leads: Array) -> Array:
        """Shape (lists, pairs).

        The leads count by the tangent of their log-likelihood ratio midway between the two kinds,
        since far from both the ratio itself turns back.
        """
        half, found = self.contrasts(facts) / 2, []
        for kind in (_FALSE, _FALSE_NEIGHBOUR):
            errors = np.tile(half[kind], (3, 1))
            logs, falls = _log_densities(errors, self.spreads), errors * _trust(errors)
            factor = (falls / self.spreads)[[kind, _TRUE]].sum(axis=0)
            middle = facts @ self.lines[kind] + half[kind] * self.spreads[kind]
            prior = self.correction[kind] + self.correction[-1] * facts[:, 1]
            found.append(prior + logs[_TRUE] - logs[kind] + factor * (leads - middle))
        return np.stack(found)


def encoder_weights(
    edges: Array, at: Array, said: tuple[Array, Array], accidents: Array, calibration: Calibration
) -> tuple[Array, float] | None:
    """What the encoder adds to the log-odds of the edges `at`, and its contrast.

    None if it counts for nothing. It has `said` a lead and a background for each of those edges.
    `accidents` are leads that documents without a partner have.
    """
    odds, pairing = calibration.log_odds(edges), calibration.pairing
    weighed = graph.apply(weighing(given(odds), pairing), edges.copy())
    (leads, backgrounds), odds = said, odds[at]
    standing = np.where(weighed["hopeless"], -np.inf, weighed["odds"])
    is_first = _are_best(weighed, standing, pairing)[at]
    is_best = is_first | _are_best(edges[at], leads, pairing)
    is_alone = not calibration.grounded
    if not (is_alone or _sees_anything(leads + backgrounds, graph.probabilities(weighed[at]))):
        return None
    backgrounds = (backgrounds - backgrounds.mean()) / max(backgrounds.std(), _LEAST_SPREAD)
    facts = np.column_stack([np.ones(len(at)), odds, backgrounds])

    best = _Points(facts[is_best], leads[is_best], 1 * ~is_first[is_best], np.ones(is_best.sum()))
    beaten = np.flatnonzero(~is_best & (weighed["free"][at].prod(axis=1) < 0.5))
    beaten = beaten[np.argsort(-odds[beaten], kind="stable")[:_ANCHORS]]
    anchors = [
        _Points(facts[beaten], leads[beaten], np.full(len(beaten), _FALSE), np.ones(len(beaten))),
        _usual_accidents(best, _FALSE, accidents, _ANCHORS - len(beaten)),
        _usual_accidents(best, _FALSE_NEIGHBOUR, accidents, best.lists.sum() + _PRIOR_PAIRS),
    ]
    beyond = (best.leads - accidents.mean()) / max(float(accidents.std()), _LEAST_SPREAD) > _FAR
    chances = np.maximum(expit(best.facts[:, 1]), beyond)
    mixture = _fitted(best, chances, anchors, is_alone)
    if is_alone:
        contrast = float(np.median(mixture.contrasts(best.facts)[_FALSE_NEIGHBOUR]))
    else:  # of a pair at even odds
        contrast = float(mixture.contrasts(np.eye(3)[:1])[_FALSE, 0])
    if contrast < (CLEAR_CONTRAST if is_alone else _LEAST_CONTRAST):
        return None
    first, second = mixture.log_odds(facts, leads)
    own = np.select([is_first, is_best], [first, second], np.minimum(first, second))
    return own - odds, contrast


def _sees_anything(cosines: Array, chances: Array) -> bool:
    """Whether the likely pairs are more alike than any two documents, whose cosine is about 0.

    In mere noise, the mixture now and then finds a contrast.
    """
    weights = chances**2 + 1e-12
    mean = np.average(cosines, weights=weights)
    spread = np.sqrt(np.average((cosines - mean) ** 2, weights=weights))
    return bool(mean > _LEAST_LIKENESS * spread)


def _are_best(edges: Array, values: Array, pairing: str) -> Array:
    is_best = graph.ranks_of(edges, graph.LEFT, values) == 0
    if pairing == ONE_TO_ONE:
        is_best &= graph.ranks_of(edges, graph.RIGHT, values) == 0
    elif pairing == MANY_TO_MANY:
        is_best |= edges["leads"]
    return is_best


def _usual_accidents(best: _Points, kind: int, accidents: Array, weight: float) -> _Points:
    """As false pairs in the middle of one list, with so much weight in all."""
    is_own = best.lists == kind
    facts = np.tile(best.facts[is_own if is_own.any() else ~is_own].mean(axis=0), (_ANCHORS, 1))
    leads = np.quantile(accidents, (np.arange(_ANCHORS) + 0.5) / _ANCHORS)
    return _Points(facts, leads, np.full(_ANCHORS, kind), np.full(_ANCHORS, weight / _ANCHORS))


def _fitted(best: _Points, chances: Array, anchors: list[_Points], is_alone: bool) -> Mixture:
    """`chances` are where the `best` pairs start. The `anchors` stay false."""
    facts, leads, lists, weights = map(np.concatenate, zip(best, *anchors, strict=True))
    before = np.column_stack([np.eye(2)[best.lists], best.facts[:, 1]])
    real = np.arange(len(chances))
    shares, trust, correction = np.eye(3)[lists].T * weights, np.ones((3, len(leads))), _UNCHANGED
    for _ in range(_STEPS):
        shares[best.lists, real], shares[_TRUE, real] = 1 - chances, chances
        lines = np.stack(
            [
                np.linalg.solve((facts.T * own) @ facts + np.diag(ridge), (facts.T * own) @ leads)
                for own, ridge in zip(shares * trust, _RIDGES, strict=True)
            ]
        )
        errors = leads - lines @ facts.T
        squares = (shares * trust * errors**2).sum(axis=1)
        squares += _PRIOR_PAIRS * squares.sum() / shares.sum()
        variances = squares / (shares.sum(axis=1) + _PRIOR_PAIRS)
        spreads = np.sqrt(variances).clip(_LEAST_SPREAD)[:, None]
        trust, logs = _trust(errors / spreads), _log_densities(errors / spreads, spreads)
        correction = _corrected(correction, before, chances, _LEEWAY_ALONE if is_alone else _LEEWAY)
        if not is_alone:  # else the sure pairs that the encoder knows least could pass for false
            correction[-1] = max(correction[-1], 1)
        chances = expit(before @ correction + logs[_TRUE, real] - logs[best.lists, real])
    return Mixture(lines, spreads, correction)


def _corrected(correction: Array, before: Array, chances: Array, leeway: Array) -> Array:
    """A damped step of Newton's, towards log-odds that give these chances."""
    stated = expit(before @ correction)
    pull = before.T @ (chances - stated) - (correction - _UNCHANGED) / leeway**2
    curvature = (before.T * stated * (1 - stated)) @ before + np.diag(leeway**-2.0)
    step = np.linalg.solve(curvature, pull)
    return correction + step / max(np.abs(before @ step).max() / 2, 1)


def _trust(errors: Array) -> Array:
    """How much points count under Student's t. The errors are in spreads, a row for each kind."""
    return (_FREEDOM + 1) / (_FREEDOM + errors**2)


def _log_densities(errors: Array, spreads: Array) -> Array:
    level = gammaln((_FREEDOM + 1) / 2) - gammaln(_FREEDOM / 2) - np.log(_FREEDOM) / 2
    return level - np.log(spreads) - (_FREEDOM + 1) / 2 * np.log1p(errors**2 / _FREEDOM)
