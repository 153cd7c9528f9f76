"""The lattice of pairs of texts that are in one order, with the few links that are worth a look.

Each step costs more for a link than the one before, and sees fewer. Blocks of sentences give a
band, as in Thompson and Koehn's "Vecalign". Bags of words pick the candidates in it. Those are
then read in order.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array, spans, take_rows
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.links import ALONE, SHAPES, Links, best_chain
from hetann_spark.core.sentences.paths.evidence import as_bags, in_order
from hetann_spark.core.sentences.paths.form import Form
from hetann_spark.core.sentences.paths.lattice import NEVER, Lattice
from hetann_spark.core.sentences.paths.ways import Runs, Terms, ways_of
from hetann_spark.core.sentences.pieces.texts import ENDINGS, Pieces, Sides
from hetann_spark.core.sentences.words.table import Layout

# The two sides tell the same thing, and neighbouring words are not independent. Weights from 0.3
# to 0.55 found as many links, and the lower ones gave truer probabilities.
WEIGHT, _BAG_WEIGHT = 0.35, 0.3
_MARGIN = 10.0  # a wider one found no more
_STEP = -0.75  # a passage goes on with a sentence of either side, each about half of the time

RADIUS = 8  # of the band along each side, in pieces or blocks
_BLOCK = 4  # sentences, or blocks of the level below
_SHARED = 0.4  # of a block's counterparts, in the other side's block: their borders differ
_BLOCK_SHAPES = np.array([-3, -3, 0, -1, -1] + [NEVER] * (len(SHAPES) - 5))
_BLOCK_OPENING, _OFF_DIAGONAL = -3.0, -0.1  # the latter decides only where the words are silent


class Paths(NamedTuple):
    lattice: Lattice
    links: Links  # all its ways, with their scores
    words: Array  # the evidence of their words


@dataclass(frozen=True)
class Passages:
    """Pairs of documents, or of their parts, with all that their links are weighed by."""

    sides: Sides
    layout: Layout
    folds: Array  # of each left piece
    form: Form
    credits: list[Array]  # for each piece that is left out

    def paths(self, band: Band, opening: float) -> Paths:
        """`opening` is the log weight of opening a passage that is left out."""
        sides, reading = self.sides, (self.sides, self.layout, self.folds)
        ways = self.form.ways(band, sides, self.credits)
        rough = as_bags(ways, band, *reading)
        rough *= _BAG_WEIGHT
        rough += ways.scores
        left, right = (
            _STEP * np.sqrt(own.chances) + one for own, one in zip(sides, self.credits, strict=True)
        )
        lattice = Lattice(band, sides, ways._replace(scores=rough), opening, (left, right))
        near = lattice.near_best(_MARGIN)
        links, words = lattice.links(near), np.zeros(len(near))
        words[links.shapes >= ALONE] = in_order(links.two_sided(), *reading)
        scores = ways.scores[near] + WEIGHT * words
        return Paths(lattice.only(near, scores), replace(links, values=scores), words)

    def apart(self) -> Array:
        """For each pair, the log weight of its having no links at all."""
        left, right = (
            np.add.reduceat(self.credits[at], self.sides[at].bounds[:-1]) for at in (0, 1)
        )
        return left + right


def band_of(sides: Sides, layout: Layout, folds: Array) -> Band:
    return _band(sides, layout.thinned(_SHARED), folds)


def _band(sides: Sides, layout: Layout, folds: Array) -> Band:
    """Short pairs get all their places. Long ones get those near the best path of their blocks."""
    whole = Band.whole(*sides)
    counts = (np.diff(np.searchsorted(own.sentences, own.bounds)) for own in sides)
    is_long = np.minimum(*counts) > 4 * RADIUS
    if not len(long := np.flatnonzero(is_long)):
        return whole
    blocks, lasts = [], []
    for side, own in enumerate(one.of_documents(long) for one in sides):
        sizes = np.diff(np.searchsorted(own.sentences, own.bounds))
        numbers = spans(0 * sizes, sizes)
        firsts = own.sentences[:-1][(numbers == 0) | ((numbers - 1) % _BLOCK == 0)]
        blocks.append(own.blocks(firsts, 1 - layout.rest[side].mean(axis=0)))
        rows = take_rows(sides[side].bounds, long)[1]
        lasts.append(rows[np.append(firsts[1:], len(own)) - 1])
    path = _path_of_blocks((blocks[0], blocks[1]), layout, folds[lasts[0]])
    rows, columns = (
        np.sort(np.r_[last[np.r_[path.span(at)] - 1], own.bounds[:-1], own.bounds[1:] - 1])
        for at, (own, last) in enumerate(zip(sides, lasts, strict=True))
    )
    radius = np.where(is_long, RADIUS, len(sides[0]) + len(sides[1]))
    return whole.around(rows, columns, radius[sides[0].owners])


def _path_of_blocks(blocks: Sides, layout: Layout, folds: Array) -> Links:
    band = _band(blocks, layout, folds)
    ways = ways_of(
        band,
        _formless(blocks[0]),
        _formless(blocks[1]),
        _BLOCK_SHAPES,
        np.zeros((ENDINGS, ENDINGS)),
    )
    left, right = (own.numbers / (np.diff(own.bounds) - 1)[own.owners] for own in blocks)
    off = np.abs(np.subtract(*band.at_places(left, right))).repeat(np.diff(ways.offsets))
    ways.scores[:] += _BAG_WEIGHT * as_bags(ways, band, blocks, layout, folds) + _OFF_DIAGONAL * off
    steps = np.full(len(left), _STEP), np.full(len(right), _STEP)
    lattice = Lattice(band, blocks, ways, _BLOCK_OPENING, steps)
    best = lattice.links(lattice.near_best(1e-4)).two_sided()
    return best.where(best_chain(best, np.ones(len(best))))


def _formless(blocks: Pieces) -> Terms:
    runs = Runs.of(blocks)
    zeros = np.zeros(len(runs.stops))
    each = zeros, zeros + 1, zeros, zeros, runs.sums(blocks.hashes)
    return Terms(*each, runs.offsets, runs.sentences, blocks.endings, blocks.chances)
