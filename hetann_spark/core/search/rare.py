"""A plain join on rare coordinates, within a budget.

Each document of the smaller side is a query, and its rarest coordinates are its terms. A budget
limits how many documents those may bring up. The other side is scanned once, and each query is
compared with the few documents that share most of its terms.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from hetann_spark.core.arrays.ragged import Array, join_offsets
from hetann_spark.core.coordinates.lexicon import Lexicon
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.search.neighbours import pack
from hetann_spark.machine.jit import compiled

# For each document of both sides. 500 meetings cost about as much as two tries.
_MEETINGS, _COMPARISONS = 512, 2
_MOST_MEETINGS, _FEWEST_KEPT, _MOST_KEPT = 65_536, 4, 32  # for one query
_ALL_TERMS, _FEWEST_TERMS, _MOST_TERMS = 8_000_000, 4, 64


@dataclass(frozen=True)
class Queries:
    documents: Array  # uint32, ascending
    groups: Array
    offsets: Array
    coordinates: Array

    @staticmethod
    def join(parts: Sequence["Queries"]) -> "Queries":
        parts = sorted(parts, key=lambda part: part.documents[:1].tolist())
        return Queries(
            np.concatenate([part.documents for part in parts]),
            np.concatenate([part.groups for part in parts]),
            join_offsets([part.offsets for part in parts]),
            np.concatenate([part.coordinates for part in parts]),
        )


@dataclass(frozen=True)
class RareJoin:
    side: int  # of the queries
    costs: Array  # uint32, for each coordinate: the documents of the other side that have it
    weights: Array  # uint16
    meetings: int
    terms: int  # at most, of each query
    kept: int  # the comparisons of each query
    is_telling: bool  # whether what a partner shares of a query's terms usually singles it out

    @staticmethod
    def of(lexicon: Lexicon, documents: tuple[int, int], side: int) -> "RareJoin":
        queried, others, ratio = (
            documents[side],
            documents[1 - side],
            sum(documents) / documents[side],
        )
        costs = np.ceil(lexicon.rates[:, 1 - side] * others).astype(np.uint32)
        meetings = int(min(_MEETINGS * ratio, _MOST_MEETINGS))
        terms = int(np.clip(_ALL_TERMS // queried, _FEWEST_TERMS, _MOST_TERMS))
        kept = int(np.clip(_COMPARISONS * ratio, _FEWEST_KEPT, _MOST_KEPT))
        # The usual query, by the cost of its coordinates: how many it has, and how many are shared.
        levels, cost = np.minimum(costs, meetings + 1), np.arange(meetings + 2)
        own, shared = (
            np.bincount(levels, rates, len(cost))
            for rates in (lexicon.rates[:, side], lexicon.joint()[0])
        )
        fits = (np.cumsum(own * cost) <= meetings) & (np.cumsum(own) - own < terms)
        information = (shared * np.log(others / np.maximum(cost, 1)))[
            fits & (cost <= meetings)
        ].sum()
        weights = (np.minimum(24 * lexicon.weights**2, 511) + 1).astype(np.uint16)
        is_telling = bool(information >= math.log(others))
        return RareJoin(side, costs, weights, meetings, terms, kept, is_telling)

    def queries_of(self, vectors: Vectors) -> Queries:
        own = _rarest(vectors.offsets, vectors.coordinates, self.costs, self.meetings, self.terms)
        return Queries(vectors.documents, vectors.groups, *own)

    def best(self, queries: Queries, others: Iterable[Vectors]) -> Array:
        """For each query its best of these documents, each under its weight in 64 bits, or 0."""
        postings = _by_coordinate(queries.offsets, queries.coordinates, len(self.costs))
        best = np.zeros((len(queries.documents), self.kept), np.uint64)
        sums = np.zeros((len(best), 2), np.uint16)
        for one in others:
            each = one.documents, one.norms, one.groups
            _scan(
                (one.offsets, one.coordinates),
                each,
                postings,
                self.weights,
                queries.groups,
                sums,
                best,
            )
        return best

    def merged(self, parts: Iterable[Array]) -> Array:
        """The `best` of several scans, for the same queries."""
        return reduce(lambda a, b: np.sort(np.hstack([a, b]))[:, : -self.kept - 1 : -1], parts)

    def pairs(self, queried: Array, best: Array) -> Array:
        rows, ranks = np.nonzero(best)
        ends = queried[rows], best[rows, ranks].astype(np.uint32)
        return pack(ends[self.side], ends[1 - self.side])


@compiled
def _rarest(
    offsets: Array, coordinates: Array, costs: Array, meetings: int, most: int
) -> tuple[Array, Array]:
    new_offsets = np.zeros(len(offsets), np.int64)
    chosen = np.empty(min(len(coordinates), most * len(offsets)), np.int32)
    rarest, size = np.empty(most + 1, np.int64), 0
    for row in range(len(offsets) - 1):
        listed = 0
        for at in range(offsets[row], offsets[row + 1]):
            if costs[coordinates[at]] <= meetings:
                value, place = np.int64(costs[coordinates[at]]) << 32 | coordinates[at], listed
                while place and value < rarest[place - 1]:
                    rarest[place] = rarest[place - 1]
                    place -= 1
                rarest[place], listed = value, min(listed + 1, most)
        spent = 0
        for value in rarest[:listed]:
            spent += value >> 32
            if spent <= meetings:
                chosen[size] = value & 0xFFFFFFFF
                size += 1
        new_offsets[row + 1] = size
    return new_offsets, chosen[:size]


@compiled
def _by_coordinate(offsets: Array, coordinates: Array, width: int) -> tuple[Array, Array]:
    starts, queried = np.zeros(width + 2, np.uint32), np.empty(len(coordinates), np.uint32)
    for coordinate in coordinates:
        starts[coordinate + 2] += 1
    for at in range(1, len(starts)):
        starts[at] += starts[at - 1]
    for row in range(len(offsets) - 1):
        for coordinate in coordinates[offsets[row] : offsets[row + 1]]:
            queried[starts[coordinate + 1]] = row
            starts[coordinate + 1] += 1
    return starts[:-1], queried


@compiled
def _scan(
    entries: tuple[Array, Array],
    each: tuple[Array, Array, Array],
    postings: tuple[Array, Array],
    weights: Array,
    query_groups: Array,
    sums: Array,
    best: Array,
) -> None:
    """Beside a query's sum stands the weight that it takes to enter its best, in one cache line."""
    (offsets, coordinates), (documents, norms, groups), (starts, queried) = entries, each, postings
    touched, half = np.empty(len(sums) + 1, np.uint32), np.uint64(32)
    for row in range(len(documents)):
        size = np.uint32(0)
        for at in range(offsets[row], offsets[row + 1]):
            coordinate = np.uint32(coordinates[at])
            weight = weights[coordinate]
            for posting in range(starts[coordinate], starts[np.uint32(coordinate + 1)]):
                query = touched[size] = queried[np.uint32(posting)]
                size = np.uint32(size + (sums[query, 0] == 0))
                sums[query, 0] += weight
        scale = np.float32(8192 / max(norms[row], 1.0))
        for at in range(size):
            query = touched[at]
            value, sums[query, 0] = min(int(sums[query, 0] * scale) + 1, 0xFFFF), 0
            if value >= sums[query, 1] and (not groups[row] or groups[row] == query_groups[query]):
                moving = np.uint64(value) << half | np.uint64(documents[row])
                for place in range(best.shape[1]):
                    held = best[query, place]
                    best[query, place], moving = max(held, moving), min(held, moving)
                sums[query, 1] = best[query, -1] >> half
