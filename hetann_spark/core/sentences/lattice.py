"""All ways through a band, each a chain of links, and what they say of each link.

A path is in one of two states. Among links, it takes a link of one of the `SHAPES`, or opens a
passage. In a passage it leaves out sentences of either side, at a small cost for each.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array, spans
from hetann_spark.core.sentences.band import Band
from hetann_spark.core.sentences.texts import Sides, Texts
from hetann_spark.machine.jit import compiled

# Left and right sentences. The first two leave one out.
SHAPES = np.array(
    [(1, 0), (0, 1), (1, 1), (1, 2), (2, 1), (2, 2), (1, 3), (3, 1), (2, 3), (3, 2), (1, 4), (4, 1)]
)
ALONE, WIDEST = 2, 4
NEVER = -1e30  # the log weight of what cannot be


@dataclass(frozen=True)
class Links:
    """In the order of their places. A link ends with the sentences `rows` and `columns`."""

    rows: Array
    columns: Array
    shapes: Array
    values: Array

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, chosen: Array) -> "Links":
        return Links(*(one[chosen] for one in (self.rows, self.columns, self.shapes, self.values)))

    def two_sided(self) -> "Links":
        return self.where(self.shapes >= ALONE)

    def span(self, side: int) -> tuple[Array, Array]:
        """Each link's first sentence on this side, and the one behind its last."""
        stops = (self.rows, self.columns)[side] + 1
        return stops - SHAPES[self.shapes, side], stops

    def members(self, side: int) -> Array:
        """The sentences of all links on this side, one link after the other."""
        return spans(self.span(side)[0], SHAPES[self.shapes, side])

    def sums(self, side: int, values: Array) -> Array:
        """For each link, the sum of its sentences' values."""
        (starts, stops), sums = self.span(side), np.cumsum(np.insert(values, 0, 0))
        return sums[stops] - sums[starts]

    def entries(self, sides: Sides) -> Array:
        """Shape (4, links): where their left stems start and stop, and their right ones."""
        return np.stack([own.offsets[one] for at, own in enumerate(sides) for one in self.span(at)])

    def are_copies(self, sides: Sides) -> Array:
        """Whether each link has the same words on both sides."""
        return self.sums(0, sides[0].hashes) == self.sums(1, sides[1].hashes)


@dataclass(frozen=True)
class Lattice:
    band: Band
    sides: Sides
    scores: Array  # float32, shape (places, shapes): the log weight of the link that ends there
    opening: float  # the log weight of opening a passage
    steps: tuple[Array, Array]  # that of each sentence in one

    def near_best(self, margin: float) -> Links:
        """The links of the paths that score within the margin of the best one."""
        return self._links(False, -margin)[0]

    def probabilities(self, least: float) -> tuple[Links, Array]:
        """Also the log weight of all paths of each pair."""
        links, totals = self._links(True, float(np.log(least)))
        return replace(links, values=np.minimum(np.exp(links.values), 1)), totals

    def places(self, links: Links) -> tuple[Array, Array]:
        """Where these links are in `scores`."""
        return self.band.bases[links.rows] + links.columns, links.shapes

    def _links(self, is_sum: bool, least: float) -> tuple[Links, Array]:
        weights = self.band.arrays, self.scores, self.opening, self.steps, is_sum
        tops, edges = (own.bounds for own in self.sides)
        before = _forward(tops, edges, *weights)
        totals = before[self.band.bases[tops[1:] - 1] + edges[1:] - 1, 0]
        found, values = _backward(tops, *weights, before, totals, least)
        rows, columns, shapes = found[::-1].T.copy()
        return Links(rows, columns, shapes, values[::-1].copy()), totals


def sides_of(texts: Texts, links: Links) -> list[pa.Array]:
    """The left and the right texts of two-sided links."""
    return [own.joined(*links.span(side)) for side, own in enumerate(texts.splits)]


