"""Links that are out of order: in moved sections, scattered excerpts, lists and retold articles.

Among the pieces that the path through a whole pair leaves open, each chain of anchors marks a
stretch of both sides. That is aligned as a pair of its own, which has to make up for the small
chance that a stretch begins just there.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of, run_offsets, spans
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.links import ALONE, SHAPES, Links, best_chain, winners
from hetann_spark.core.sentences.paths.anchors import anchors_of, chains_of
from hetann_spark.core.sentences.paths.passages import RADIUS, WEIGHT, Passages, Paths
from hetann_spark.core.sentences.pieces.texts import Pieces

_OPENING = -2.0  # of a passage that a stretch leaves out, as it does at both its ends
_SETTLED = 0.9  # the probability of a link whose pieces are not open
_BEHIND = 6.0  # how much less than its sentences' best an anchor may gain
_HOPELESS = -3.0  # the log-odds of a chain that is not aligned
_NEAR = 2  # sentences round a single anchor. A chain gets `RADIUS`
_LEAST = 0.05  # the probability of a link that is kept


class Moved(NamedTuple):
    links: Links  # with their probabilities, if nothing else claims their pieces. None overlap
    gains: Array  # the log weight that each adds
    words: Array
    stretches: Array  # a number for each link
    chances: float  # how many open sentences could have begun a stretch

    @staticmethod
    def none(chances: float = 0) -> "Moved":
        empty = np.empty(0, int)
        links = Links(empty, empty, empty.reshape(0, 2), empty, np.empty(0))
        return Moved(links, links.values, links.values, empty, chances)

    def where(self, chosen: Array) -> "Moved":
        each = self.gains[chosen], self.words[chosen], self.stretches[chosen]
        return Moved(self.links.where(chosen), *each, self.chances)

    def credits(self, side: int, pieces: int) -> Array:
        """What the path through the whole pair gains by leaving each piece to these links."""
        return self.links.spread(side, self.gains / self.links.widths[:, side] / 2, pieces)


def moved_links(passages: Passages, in_order: Links, rate: float) -> Moved:
    """`in_order` are two-sided, with their probabilities.

    `rate` is the chance that an open sentence begins a stretch.
    """
    sides, (is_open, counts) = passages.sides, _open(passages, in_order)
    priors, chances = np.log(rate / np.maximum(counts.max(axis=0), 1)), counts.min(axis=0).sum()
    anchors, numbers = anchors_of(passages, is_open)
    is_kept = _is_promising(anchors, numbers, in_order, len(sides[0]))
    anchors, numbers = anchors.where(is_kept), numbers[:, is_kept]
    owners = sides[0].owners[anchors.rows]
    chains, gains = chains_of(numbers, owners, anchors.values)
    at = np.flatnonzero(gains[chains] + priors[owners] > _HOPELESS)
    if not len(at):
        return Moved.none(chances)
    at = at[np.argsort(chains[at], kind="stable")]
    offsets = run_offsets(chains[at])
    stretches, band, rows = _stretches(passages, is_open, numbers[:, at], offsets)
    paths = stretches.paths(band, _OPENING)
    moved = _chosen(stretches, paths, priors[owners[at[offsets[:-1]]]])
    links = replace(
        moved.links, rows=rows[0][moved.links.rows], columns=rows[1][moved.links.columns]
    )
    return _without_overlaps(moved._replace(links=links, chances=chances))


def _open(passages: Passages, links: Links) -> tuple[list[Array], Array]:
    """For each side, which pieces are open. Also each pair's open sentences, shape (2, pairs).

    A link of several sentences may hide two that cross, or one that belongs elsewhere.
    """
    masks, counts = [], []
    for side, own in enumerate(passages.sides):
        settled = links.spread(side, links.values * (links.shapes == ALONE), len(own))
        masks.append((settled < _SETTLED) & (own.numbers > 0))
        counts.append(np.add.reduceat(masks[side] * own.chances, own.bounds[:-1]))
    return masks, np.stack(counts)


def _is_promising(anchors: Links, numbers: Array, in_order: Links, pieces: int) -> Array:
    """Not so an anchor within a likely link that has one sentence on a side: it is in order."""
    likely = in_order.where((in_order.values > 0.5) & (SHAPES[in_order.shapes].min(axis=1) == 1))
    starts, stops = (likely.spread(0, one.astype(float), pieces) for one in likely.span(1))
    is_kept = (anchors.columns < starts[anchors.rows]) | (anchors.columns >= stops[anchors.rows])
    for own in numbers:
        best = np.zeros(own.max(initial=0) + 1)
        np.maximum.at(best, own, anchors.values)
        is_kept &= anchors.values > np.maximum(best[own] - _BEHIND, 0)
    return is_kept


def _stretches(
    passages: Passages, is_open: list[Array], numbers: Array, offsets: Array
) -> tuple[Passages, Band, list[Array]]:
    """The chains' surroundings as pairs, their band, and where their pieces are from."""
    sizes, sides, rows, corners = np.diff(offsets), [], [], []
    margins = np.where(sizes > 1, RADIUS, _NEAR)
    for own, mask, at in zip(passages.sides, is_open, numbers, strict=True):
        starts, stops = _surroundings(own, mask, at[offsets[:-1]], at[offsets[1:] - 1], margins)
        counts = stops - starts + 1
        bounds, taken = offsets_of(counts), spans(starts - 1, counts)
        taken[bounds[:-1]] = own.bounds[own.owners[starts]]
        rows.append(taken)
        sides.append(own.take(taken, spans(0 * counts, counts)))
        inner = own.sentences[at + 1] + (bounds[:-1] - starts).repeat(sizes)
        corners.append(np.sort(np.r_[inner, bounds[:-1], bounds[1:] - 1]))
    credits = [one[taken] for one, taken in zip(passages.credits, rows, strict=True)]
    pairs = replace(
        passages, sides=(sides[0], sides[1]), folds=passages.folds[rows[0]], credits=credits
    )
    band = Band.whole(*pairs.sides).around(corners[0], corners[1], np.full(len(rows[0]), RADIUS))
    return pairs, band, rows


