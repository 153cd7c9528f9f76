"""A pair's log-odds before its rivals count: a prior, and a weight for each kind of evidence."""

from dataclasses import dataclass, field, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.odds.graph import EDGE, MOST_EVIDENCE
from hetann_spark.core.odds.weights import FITTED, Weights
from hetann_spark.settings.declared import PAIRINGS

ONE_TO_ONE, MANY_TO_ONE, MANY_TO_MANY = PAIRINGS
TERMS = {  # the last four come from verifying
    "prior": "The same for all pairs: how common partners are, and look-alikes.",
    "score": "How high the score is, and whether a gap parts it from those of the sure pairs.",
    "lead": "How far the score stands above the documents' next best candidates.",
    "margin": "Whether the pair is ahead of its closest rival.",
    "words": "Whether words lack a counterpart that a true partner would have had.",
    "numbers": "The same for numbers and dates.",
    "order": "Whether the counterparts come in the same order.",
    "sentences": "Whether the sentences have partners: all of them, or in a retelling some.",
}
BLURRED_BELOW = 2.0  # the contrast under which reading tells little
FEWEST_CHECKED = 30  # likely pairs, to check the odds by

_CEILING = 1.03
_ENOUGH_TO_TELL = 50
_LINEAR_LEAD = 3  # steps; a greater lead counts by its logarithm, since look-alikes have one too
_USUAL_SHORTFALL = 1  # spreads
# Numbers that are so many standard deviations off contradict a translation. Each further one costs
# 2. The fitted corpora hold too few such pairs to tell a weight from.
_OTHER_NUMBERS = 4
_FAMILY = 0.6, 0.85  # the background's share of the score: where a family begins, and is certain
_BEST_WORDS = -1  # a pair with still fewer gaps is no likelier
_LINEAR_ORDER, _LINEAR_ALIGNED = 0.1, 5
_SCORE_OF_ODDS = 0.025  # so much of the score is worth about 1 in the log-odds


@dataclass(frozen=True)
class Scale:
    """How the candidates of two collections score. The defaults are for too few to tell from."""

    usual_rival: float = 0.2  # the score that stands in for candidates that a document lacks
    step: float = 0.05  # the usual drop from a document's second candidate to its fifth
    contrast: float = 0.0  # the runners-up's median evidence from words; that of true pairs is 0
    true_score: float = (
        0.0  # the median of the sure pairs, if a gap parts them from all others; else 0
    )
    true_spread: float = 1.0  # their standard deviation below it


@dataclass(frozen=True)
class ShareLimits:
    """How far the prior follows the share of documents that have a partner."""

    thinnest: float = 0.05  # the lowest share that the weights were fitted on
    of_seekers: float = 0.99  # the highest share that counts
    of_a_side: float = 1.0  # the same, of the documents of each side
    few: int = 9  # of n documents, about sqrt(few * n) always count as single


@dataclass(frozen=True)
class PairWeights:
    """A value that only some pairs have."""

    pairs: Array  # packed, ascending
    weights: Array

    def of(self, pairs: Array) -> Array:
        return np.where((at := find(self.pairs, pairs)) >= 0, self.weights[at], 0)