def best_chain(links: Links, gains: Array) -> Array:
    """Of two-sided links, marks those that neither overlap nor cross, and have the most gain."""
    starts = np.stack([links.span(side)[0] for side in (0, 1)])
    whole = np.rint(gains * 1e6).astype(np.int64)  # so that other pairs cannot change a rounding
    order = np.argsort(starts[0], kind="stable")
    return _chain(starts, links.rows, links.columns, order, whole)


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
    scores: Array,
    opening: float,
    steps: tuple[Array, Array],
    is_sum: bool,
) -> Array:
    """The weight of the paths that lead to each place: all, and those that are in a passage."""
    (lows, highs, bases), before = band, np.empty((len(scores), 2))
    for pair in range(len(tops) - 1):
        for i in range(tops[pair], tops[pair + 1]):
            for j in range(lows[i], highs[i]):
                place, inside = bases[i] + j, NEVER
                linked = 0.0 if i == tops[pair] and j == edges[pair] else NEVER
                for shape in range(len(SHAPES)):
                    if scores[place, shape] > NEVER / 2:
                        source = bases[i - SHAPES[shape, 0]] + j - SHAPES[shape, 1]
                        linked = _add(linked, before[source, 0] + scores[place, shape], is_sum)
                for side in range(2):
                    row, column = i - 1 + side, j - side
                    if row >= tops[pair] and lows[row] <= column < highs[row]:
                        source, step = bases[row] + column, steps[1][j] if side else steps[0][i]
                        either = _add(before[source, 1], before[source, 0] + opening, is_sum)
                        inside = _add(inside, either + step, is_sum)
                before[place, 0], before[place, 1] = _add(linked, inside, is_sum), inside
    return before


@compiled
def _backward(
    tops: Array,
    band: tuple[Array, Array, Array],
    scores: Array,
    opening: float,
    steps: tuple[Array, Array],
    is_sum: bool,
    before: Array,
    totals: Array,
    least: float,
) -> tuple[Array, Array]:
    """The links whose paths have a log share of `least` or more, last first, and that share."""
    (lows, highs, bases), behind = band, np.full((len(scores), 2), NEVER)
    found, values, size = np.empty((len(lows), 3), np.int64), np.empty(len(lows)), 0
    for pair in range(len(tops) - 2, -1, -1):
        last = tops[pair + 1] - 1
        behind[bases[last] + highs[last] - 1, 0] = 0.0
        for i in range(last, tops[pair] - 1, -1):
            if size + (highs[i] - lows[i]) * len(SHAPES) > len(values):
                room = 2 * size + (highs[i] - lows[i]) * len(SHAPES)
                found = np.concatenate((found[:size], np.empty((room - size, 3), np.int64)))
                values = np.concatenate((values[:size], np.empty(room - size)))
            for j in range(highs[i] - 1, lows[i] - 1, -1):
                place, inside = bases[i] + j, NEVER
                for side in range(2):
                    row, column = i + 1 - side, j + side
                    if row <= last and lows[row] <= column < highs[row]:
                        step = steps[1][column] if side else steps[0][row]
                        inside = _add(inside, behind[bases[row] + column, 1] + step, is_sum)
                linked = _add(behind[place, 0], inside + opening, is_sum)
                behind[place, 1] = _add(linked, inside, is_sum)
                for shape in range(len(SHAPES)):
                    if scores[place, shape] > NEVER / 2:
                        source = bases[i - SHAPES[shape, 0]] + j - SHAPES[shape, 1]
                        onward = linked + scores[place, shape]
                        behind[source, 0] = _add(behind[source, 0], onward, is_sum)
                        found[size, 0], found[size, 1], found[size, 2] = i, j, shape
                        values[size] = before[source, 0] + onward - totals[pair]
                        size += values[size] >= least
    return found[:size], values[:size]


@compiled
def _chain(starts: Array, rows: Array, columns: Array, order: Array, gains: Array) -> Array:
    """A Fenwick tree holds, by right sentence, the best chain that ends before the link at hand.

    Of equal chains the later one wins, wherever in the tree they lie.
    """
    size = len(rows)  # which also stands for no link
    totals, earlier = np.zeros(size + 1, np.int64), np.full(size + 1, size)
    tree, ended = np.full(columns.max() + 2 if size else 0, size), 0
    for link in order:
        while rows[ended] < starts[0, link]:
            at = columns[ended] + 1
            while at < len(tree):
                if totals[ended] >= totals[tree[at]]:
                    tree[at] = ended
                at += at & -at
            ended += 1
        at = starts[1, link]
        while at:
            if (totals[tree[at]], tree[at]) > (totals[earlier[link]], earlier[link]):
                earlier[link] = tree[at]
            at -= at & -at
        totals[link] = totals[earlier[link]] + gains[link]
    is_chosen, best = np.zeros(size, np.bool_), size - np.argmax(totals[::-1])
    while best < size:
        is_chosen[best], best = True, earlier[best]
    return is_chosen
