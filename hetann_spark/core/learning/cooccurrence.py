"""What training pairs say about features: which come together, and which make one coordinate.

Both sides are pairs-by-features matrices of SciPy, and row i of both is a pair.
"""

from functools import partial

import numpy as np
from scipy import sparse

from hetann_spark._jit import compiled
from hetann_spark.core.arrays.ragged import Array, join_offsets
from hetann_spark.core.arrays.threads import Each

_ASSOCIATES, _LEAST_CORRELATION = 8, 0.15
_MOST_MEETINGS = 600_000_000  # pairs of features counted in a round: a few seconds
_PARTS = 16  # for threads to share
_MOST_MEMBERS = 24
_LEAST_GAIN = 4.0  # nats; a link between two features seen twice together just reaches it


def associates(
    left: sparse.csr_matrix, right: sparse.csr_matrix, each: Each
) -> tuple[Array, Array, Array]:
    """Each left feature's best correlated right features, as (left, right, correlation)."""
    cost = np.diff(left.indptr).astype(np.int64) * np.diff(right.indptr)
    cheapest = np.argsort(cost, kind="stable")
    rows = cheapest[np.cumsum(cost[cheapest]) <= _MOST_MEETINGS]
    columns, right = left[rows].tocsc(), right[rows]
    features = np.flatnonzero(np.diff(columns.indptr) > 1)
    find = partial(
        _associates,
        columns=(columns.indptr.astype(np.int64), columns.indices.astype(np.int32)),
        right=(right.indptr.astype(np.int64), right.indices.astype(np.int32)),
        seen=np.bincount(right.indices, minlength=right.shape[1]),
    )
    parts = each(find, np.array_split(features, _PARTS))
    best, strengths = map(np.concatenate, zip(*parts, strict=True))
    found = strengths > _LEAST_CORRELATION
    return features[np.nonzero(found)[0]], best[found], strengths[found]


def tally(left: sparse.csr_matrix, right: sparse.csr_matrix) -> tuple[Array, Array, Array]:
    """For each column, the pairs that have it on both sides, on the left and on the right."""
    both, on_left, on_right = (
        np.bincount(matrix.indices, minlength=left.shape[1])
        for matrix in (left.multiply(right).tocsr(), left, right)
    )
    return both, on_left, on_right


def merge_features(
    left: sparse.csr_matrix, right: sparse.csr_matrix, links: Array, expected: Array
) -> Array:
    """Group features along `links` (shape (n, 2), best first), where that adds information.

    A link that is `expected`, by spelling or by a dictionary, only has to lose none. Returns a
    group label for each left feature, and behind those for each right feature.
    """
    columns = left.tocsc(), right.tocsc()
    return _merge(
        join_offsets([one.indptr for one in columns]),
        np.concatenate([one.indices for one in columns]).astype(np.int32),
        links.astype(np.int64) + np.array([0, left.shape[1]]),
        expected,
        left.shape[0],
    )


@compiled
def _associates(
    features: Array, columns: tuple[Array, Array], right: tuple[Array, Array], seen: Array
) -> tuple[Array, Array]:
    pairs = len(right[0]) - 1.0
    best = np.zeros((len(features), _ASSOCIATES + 1), np.int64)
    strengths = np.zeros((len(features), _ASSOCIATES + 1))
    together, touched = np.zeros(len(seen), np.int32), np.empty(len(seen) + 1, np.int32)
    for row in range(len(features)):
        mine = columns[1][columns[0][features[row]] : columns[0][features[row] + 1]]
        size = 0
        for pair in mine:
            for other in right[1][right[0][pair] : right[0][pair + 1]]:
                touched[size] = other
                size += together[np.uint32(other)] == 0
                together[np.uint32(other)] += 1
        for other in touched[:size]:
            both, together[other] = together[other], 0
            if both < 2:
                continue
            # The phi coefficient with one sighting taken off, so that chance meetings rank low.
            spread = len(mine) * (pairs + 1 - len(mine)) * seen[other] * (pairs + 1 - seen[other])
            strength = ((both - 1) * pairs - len(mine) * seen[other]) / np.sqrt(spread)
            place = _ASSOCIATES
            while place and strength > strengths[row, place - 1]:
                strengths[row, place], best[row, place] = (
                    strengths[row, place - 1],
                    best[row, place - 1],
                )
                place -= 1
            strengths[row, place], best[row, place] = strength, other
    return best[:, :_ASSOCIATES], strengths[:, :_ASSOCIATES]


@compiled
def _merge(offsets: Array, postings: Array, links: Array, expected: Array, pairs: int) -> Array:
    nodes = len(offsets) - 1
    group, ring = np.arange(nodes), np.arange(nodes)  # a group's members form a ring
    worth, members = np.zeros(nodes), np.ones(nodes, np.int32)
    seen_by = np.full((2, pairs), -1)
    for link in range(len(links)):
        first, second = group[links[link, 0]], group[links[link, 1]]
        if first == second or members[first] + members[second] > _MOST_MEMBERS:
            continue
        both = on_left = on_right = 0
        for node in (first, second):
            for _ in range(members[node]):
                side = int(node >= nodes // 2)
                for pair in postings[offsets[node] : offsets[node + 1]]:
                    if seen_by[side, pair] != link:
                        seen_by[side, pair] = link
                        on_left += 1 - side
                        on_right += side
                        both += seen_by[1 - side, pair] == link
                node = ring[node]
        # A coordinate is worth its sightings, times its overlap, times the information of each.
        merged = 0.0
        if both * pairs > on_left * on_right:
            overlap = both / (on_left + on_right - both + 1)
            merged = both * overlap * np.log(pairs * both / (on_left * on_right))
        if merged - worth[first] - worth[second] > (-1.0 if expected[link] else _LEAST_GAIN):
            node = second
            for _ in range(members[second]):
                group[node], node = first, ring[node]
            ring[first], ring[second] = ring[second], ring[first]
            worth[first] = merged
            members[first] += members[second]
    return group