@dataclass(frozen=True)
class Calibration:
    documents: tuple[int, int] = (1, 1)  # distinct, on each side
    share: float = 0.5  # of the `seekers`, those that have their partner among the candidates
    weights: Weights = FITTED.unread
    scale: Scale = field(default_factory=Scale)
    limits: ShareLimits = ShareLimits()
    shift: float = 0.0  # of the log-odds: what the run's decoys and labels ask for
    is_checked: bool = False  # whether there were enough sure pairs for that
    caution: float = 0.0  # taken off them on other documents than those that it was fitted on
    floor: float = 0.0  # a pair whose cosine is no higher is hopeless
    crowding: float = 1.0  # the share of true pairs with a rival that could pass for true
    freedom: float = 0.0  # `Lengths.freedom` of the sure pairs
    grounded: bool = False  # whether a group of true pairs was seen at all
    pairing: str = ONE_TO_ONE

    @property
    def seeking_side(self) -> int:
        """The smaller one, unless a document may have several partners."""
        return int(self.pairing == ONE_TO_ONE and self.documents[1] < self.documents[0])

    @property
    def seekers(self) -> int:
        return self.documents[self.seeking_side]

    @property
    def most_pairs(self) -> float:
        return np.inf if self.pairing == MANY_TO_MANY else self.seekers

    @property
    def is_lost(self) -> bool:
        """Whether there were enough documents for a group of true pairs to show, and none did."""
        return not self.grounded and min(self.documents) >= _ENOUGH_TO_TELL

    def prior(self) -> float:
        """The part of the log-odds that is the same for every pair."""
        return float(self.priors(np.array([self.share]), np.array([self.documents]))[0])

    def priors(self, shares: Array, documents: Array) -> Array:
        """For parts of the collections with these paired shares, and documents on each side."""
        limits, weights = self.limits, self.weights
        own = weights.share * np.log(np.maximum(shares, 1e-3))
        # Under the fitted shares, the odds fall as fast as the share does.
        own += (1 - weights.share) * np.log(np.clip(shares / limits.thinnest, 0.02, 1))
        # The last few documents of a side must not pair up just because all the others have.
        singles = np.sqrt(limits.few / max(self.seekers + limits.few, 1))
        pairs = self.seekers_among(documents) * np.minimum(
            shares, min(limits.of_seekers, 1 - singles)
        )
        for side in {ONE_TO_ONE: (0, 1), MANY_TO_ONE: (0, 0)}.get(self.pairing, ()):
            paired = np.minimum(pairs / np.maximum(documents[:, side], 1), limits.of_a_side)
            own -= weights.leftover * np.log1p(-paired)
        return weights.constant + self.shift + own

    def seekers_among(self, documents: Array) -> Array:
        return documents.min(axis=1) if self.pairing == ONE_TO_ONE else documents[:, 0]

    def terms(self, edges: Array) -> Array:
        """Shape (`TERMS`, edges). The edges have their backgrounds."""
        terms, weights, scale = np.zeros((len(TERMS), len(edges))), self.weights, self.scale
        scores, backgrounds = edges["score"].copy(), edges["background"].T
        terms[0] = self.prior()
        if weights.shortfall and scale.true_score:
            below = (scale.true_score - scores) / scale.true_spread - _USUAL_SHORTFALL
            terms[1] = weights.shortfall * np.maximum(below, 0) ** 2
        if weights.closeness:
            terms[1] += weights.closeness * closeness(scores)
            terms[2] = weights.background * closeness((backgrounds[0] + backgrounds[1]) / 2)
        for side in (0, 1) if weights.lead else ():
            leads = (scores - backgrounds[side]) / (_LINEAR_LEAD * scale.step)
            terms[2] += weights.lead / 2 * np.arcsinh(leads)
            terms[3] += weights.margin / 2 * edges["margin"][:, side].astype(np.float32)
        if weights.reads:
            terms[4:] = self._from_reading(edges)
        terms[5] -= self._contradiction(edges)
        return terms

    def verified_scores(self, edges: Array) -> Array:
        """The scores with what reading adds or takes off, for comparing rivals.

        An edge that was not read is taken to read like the usual runner-up.
        """
        scores = edges["score"].astype(np.float64)
        if not self.weights.reads:
            return scores
        usual = self.weights.words * self.scale.contrast
        return (
            scores
            + np.where(edges["is_read"], sum(self._from_reading(edges)), usual) * _SCORE_OF_ODDS
        )

    def _from_reading(self, edges: Array) -> tuple[Array, ...]:
        words, numbers, order, aligned, worst, _, _ = edges["evidence"].astype(np.float32).T
        weights = self.weights
        return (
            weights.words * np.maximum(words, _BEST_WORDS),
            weights.numbers * np.arcsinh(numbers),
            weights.order * np.arcsinh(order / _LINEAR_ORDER),
            weights.aligned * np.arcsinh(aligned / _LINEAR_ALIGNED) + weights.worst * worst,
        )

    def _contradiction(self, edges: Array) -> Array:
        """Beside much prose that agrees, other numbers are one fact: those of another example.

        In a family of look-alikes, such as the days of a calendar, one other number is enough. It
        takes a high prior away too, which such pairs would otherwise raise for each other.
        """
        _, numbers, _, aligned, _, clashes, _ = edges["evidence"].astype(np.float32).T
        weights = self.weights
        cost = 2 * np.maximum(numbers - _OTHER_NUMBERS, 0) * weights.reads
        if weights.family:
            likeness = edges["background"].max(axis=1) / np.maximum(edges["score"], 1e-6)
            unexcused = 1 / (1 + weights.prose * aligned.clip(0))
            clash = np.clip(clashes, (clashes > 0) * unexcused, 1)
            of_one = np.interp(likeness, _FAMILY, (0, weights.family)) * clash
            cost = np.maximum(np.minimum(cost, 2 * weights.family) * unexcused, of_one)
            cost += np.minimum(cost / weights.family, 1) * max(self.prior(), 0)
        return cost * (1 - self.freedom)

    def log_odds(self, edges: Array) -> Array:
        return self.terms(edges).sum(axis=0) + sum(edges["added"].astype(np.float32).T)

    def with_pairs(self, pairs: float) -> "Calibration":
        """For so many true pairs among the candidates."""
        return replace(self, share=min((pairs + 0.5) / (self.seekers + 1), 1))

    def sharpened(self, gain: float, shift: float) -> "Calibration":
        """With the log-odds multiplied by `gain`, and then shifted."""
        own = replace(self, weights=self.weights.times(float(gain)))
        return replace(own, shift=float(own.shift + (gain - 1) * self.prior() + shift))

    def borne_out_by(self, pairs: float) -> "Calibration":
        """After further evidence has made so many pairs sure."""
        return replace(self, grounded=True, is_checked=True) if pairs >= FEWEST_CHECKED else self

    def among_singles(self, singles: int) -> "Calibration":
        """With the paired share as it would be with so many more seekers that have no partner."""
        return replace(self, share=self.share * self.seekers / (self.seekers + singles))

    def for_documents(self, documents: tuple[int, int], pairing: str = ONE_TO_ONE) -> "Calibration":
        shift = self.shift - self.caution * (documents != self.documents)
        return replace(self, documents=documents, shift=shift, caution=0, pairing=pairing)

    def among_usual_rivals(self, scores: Array, evidence: Array | float = 0) -> Array:
        """Edges with these scores, whose documents have only the usual rivals."""
        edges = np.zeros(len(scores), EDGE)
        edges["score"], edges["background"] = scores, self.scale.usual_rival
        edges["evidence"] = np.clip(evidence, -MOST_EVIDENCE, MOST_EVIDENCE)
        edges["margin"] = np.sign(scores - self.scale.usual_rival)[:, None]
        return edges

    def score_at(self, log_odds: float) -> float:
        """For a pair with the usual rivals, that reads like a sure pair."""
        scores = np.linspace(0, 1, 10_001)
        odds = self.terms(self.among_usual_rivals(scores)).sum(axis=0)
        return float(np.interp(log_odds, odds, scores))


def closeness(scores: Array) -> Array:
    return -np.log(_CEILING - scores.astype(np.float64))
