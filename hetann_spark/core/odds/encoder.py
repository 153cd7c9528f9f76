"""The weight of an encoder, which it earns by how well it parts a run's true pairs from the false.

The leads of the best pairs are a mixture of Student's t, one for each kind of pair. The other
evidence gives each pair's chance to be true. It may also raise the leads within a kind, so what the
encoder merely repeats, such as shared names, earns it nothing. Expectation-maximisation finds the
mixture.

There are two lists of best pairs: those by the other evidence, and those that only the encoder puts
first. The false pairs of the second were picked for their leads, and so are a kind of their own.
"""

from dataclasses import dataclass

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
_RIDGES = np.array([[1e-6, 12, 100], [1e-6, 12, 100], [1e-6, 1200, 100]])
_PRIOR_PAIRS = 5  # usual accidents in each list, for collections in which all have a partner
_FAR = 5  # spreads above the usual accident: from here a pair starts out as likely
# The contrast that an encoder needs. Accidents alone split into two kinds that are up to 2 apart,
# which only the other evidence can contradict.
_LEAST_CONTRAST, _LEAST_CONTRAST_ALONE = 1.0, 3.0
# How far the other evidence's log-odds may be off: by a shift in each list, and by a factor.
_LEEWAY, _LEEWAY_ALONE = np.array([0.5, 2, 0.2]), np.array([10, 10, 1])
_UNCHANGED = np.array([0.0, 0, 1])
_LEAST_SPREAD, _STEPS = 0.01, 40


@dataclass(frozen=True)
class Mixture:
    """A pair's `facts` are 1, its log-odds by the other evidence, and its background."""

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
    is_first = _are_best(weighed, weighed["odds"].copy(), pairing)[at]
    is_best = is_first | _are_best(edges[at], leads, pairing)
    backgrounds = (backgrounds - backgrounds.mean()) / max(backgrounds.std(), _LEAST_SPREAD)
    facts = np.column_stack([np.ones(len(at)), odds, backgrounds])

    is_alone = not calibration.grounded
    best = facts[is_best], leads[is_best], np.where(is_first, _FALSE, _FALSE_NEIGHBOUR)[is_best]
    mixture = _fitted(*best, accidents, _LEEWAY_ALONE if is_alone else _LEEWAY)
    if is_alone:
        contrast = float(np.median(mixture.contrasts(best[0])[_FALSE_NEIGHBOUR]))
    else:  # of a pair at even odds
        contrast = float(mixture.contrasts(np.eye(3)[:1])[_FALSE, 0])
    if contrast < (_LEAST_CONTRAST_ALONE if is_alone else _LEAST_CONTRAST):
        return None
    first, second = mixture.log_odds(facts, leads)
    own = np.select([is_first, is_best], [first, second], np.minimum(first, second))
    return own - odds, contrast


def _are_best(edges: Array, values: Array, pairing: str) -> Array:
    is_best = graph.ranks_of(edges, graph.LEFT, values) == 0
    if pairing == ONE_TO_ONE:
        is_best &= graph.ranks_of(edges, graph.RIGHT, values) == 0
    elif pairing == MANY_TO_MANY:
        is_best |= edges["leads"]
    return is_best


def _fitted(facts: Array, leads: Array, lists: Array, accidents: Array, leeway: Array) -> Mixture:
    beyond = (leads - accidents.mean()) / max(float(accidents.std()), _LEAST_SPREAD) - _FAR
    chances, real = expit(np.logaddexp(facts[:, 1], beyond)), np.arange(len(leads))
    before = np.column_stack([np.eye(2)[lists], facts[:, 1]])
    usual = np.quantile(accidents, (np.arange(_PRIOR_PAIRS) + 0.5) / _PRIOR_PAIRS)
    facts = np.vstack(
        [facts, np.tile(np.quantile(facts, 0.25, axis=0) * [1, 1, 0], (len(usual), 1))]
    )
    leads, correction = np.r_[leads, usual], _UNCHANGED
    shares, trust = np.zeros((3, len(leads))), np.ones((3, len(leads)))
    shares[:_TRUE, len(real) :] = 1
    for _ in range(_STEPS):
        shares[lists, real], shares[_TRUE, real] = 1 - chances, chances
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
        correction = _corrected(correction, before, chances, leeway)
        chances = expit(before @ correction + logs[_TRUE, real] - logs[lists, real])
    return Mixture(lines, spreads, correction)


def _corrected(correction: Array, before: Array, chances: Array, leeway: Array) -> Array:
    """A damped step of Newton's, towards log-odds that bear these chances out."""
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
