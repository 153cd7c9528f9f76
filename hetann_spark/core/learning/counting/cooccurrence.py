"""What training pairs say about features: which come together, and which make one coordinate.

Both sides are pairs-by-features matrices of SciPy, and row i of both is a pair.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hetann_spark.core.arrays.ragged import Array, join_offsets
from hetann_spark.core.arrays.threads import Mapper
from hetann_spark.machine.jit import compiled

_PARTS = 16  # for threads to share
_MOST_MEMBERS = 24
_LEAST_GAIN = 4.0  # nats; a link between two features seen twice together just reaches it


class Associates(NamedTuple):
    links: Array  # shape (n, 2): the left and the right feature
    strengths: Array
    is_firm: Array  # whether the link would still be chosen without one of its pairs


def affordable(left: sparse.csr_matrix, right: sparse.csr_matrix, meetings: int) -> Array:
    """The shortest pairs, in which features meet so often in all. 200 million take a second."""
    cost = np.diff(left.indptr).astype(np.int64) * np.diff(right.indptr)
    cheapest = np.argsort(cost, kind="stable")
    return cheapest[np.cumsum(cost[cheapest]) <= meetings]


def associates(
    left: sparse.csr_matrix,
    right: sparse.csr_matrix,
    weights: Array,
    most: int,
    discount: float,
    each: Mapper,
    is_wanted: Array | bool = True,
) -> Associates:
    """Each wanted left feature's `most` best correlated right features.

    It is the phi coefficient with `discount` meetings taken off, so that chance meetings rank low.
    """
    columns = left.tocsc()
    seen = [
        np.bincount(one.indices, np.repeat(weights, np.diff(one.indptr)), one.shape[1])
        for one in (left, right)
    ]
    features = np.flatnonzero((seen[0] > discount) & is_wanted)
    find = partial(
        _associates,
        columns=(columns.indptr.astype(np.int64), columns.indices.astype(np.int32)),
        right=(right.indptr.astype(np.int64), right.indices.astype(np.int32)),
        weights=weights.astype(np.float32),
        seen=(seen[0], seen[1]),
        most=most + 1,
        discount=discount,
    )
    parts = list(each(find, (features[at::_PARTS].copy() for at in range(_PARTS))))
    best = np.zeros((len(features), most + 1), np.int64)
    strengths, meetings = np.zeros((2, *best.shape))
    for at, part in enumerate(parts):
        best[at::_PARTS], strengths[at::_PARTS], meetings[at::_PARTS] = part
    rows, ranks = np.nonzero(strengths[:, :most] > 0)
    ends = features[rows], best[rows, ranks]
    rest = meetings[rows, ranks] - 1 - discount
    is_firm = rest > 0
    lefts, rights = (seen[side][ends[side][is_firm]] - 1 for side in (0, 1))
    without = _phi(rest[is_firm], lefts, rights, float(weights.sum()))
    is_firm[is_firm] = without > strengths[rows[is_firm], most]
    return Associates(np.stack(ends, axis=1), strengths[rows, ranks], is_firm)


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
def _phi(both: Any, left: Any, right: Any, pairs: float) -> Any:
    spread = left * (pairs + 1 - left) * right * (pairs + 1 - right)
    return (both * pairs - left * right) / np.sqrt(spread)


@compiled
def _associates(
    features: Array,
    columns: tuple[Array, Array],
    right: tuple[Array, Array],
    weights: Array,
    seen: tuple[Array, Array],
    most: int,
    discount: float,
) -> tuple[Array, Array, Array]:
    pairs = np.float64(weights.sum())
    best = np.zeros((len(features), most + 1), np.int64)
    strengths, meetings = np.zeros((2, len(features), most + 1))
    together, touched = np.zeros(len(seen[1]), np.float32), np.empty(len(seen[1]) + 1, np.int32)
    for row in range(len(features)):
        mine, size = seen[0][features[row]], 0
        for pair in columns[1][columns[0][features[row]] : columns[0][features[row] + 1]]:
            weight = weights[pair]
            for other in right[1][right[0][pair] : right[0][pair + 1]]:
                touched[size] = other
                size += together[np.uint32(other)] == 0
                together[np.uint32(other)] += weight
        for other in touched[:size]:
            both, together[other] = together[other], 0
            if both <= discount:
                continue
            strength = _phi(both - discount, mine, seen[1][other], pairs)
            place = most
            while place and strength > strengths[row, place - 1]:
                strengths[row, place] = strengths[row, place - 1]
                best[row, place] = best[row, place - 1]
                meetings[row, place] = meetings[row, place - 1]
                place -= 1
            strengths[row, place], best[row, place], meetings[row, place] = strength, other, both
    return best[:, :most], strengths[:, :most], meetings[:, :most]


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
