"""From pairs of texts to their links, each with its probability.

One path through each pair finds the links that are in order. Those that are not are looked for
among what it leaves open, and the path is then weighed once more against them.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.sentences.encoded import LinkEncoder
from hetann_spark.core.sentences.links import ALONE, SHAPES, Links, best_chain, winners
from hetann_spark.core.sentences.paths.form import Form
from hetann_spark.core.sentences.paths.lattice import NEVER, Lattice
from hetann_spark.core.sentences.paths.moved import Moved, moved_links
from hetann_spark.core.sentences.paths.passages import WEIGHT, Passages, band_of
from hetann_spark.core.sentences.pieces.texts import LIKELY_END, Sides, Texts
from hetann_spark.core.sentences.settled import WEAK
from hetann_spark.core.sentences.words.table import Table, folds_of

_LEAST, _LEAST_MOVED = 0.001, 0.2  # the probability of a link that is still looked at
_OPENING = -8.0  # the log weight of a passage that is left out
# Sentences that only share a subject explain each other a little. So one that is left out is
# credited with this share of a true link's evidence. Else look-alike documents get many sure links.
_RELATED = 0.25
_PRIOR_COUNTERPARTS = 10  # without any evidence, so that a tiny text promises little
_FALSE_PAIRS, _MOVING, _PRIOR_OPEN = 0.1, 0.05, 20  # where learning starts
_ANCHOR = 6.0  # the evidence of the words with which a link holds its neighbours in place
_REACH = (1.0, 0.6, 0.3)  # how firmly it holds the next one, and those behind that
_EDGE, _EDGE_OF_STRETCH = 0.7, 0.2  # how firmly a document's start or end does, and a stretch's


@dataclass(frozen=True)
class Rates:
    usual: float = 0.0  # a true link's evidence, for each counterpart that the table expects
    false_pairs: float = _FALSE_PAIRS  # the share of the pairs that have no path
    moving: float = _MOVING  # the chance that an open sentence begins a moved stretch


class Weighed(NamedTuple):
    in_order: Links  # with their probabilities; those that leave a sentence out too
    words: Array  # the evidence of their words
    moved: Moved
    if_true: Links  # those in order, if every pair is taken for a translation
    rates: Rates  # as these texts show them
    total: float  # the log weight of all paths, by which aligners compare

    @property
    def links(self) -> Links:
        return Links.join([self.in_order, self.moved.links])


class Aligned(NamedTuple):
    links: Links  # in the order of their left pieces, with their probabilities
    support: Array  # how much each one's place speaks for it, from 0 to 1


@dataclass(frozen=True)
class Aligner:
    """All that was learned about the links of two languages."""

    table: Table
    form: Form
    rates: Rates = field(default_factory=Rates)
    encoder: LinkEncoder | None = None

    def links(self, texts: Texts) -> Links:
        return self.aligned(texts).links

    def aligned(self, texts: Texts) -> Aligned:
        """The links that are expected to place most sentences rightly.

        A place is only as sure as the links before and behind it. In two lists of unknown words,
        each row has a place, but nothing shows that the lists are in one order.
        """
        weighed = self.weigh(texts)
        links, at = weighed.in_order, np.flatnonzero(weighed.in_order.shapes >= ALONE)
        at = at[
            best_chain(links.where(at), links.values[at] * SHAPES[links.shapes[at]].sum(axis=1))
        ]
        moved = weighed.moved.where(weighed.moved.links.values >= _LEAST_MOVED)
        links, words = (
            Links.join([links.where(at), moved.links]),
            np.r_[weighed.words[at], moved.words],
        )
        chains = np.r_[texts.sides[0].owners[links.rows[: len(at)]], -1 - moved.stretches]
        twins = links.twins()  # a stretch may have found a link of the path again
        values = np.minimum(np.bincount(twins, links.values)[twins], 1)
        at = np.flatnonzero(winners(links, values + 1e-3 * links.values) == np.arange(len(links)))
        at = at[(values[at] >= WEAK) | _has_likely_ends(links.where(at), self.form.applied(texts))]
        at = at[np.lexsort((links.rows[at], chains[at]))]
        links, words, chains = replace(links, values=values).where(at), words[at], chains[at]
        anchors = links.values * np.clip(words / _ANCHOR, 0, 1)
        before, behind = (_held(anchors[::way], chains[::way])[::way] for way in (1, -1))
        at, support = np.argsort(links.rows), links.values * np.sqrt(before * behind)
        return Aligned(links.where(at), support[at])

    def weigh(self, texts: Texts) -> Weighed:
        texts, rates = self.form.applied(texts), self.rates
        sides, layout = self.table.laid_out(texts)
        folds, owners = folds_of(sides[0]), sides[0].owners
        band = band_of(sides, layout, folds)
        expected = layout.expected(sides, folds, band)
        credits = [_RELATED * WEIGHT * rates.usual * one for one in expected]
        passages = Passages(sides, layout, folds, self.form, credits)
        lattice, ways, words = passages.paths(band, _OPENING)

        def weighed(lattice: Lattice, apart: Array) -> tuple[Array, Array, Array]:
            """The one way that the lattice lacks: the whole pair has no path."""
            if_true, totals = lattice.probabilities()
            return if_true, 1 - _chance_of_false(totals - apart, rates.false_pairs), totals

        if_true, is_true, totals = weighed(lattice, apart := passages.apart())
        links = replace(ways, values=if_true * is_true[owners[ways.rows]])
        moved = moved_links(passages, links.two_sided(), rates.moving)
        if len(moved.links):
            gains = [moved.credits(side, len(own)) for side, own in enumerate(sides)]
            lattice, apart = (
                lattice.crediting(ways, gains),
                apart + replace(passages, credits=gains).apart(),
            )
            if_true, is_true, totals = weighed(lattice, apart)
        if self.encoder:
            if_true = _with_encoder(self.encoder, texts, lattice, replace(ways, values=if_true))
        links = replace(ways, values=if_true * is_true[owners[ways.rows]])
        moved, is_kept = _beside(moved, links.two_sided(), sides), links.values >= _LEAST

        every = Links.join([links.where(is_kept), moved.links])
        usual = _usual(every, sides, np.r_[words[is_kept], moved.words], expected)
        found = Rates(usual, _share_of_false(totals - apart), _moving(moved))
        total = np.logaddexp(
            totals + np.log1p(-rates.false_pairs), apart + np.log(rates.false_pairs)
        )
        regardless = replace(ways, values=if_true).where(if_true >= _LEAST)
        return Weighed(
            links.where(is_kept), words[is_kept], moved, regardless, found, float(total.sum())
        )


def _has_likely_ends(links: Links, texts: Texts) -> Array:
    ends = [own.chances[one - 1] for at, own in enumerate(texts.sides) for one in links.span(at)]
    return np.min(ends, axis=0) >= LIKELY_END


def _beside(moved: Moved, in_order: Links, sides: Sides) -> Moved:
    """A moved link holds as far as the path leaves its pieces to it."""
    links, taken = moved.links, np.zeros(len(moved.links))
    for side, own in enumerate(sides):
        owners = np.arange(len(links)).repeat(links.widths[:, side])
        np.maximum.at(
            taken, owners, in_order.spread(side, in_order.values, len(own))[links.members(side)]
        )
    return moved._replace(links=replace(links, values=links.values * (1 - taken).clip(0)))


def _moving(moved: Moved) -> float:
    stretches = np.zeros(moved.stretches.max(initial=0) + 1)
    np.maximum.at(stretches, moved.stretches, moved.links.values)
    return float(min((stretches.sum() + _PRIOR_OPEN * _MOVING) / (moved.chances + _PRIOR_OPEN), 1))


def _held(anchors: Array, chains: Array) -> Array:
    """For each link, how firmly the links before it in its chain hold it in place.

    The chains of moved stretches have negative numbers.
    """
    held, edges = np.zeros(len(anchors)), np.where(chains < 0, _EDGE_OF_STRETCH, _EDGE)
    for back, share in enumerate(_REACH, 1):
        is_inside = (np.roll(chains, back) == chains) & (np.arange(len(chains)) >= back)
        held = np.maximum(held, share * np.where(is_inside, np.roll(anchors, back), edges))
    return held


def _with_encoder(encoder: LinkEncoder, texts: Texts, lattice: Lattice, ways: Links) -> Array:
    """The probabilities of the ways that the words leave possible, weighed once more."""
    is_possible = ways.values >= _LEAST
    terms, left_out = encoder.evidence(texts, ways.where(is_possible))
    scores = np.full_like(lattice.ways.scores, NEVER)
    scores[is_possible] = lattice.ways.scores[is_possible] + terms
    lattice = replace(lattice, ways=lattice.ways._replace(scores=scores))
    return lattice.crediting(ways, left_out).probabilities()[0]


def _usual(links: Links, sides: Sides, evidence: Array, expected: list[Array]) -> float:
    weights = links.values * (links.shapes >= ALONE) * ~links.are_copies(sides)
    wanted = sum(weights @ links.sums(side, one) for side, one in enumerate(expected))
    return max(float(weights @ evidence / (wanted + _PRIOR_COUNTERPARTS)), 0)


def _chance_of_false(evidence: Array, share: float) -> Array:
    return 0.5 + 0.5 * np.tanh((np.log(share / (1 - share)) - evidence) / 2)


def _share_of_false(evidence: Array) -> float:
    """The share that best explains the pairs' evidence, by expectation-maximisation."""
    share = _FALSE_PAIRS
    for _ in range(30):
        share = (_chance_of_false(evidence, share).sum() + _FALSE_PAIRS) / (len(evidence) + 1)
    return float(share)
