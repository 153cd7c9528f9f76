"""Links, each a run of left pieces with a run of right ones, and how to choose among rivals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array, spans
from hetann_spark.core.sentences.pieces.texts import Sides, Texts
from hetann_spark.machine.jit import compiled

# Left and right sentences, as the likely ends count them. The first two leave one out.
SHAPES = np.array(
    [(1, 0), (0, 1), (1, 1), (1, 2), (2, 1), (2, 2), (1, 3), (3, 1), (2, 3), (3, 2), (1, 4), (4, 1)]
)
ALONE, WIDEST = 2, 4


@dataclass(frozen=True)
class Links:
    """A link ends with the pieces `rows` and `columns`."""

    rows: Array
    columns: Array
    widths: Array  # shape (links, 2): its pieces
    shapes: Array
    values: Array

    def __len__(self) -> int:
        return len(self.rows)

    @staticmethod
    def join(parts: Sequence["Links"]) -> "Links":
        return Links(*map(np.concatenate, zip(*(vars(one).values() for one in parts), strict=True)))

    def where(self, chosen: Array) -> "Links":
        return Links(*(one[chosen] for one in vars(self).values()))

    def two_sided(self) -> "Links":
        return self.where(self.shapes >= ALONE)

    def span(self, side: int) -> tuple[Array, Array]:
        """Each link's first piece on this side, and the one behind its last."""
        stops = (self.rows, self.columns)[side] + 1
        return stops - self.widths[:, side], stops

    def members(self, side: int) -> Array:
        """The pieces of all links on this side, one link after the other."""
        return spans(self.span(side)[0], self.widths[:, side])

    def spread(self, side: int, values: Array, pieces: int) -> Array:
        """For each piece, the sum of the values of the links that hold it."""
        return np.bincount(self.members(side), values.repeat(self.widths[:, side]), pieces)

    def sums(self, side: int, values: Array) -> Array:
        """For each link, the sum of its pieces' values."""
        return run_sums(values, *self.span(side))

    def entries(self, sides: Sides) -> Array:
        """Shape (4, links): where their left stems start and stop, and their right ones."""
        return np.stack([own.offsets[one] for at, own in enumerate(sides) for one in self.span(at)])

    def are_copies(self, sides: Sides) -> Array:
        """Whether each link has the same words on both sides."""
        return self.sums(0, sides[0].hashes) == self.sums(1, sides[1].hashes)

    def twins(self) -> Array:
        """For each link a number, which those with the same pieces share."""
        keys = np.column_stack([self.rows, self.columns, self.widths])
        return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def sides_of(texts: Texts, links: Links) -> list[pa.Array]:
    """The left and the right texts of two-sided links."""
    return [own.joined(*links.span(side)) for side, own in enumerate(texts.splits)]


def best_chain(links: Links, gains: Array) -> Array:
    """Of two-sided links in the order of their places, marks
    those that neither overlap nor cross, and have the most gain."""
    starts = np.stack([links.span(side)[0] for side in (0, 1)])
    whole = np.rint(gains * 1e6).astype(np.int64)  # so that other pairs cannot change a rounding
    order = np.argsort(starts[0], kind="stable")
    return _chain(starts, links.rows, links.columns, order, whole)


def winners(links: Links, gains: Array) -> Array:
    """Takes links by their gain, unless they overlap one that is taken.

    Returns for each link the one that has beaten it, or its own place.
    """
    bounds = np.stack([one for side in (0, 1) for one in links.span(side)])
    return _winners(bounds, np.argsort(-gains.round(6), kind="stable"), bounds.max(initial=0))


@compiled
def run_sums(values: Array, starts: Array, stops: Array) -> Array:
    sums = np.zeros(len(starts), values.dtype)
    for run in range(len(starts)):
        for at in range(starts[run], stops[run]):
            sums[run] += values[at]
    return sums


@compiled
def _winners(bounds: Array, order: Array, pieces: int) -> Array:
    found, holders = np.arange(len(order)), np.full((2, pieces), -1)
    for link in order:
        left = holders[0, bounds[0, link] : bounds[1, link]]
        right = holders[1, bounds[2, link] : bounds[3, link]]
        holder = max(left.max(), right.max())
        if holder >= 0:
            found[link] = holder
        else:
            left[:] = right[:] = link
    return found


@compiled
def _chain(starts: Array, rows: Array, columns: Array, order: Array, gains: Array) -> Array:
    """A Fenwick tree holds, by right piece, the best chain that ends before the link at hand.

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