def _surroundings(
    own: Pieces, is_open: Array, firsts: Array, lasts: Array, margins: Array
) -> tuple[Array, Array]:
    """Where the pieces of these runs of sentences start and stop, with the open ones near them."""
    closed, bounds = np.append(np.flatnonzero(~is_open), len(own)), own.sentences
    lowest = closed[np.searchsorted(closed, bounds[firsts]) - 1] + 1
    highest = closed[np.searchsorted(closed, bounds[lasts + 1])]
    starts, stops = bounds.take(np.stack([firsts - margins, lasts + 1 + margins]), mode="clip")
    return np.maximum(starts, lowest), np.minimum(stops, highest)


def _chosen(stretches: Passages, paths: Paths, priors: Array) -> Moved:
    """Each stretch's best links. They share what the stretch gains over having none."""
    lattice, links, words = paths
    probabilities, totals = lattice.probabilities()
    alone = np.flatnonzero(links.shapes < ALONE)
    lead = np.maximum(totals - lattice.only(alone, links.values[alone]).probabilities()[1], 1e-6)
    gains = np.logaddexp(0, priors + lead + np.log(-np.expm1(-lead)))
    owners = stretches.sides[0].owners[links.rows]
    probabilities = np.minimum(probabilities * np.exp(priors + lead - gains)[owners], 1)
    at = np.flatnonzero((links.shapes >= ALONE) & (probabilities >= _LEAST))
    at = at[best_chain(links.where(at), probabilities[at] * SHAPES[links.shapes[at]].sum(axis=1))]
    links, words, owners = replace(links, values=probabilities).where(at), words[at], owners[at]
    shares = links.values * np.maximum(WEIGHT * words, 1)
    shares /= np.bincount(owners, shares)[owners]
    return Moved(links, gains[owners] * shares, words, owners, 0)


def _without_overlaps(moved: Moved) -> Moved:
    """Of links that overlap, that with most gain stays. Its best rival lowers its chance."""
    links, gains = moved.links, moved.gains
    beaten_by, twins, rivals = winners(links, gains), links.twins(), np.zeros(len(links))
    is_rival = twins != twins[beaten_by]
    np.maximum.at(rivals, beaten_by[is_rival], gains[is_rival])
    links = replace(links, values=links.values / (1 + np.exp(rivals - gains) - np.exp(-gains)))
    return moved._replace(links=links).where(beaten_by == np.arange(len(links)))
