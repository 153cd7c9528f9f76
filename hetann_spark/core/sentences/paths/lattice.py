"""All ways through a band, each a chain of links, and what they say of each link.

A path is in one of two states. Among links, it takes one of the `Ways`, or opens a passage. In a
passage it leaves out pieces of either side, at a small cost for each.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.links import Links
from hetann_spark.core.sentences.pieces.texts import Sides
from hetann_spark.machine.jit import compiled

NEVER = -1e30  # the log weight of what cannot be


class Ways(NamedTuple):
    """The links that a path may take, by the place where they end."""

    offsets: Array
    forms: Array  # uint8, shape (ways, 3): the left pieces, the right ones, and the shape
    scores: Array  # float32 log weights


@dataclass(frozen=True)
class Lattice:
    band: Band
    sides: Sides
    ways: Ways
    opening: float  # the log weight of opening a passage
    steps: tuple[Array, Array]  # that of each piece in one

    def near_best(self, margin: float) -> Array:
        """The ways of the paths that score within the margin of the best one."""
        return np.flatnonzero(self._shares(False)[0] >= -margin)

    def probabilities(self) -> tuple[Array, Array]:
        """Of each way. Also the log weight of all paths of each pair."""
        shares, totals = self._shares(True)
        return np.exp(np.minimum(shares, 0), dtype=float), totals

    def only(self, ways: Array, scores: Array) -> "Lattice":
        """With these ways, which ascend, and new scores for them."""
        offsets, forms = np.searchsorted(ways, self.ways.offsets), self.ways.forms[ways]
        return replace(self, ways=Ways(offsets, forms, scores.astype(np.float32)))

    def links(self, ways: Array) -> Links:
        """With their scores for values."""
        offsets, forms, scores = self.ways
        ends, own = self.band.ends_of(np.searchsorted(offsets, ways, "right") - 1), forms[ways]
        return Links(
            *ends, own[:, :2].astype(int), own[:, 2].astype(int), scores[ways].astype(float)
        )

    def crediting(self, links: Links, credits: list[Array]) -> "Lattice":
        """With these log weights more for each piece that is left out. `links` are all its ways."""
        alone = sum(links.sums(at, one) * (links.shapes == at) for at, one in enumerate(credits))
        ways = self.ways._replace(scores=(self.ways.scores + alone).astype(np.float32))
        return replace(
            self, ways=ways, steps=(self.steps[0] + credits[0], self.steps[1] + credits[1])
        )

    def _shares(self, is_sum: bool) -> tuple[Array, Array]:
        # A passage pays for the end at which it stops, as a link does in its score.
        exits = np.log(self.sides[0].chances), np.log(self.sides[1].chances)
        weights = self.band.arrays, (*self.ways,), self.opening, self.steps, exits, is_sum
        tops, edges = (own.bounds for own in self.sides)
        before = _forward(tops, edges, *weights)
        totals = before[self.band.bases[tops[1:] - 1] + edges[1:] - 1, 0]
        return _backward(tops, *weights, before, totals), totals


@compiled
def _add(first: float, second: float, is_sum: bool) -> float:
    """The sum of two weights, or the larger one, all as logarithms."""
    high, gap = max(first, second), abs(first - second)
    return high + np.log1p(np.exp(-gap)) if is_sum and gap < 12 and high > NEVER / 2 else high


@compiled
def _forward(
    tops: Array,
    edges: Array,
    band: tuple[Array, Array, Array],
    ways: tuple[Array, Array, Array],
    opening: float,
    steps: tuple[Array, Array],
    exits: tuple[Array, Array],
    is_sum: bool,
) -> Array:
    """The weight of the paths that lead to each place: all, and those that are in a passage."""
    (lows, highs, bases), (offsets, forms, scores) = band, ways
    before = np.empty((len(offsets) - 1, 2))
    for pair in range(len(tops) - 1):
        for i in range(tops[pair], tops[pair + 1]):
            for j in range(lows[i], highs[i]):
                place, inside = bases[i] + j, NEVER
                linked = 0.0 if i == tops[pair] and j == edges[pair] else NEVER
                for way in range(np.uint64(offsets[place]), np.uint64(offsets[place + 1])):
                    source = np.uint64(bases[np.uint64(i - forms[way, 0])] + j - forms[way, 1])
                    linked = _add(linked, before[source, 0] + scores[way], is_sum)
                for side in range(2):
                    row, column = i - 1 + side, j - side
                    if row >= tops[pair] and lows[row] <= column < highs[row]:
                        source, step = (
                            np.uint64(bases[row] + column),
                            steps[1][j] if side else steps[0][i],
                        )
                        either = _add(before[source, 1], before[source, 0] + opening, is_sum)
                        inside = _add(inside, either + step, is_sum)
                before[place, 0] = _add(linked, inside + exits[0][i] + exits[1][j], is_sum)
                before[place, 1] = inside
    return before


@compiled
def _backward(
    tops: Array,
    band: tuple[Array, Array, Array],
    ways: tuple[Array, Array, Array],
    opening: float,
    steps: tuple[Array, Array],
    exits: tuple[Array, Array],
    is_sum: bool,
    before: Array,
    totals: Array,
) -> Array:
    """For each way, the log share of the paths that take it."""
    (lows, highs, bases), (offsets, forms, scores) = band, ways
    behind, shares = np.full(before.shape, NEVER), np.empty_like(scores)
    for pair in range(len(tops) - 1):
        last = tops[pair + 1] - 1
        behind[bases[last] + highs[last] - 1, 0] = 0.0
        for i in range(last, tops[pair] - 1, -1):
            for j in range(highs[i] - 1, lows[i] - 1, -1):
                place, inside = bases[i] + j, NEVER
                for side in range(2):
                    row, column = i + 1 - side, j + side
                    if row <= last and lows[row] <= column < highs[row]:
                        step = steps[1][column] if side else steps[0][row]
                        inside = _add(inside, behind[bases[row] + column, 1] + step, is_sum)
                linked = _add(behind[place, 0], inside + opening, is_sum)
                behind[place, 1] = _add(linked + exits[0][i] + exits[1][j], inside, is_sum)
                for way in range(np.uint64(offsets[place]), np.uint64(offsets[place + 1])):
                    source = np.uint64(bases[np.uint64(i - forms[way, 0])] + j - forms[way, 1])
                    onward = linked + scores[way]
                    behind[source, 0] = _add(behind[source, 0], onward, is_sum)
                    shares[way] = before[source, 0] + onward - totals[pair]
    return shares
