"""From pairs of texts to their links, each with its probability.

Each step costs more for a link than the one before, and sees fewer. Blocks of sentences give a
band, as in Thompson and Koehn's "Vecalign". Bags of words pick the candidates in it. Those are
then read in order.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array, take_rows
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.encoded import LinkEncoder
from hetann_spark.core.sentences.evidence import add_bags, in_order
from hetann_spark.core.sentences.form import Form, possible
from hetann_spark.core.sentences.lattice import ALONE, NEVER, SHAPES, Lattice, Links, best_chain
from hetann_spark.core.sentences.table import Layout, Table, folds_of
from hetann_spark.core.sentences.texts import Sides, Texts

# The two sides tell the same thing, and neighbouring words are not independent. Weights from 0.3
# to 0.55 found as many links, and the lower ones gave truer probabilities.
_WEIGHT, _BAG_WEIGHT = 0.35, 0.3
_MARGIN = 10.0  # a wider one found no more
_LEAST = 0.001  # the probability of a link that is still looked at
# A passage goes on with a sentence of either side, each about half of the time.
_OPENING, _STEP = -8.0, -0.75
# Sentences that only share a subject explain each other a little. So one that is left out is
# credited with this share of a true link's evidence. Else look-alike documents get many sure links.
_RELATED = 0.25
_PRIOR_COUNTERPARTS = 10  # without any evidence, so that a tiny text promises little
_FALSE_PAIRS = 0.1  # where learning starts
_ANCHOR = 6.0  # the evidence of the words with which a link holds its neighbours in place
_REACH = (1.0, 0.6, 0.3)  # how firmly it holds the next one, and those behind that
_EDGE = 0.7  # how firmly a document's start or end does

_RADIUS = 8  # of the band along each side, in sentences or blocks
_BLOCK = 4  # sentences, or blocks of the level below
_SHARED = 0.4  # of a block's counterparts, in the other side's block: their borders differ
_BLOCK_SHAPES = np.array([-3, -3, 0, -1, -1] + [NEVER] * (len(SHAPES) - 5), np.float32)
_BLOCK_OPENING, _OFF_DIAGONAL = -3.0, -0.1  # the latter decides only where the words are silent


class Weighed(NamedTuple):
    links: Links  # with their probabilities; those that leave a sentence out too
    words: Array  # the evidence of the words, for each of them that has two sides
    if_true: Links  # the same, if every pair is taken for a translation
    usual: float  # these two as in `Aligner`, from these texts
    false_pairs: float
    total: float  # the log weight of all paths, by which aligners compare


@dataclass(frozen=True)
class Aligner:
    """All that was learned about the links of two languages."""

    table: Table
    form: Form
    usual: float = 0.0  # a true link's evidence, for each counterpart that the table expects
    false_pairs: float = _FALSE_PAIRS  # the share of the pairs that are no translations at all
    encoder: LinkEncoder | None = None

    def links(self, texts: Texts) -> Links:
        """The chain that is expected to place most sentences rightly, with probabilities."""
        return self.with_support(texts)[0]

    def with_support(self, texts: Texts) -> tuple[Links, Array]:
        """Also how much each link's place speaks for it, from 0 to 1.

        A place is only as sure as the links before and behind it. In two lists of unknown words,
        each row has a place, but nothing shows that the lists are in one order.
        """
        weighed = self.weigh(texts)
        links = weighed.links.two_sided()
        is_chosen = best_chain(links, links.values * SHAPES[links.shapes].sum(axis=1))
        links = links.where(is_chosen)
        anchors = links.values * np.clip(weighed.words[is_chosen] / _ANCHOR, 0, 1)
        owners = texts.sides[0].owners[links.rows]
        before, behind = (_held(anchors[::way], owners[::way])[::way] for way in (1, -1))
        return links, links.values * np.sqrt(before * behind)

    def weigh(self, texts: Texts) -> Weighed:
        sides, layout = self.table.laid_out(texts)
        folds = folds_of(sides[0])
        band = _band(sides, layout.thinned(_SHARED), folds)
        expected = layout.expected(sides, folds, band)
        left, right = (_RELATED * _WEIGHT * self.usual * one for one in expected)
        scores = self.form.scores(band, sides)
        scores[:, :ALONE] += np.column_stack(band.at_places(left, right))
        lattice = Lattice(band, sides, scores, _OPENING, (_STEP + left, _STEP + right))
        by_form = scores.copy()
        add_bags(scores, band, sides, layout, folds, _BAG_WEIGHT)

        candidates = lattice.near_best(_MARGIN)
        places = lattice.places(candidates)
        words = in_order(candidates, sides, layout, folds) * (candidates.shapes >= ALONE)
        scores[:] = NEVER
        scores[places] = by_form[places] + _WEIGHT * words
        if_true, totals = lattice.probabilities(_LEAST)
        if self.encoder:
            if_true = _with_encoder(self.encoder, texts, lattice, if_true)

        # The one way that the lattice lacks: the whole pair is no translation.
        apart = np.add.reduceat(left, sides[0].bounds[:-1])
        apart += np.add.reduceat(right, sides[1].bounds[:-1])
        is_true = 1 - _chance_of_false(totals - apart, self.false_pairs)
        links = replace(if_true, values=if_true.values * is_true[sides[0].owners[if_true.rows]])
        links = links.where(links.values >= _LEAST)
        total = np.logaddexp(totals + np.log1p(-self.false_pairs), apart + np.log(self.false_pairs))

        places = lattice.places(full := links.two_sided())
        words = (scores[places] - by_form[places]) / _WEIGHT
        usual, false_pairs = _usual(full, sides, words, expected), _share_of_false(totals - apart)
        return Weighed(links, words, if_true, usual, false_pairs, float(total.sum()))


def _held(anchors: Array, owners: Array) -> Array:
    """For each link, how firmly the links before it in its document hold it in place."""
    held = np.zeros(len(anchors))
    for back, share in enumerate(_REACH, 1):
        is_inside = (np.roll(owners, back) == owners) & (np.arange(len(owners)) >= back)
        held = np.maximum(held, share * np.where(is_inside, np.roll(anchors, back), _EDGE))
    return held


def _with_encoder(encoder: LinkEncoder, texts: Texts, lattice: Lattice, links: Links) -> Links:
    """These links, which are all that the words leave possible, weighed once more."""
    terms, left_out = encoder.evidence(texts, links)
    scores, places = np.full_like(lattice.scores, NEVER), lattice.places(links)
    scores[places] = lattice.scores[places] + terms
    steps = lattice.steps[0] + left_out[0], lattice.steps[1] + left_out[1]
    return replace(lattice, scores=scores, steps=steps).probabilities(_LEAST)[0]


def _usual(links: Links, sides: Sides, evidence: Array, expected: list[Array]) -> float:
    weights = links.values * ~links.are_copies(sides)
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


def _band(sides: Sides, layout: Layout, folds: Array) -> Band:
    """Short pairs get all their places. Long ones get those near the best path of their blocks."""
    whole = Band.whole(*sides)
    is_long = np.minimum(*(np.diff(own.bounds) for own in sides)) > 4 * _RADIUS
    if not len(long := np.flatnonzero(is_long)):
        return whole
    blocks, lasts = [], []
    for side, own in enumerate(one.of_documents(long) for one in sides):
        firsts = np.flatnonzero((own.numbers == 0) | ((own.numbers - 1) % _BLOCK == 0))
        blocks.append(own.blocks(firsts, 1 - layout.rest[side].mean(axis=0)))
        rows = take_rows(sides[side].bounds, long)[1]
        lasts.append(rows[np.append(firsts[1:], len(own)) - 1])
    path = _path_of_blocks((blocks[0], blocks[1]), layout, folds[lasts[0]])
    rows, columns = (
        np.sort(np.r_[last[np.r_[path.span(at)] - 1], own.bounds[:-1], own.bounds[1:] - 1])
        for at, (own, last) in enumerate(zip(sides, lasts, strict=True))
    )
    radius = np.where(is_long, _RADIUS, len(sides[0]) + len(sides[1]))
    return whole.around(rows, columns, radius[sides[0].owners])


def _path_of_blocks(blocks: Sides, layout: Layout, folds: Array) -> Links:
    band = _band(blocks, layout, folds)
    scores = np.where(possible(band, blocks), _BLOCK_SHAPES, np.float32(NEVER))
    add_bags(scores, band, blocks, layout, folds, _BAG_WEIGHT)
    left, right = (own.numbers / (np.diff(own.bounds) - 1)[own.owners] for own in blocks)
    scores += _OFF_DIAGONAL * np.abs(np.subtract(*band.at_places(left, right)))[:, None]
    steps = np.full(len(left), _STEP), np.full(len(right), _STEP)
    best = Lattice(band, blocks, scores, _BLOCK_OPENING, steps).near_best(1e-4).two_sided()
    return best.where(best_chain(best, np.ones(len(best))))
