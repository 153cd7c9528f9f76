"""Scored pairs as the edges of a graph, and the steps that select among them.

Edges are a structured array in the order of `pair`. A step looks at one side, and needs all
edges of the documents of that side that it sees, so a graph may be cut into shards by that side.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.evidence.verifier import KINDS
from hetann_spark.core.features.untranslated import MOSTLY
from hetann_spark.machine.jit import compiled

LEFT, RIGHT = 0, 1
HOPELESS = -5.0  # log-odds: a pair below them counts as no find
MOST_EVIDENCE, MOST_TIMES = 1000, 0xFFFF  # so that they fit 16 bits
LEVELS = np.linspace(HOPELESS, 12, 137)  # log-odds, in eighths
# The weights that a decision adds to the log-odds from the texts, as `explain` describes them.
ADDED = {
    "site": "Whether more or fewer of this site's documents have a partner than of all.",
    "address": "Whether the two addresses differ as those of the site's other pairs do.",
    "encoder": "How far the encoder puts the pair above the documents' next best neighbours.",
}
# It must need no padding, whose bytes would differ from run to run.
EDGE = np.dtype(
    [
        ("pair", "u8"),
        ("odds", "f8"),  # log-odds after the rivals were weighed; meanwhile the edge's own odds
        ("free", "f4", 2),  # for each end, the chance that no rival takes it
        ("score", "f4"),
        ("background", "f4", 2),  # for each end, the mean score of its next best candidates
        ("copies", "u4", 2),  # for each end, its copies that are not yet matched
        ("taken", "u4"),  # how many pairs of copies the selection takes from this edge
        ("first", "u2"),  # the try that found it, from 1; 0 for the join on rare coordinates
        ("times", "u2"),  # how many tries found it, up to `MOST_TIMES`
        ("cosine", "f2"),
        ("evidence", "f2", len(KINDS)),  # from verifying
        ("added", "f2", len(ADDED)),
        ("spare", "u2"),  # in place of padding
        ("margin", "f2", 2),  # for each end, how far the edge is ahead of its best other one
        ("foreign", "u1"),  # as in `Vectors`: the greater of its two documents'
        ("untranslated", "?"),  # whether one of them is; such an edge gives way to the others
        ("hopeless", "?"),  # by its cosine; such an edge is nobody's rival
        ("is_read", "?"),  # whether it was verified, if pairs are; else it is ruled out
        ("settled", "?"),  # whether its documents may leave the search
        ("leads", "?"),  # its left document has no clearly better edge, or in a selection none
        ("label", "i1"),  # 1 or -1 where the user has said whether it is a pair
        ("level", "u1"),  # the place in `LEVELS` of what `odds` would be without that label
    ],
    align=True,
)
Step = tuple[int, Callable[[Array], Array]]

_COPIED, _ALL_FOREIGN = 0.85, 90  # as `evidence` and `foreign` have them
_DENSE_SPAN = 1 << 23  # documents; a table for more may dwarf the edges


def join(parts: Sequence[Array]) -> Array:
    """As raw bytes, records are copied several times faster than field by field."""
    raw = np.dtype((np.void, EDGE.itemsize))
    edges = np.concatenate([np.empty(0, raw), *(part.view(raw) for part in parts)]).view(EDGE)
    pairs = edges["pair"].copy()
    is_sorted = (pairs[1:] >= pairs[:-1]).all()
    return edges if is_sorted else edges.take(np.argsort(pairs, kind="stable"))


def ends(edges: Array, side: int) -> Array:
    return (edges["pair"] >> np.uint64(32 if side == LEFT else 0)).astype(np.uint32)


def added(edges: Array, name: str) -> Array:
    """One of the `ADDED` weights, to read or to set."""
    return edges["added"][:, list(ADDED).index(name)]


def probabilities(edges: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(edges["odds"] / 2)


def unbound_probabilities(edges: Array) -> Array:
    """As if there were no labels, and roughly."""
    return 0.5 + 0.5 * np.tanh(LEVELS[edges["level"]] / 2)


def are_copies(edges: Array) -> Array:
    """Whether each pair is a page and its untranslated copy, which is no match unless accepted.

    The language alone must be beyond doubt, since close languages share many words.
    """
    is_copied = (edges["foreign"] >= MOSTLY) & (edges["evidence"][:, -1] >= _COPIED)
    return (is_copied | (edges["foreign"] >= _ALL_FOREIGN)) & (edges["label"] <= 0)


def expected_pairs(edges: Array) -> float:
    return float(probabilities(edges)[edges["odds"] > HOPELESS].sum())


def rival_scores(edges: Array, sides: Sequence[int] = (LEFT, RIGHT)) -> Array:
    """For each edge the best score among the other edges of its documents of these sides, or 0."""
    scores = edges["score"].astype(np.float64)
    return np.max([best_other(numbers_of(edges, side), scores) for side in sides], axis=0)


def apply(steps: Sequence[Step], edges: Array) -> Array:
    """Run the steps on a whole graph."""
    for _, step in steps:
        edges = step(edges)
    return edges


def select(edges: Array, by: str = "odds") -> Array:
    """Best first, take each edge whose documents are still free. Needs the whole graph."""
    edges = not_rejected(edges)
    order = np.argsort(-edges[by], kind="stable")
    numbers = np.stack([numbers_of(edges, LEFT), numbers_of(edges, RIGHT)], axis=1)
    taken, copies = _take_greedily(order, numbers, edges["copies"].astype(np.int64))
    chosen = edges[taken > 0]
    chosen["taken"], chosen["copies"] = taken[taken > 0], copies[taken > 0]
    return chosen


def selection_round() -> list[Step]:
    """Take the edges that are the best of both their documents, as `select` would.

    Afterwards the edges with `taken` are chosen, and the others go into the next round.
    """

    def propose(edges: Array) -> Array:
        edges = not_rejected(edges)
        edges["leads"] = _is_best(edges, LEFT)
        return edges

    def accept(edges: Array) -> Array:
        edges["taken"] = (edges["leads"] & _is_best(edges, RIGHT)) * edges["copies"].min(axis=1)
        return _use_up(RIGHT, edges)

    return [(LEFT, propose), (RIGHT, accept), (LEFT, partial(_use_up, LEFT))]


def _use_up(side: int, edges: Array) -> Array:
    """Charge the taken edges to their documents of one side, and drop edges left without any."""
    numbers, is_open = numbers_of(edges, side), edges["taken"] == 0
    used = np.bincount(numbers, edges["taken"]).astype(np.uint32)
    edges["copies"][:, side] -= used[numbers] * is_open
    return edges[edges["copies"][:, side] > 0]


def not_rejected(edges: Array) -> Array:
    return edges[edges["label"] >= 0] if (edges["label"] < 0).any() else edges


def likeliest_of_left(edges: Array) -> Array:
    return edges[_is_best(edges, LEFT)]


def best_of_left(edges: Array, count: int, by: str = "score") -> Array:
    """The accepted ones come first."""
    worth = edges[by] - edges["hopeless"] + 2 * (edges["label"] > 0).view(np.uint8)
    return edges.compress(ranks(ends(edges, LEFT), worth, count) < count)


def ranks_of(edges: Array, side: int, values: Array) -> Array:
    """0 for the edge of its document with the highest value, 1 for the next, else 2."""
    numbers, places = numbers_of(edges, side), np.arange(len(edges))
    is_first = _leaders(numbers, values)[numbers] == places
    is_second = _leaders(numbers, np.where(is_first, -np.inf, values))[numbers] == places
    return np.where(is_first, 0, 2 - is_second)


def numbers_of(edges: Array, side: int) -> Array:
    """Small numbers for the documents of one side, to index tables with."""
    documents, span = _from_lowest(edges["pair"], np.uint64(32 if side == LEFT else 0))
    if span > max(_DENSE_SPAN, 4 * len(documents)):
        return np.unique(documents, return_inverse=True)[1]
    return documents


def rivalries(edges: Array, side: int) -> Array:
    """Like `numbers_of`, but a document's untranslated edges have a number of their own."""
    numbers, is_apart = numbers_of(edges, side), edges["untranslated"]
    if not is_apart.any():
        return numbers
    numbers[is_apart] = numbers.max() + 1 + np.unique(numbers[is_apart], return_inverse=True)[1]
    return numbers


def _is_best(edges: Array, side: int) -> Array:
    numbers = numbers_of(edges, side)
    return _leaders(numbers, edges["odds"].copy())[numbers] == np.arange(len(edges))


@compiled
def _from_lowest(pairs: Array, shift: np.uint64) -> tuple[Array, int]:
    documents, low, high = np.empty(len(pairs), np.int64), 2**32, 0
    for at in range(len(pairs)):
        document = documents[at] = int(np.int64(pairs[at] >> shift) & 0xFFFFFFFF)
        low, high = min(low, document), max(high, document)
    documents -= low
    return documents, high - low


@compiled
def ranks(groups: Array, values: Array, limit: int) -> Array:
    """Each value's rank in its run of equal groups, up to `limit`. The earlier wins a tie."""
    out = np.full(len(values), limit, np.int32)
    best = np.empty(min(limit, len(values)) + 1, np.int64)
    size = 0
    for at in range(len(values)):
        place = size
        while place and values[at] > values[best[place - 1]]:
            best[place] = best[place - 1]
            place -= 1
        best[place], size = at, min(size + 1, limit)
        if at + 1 == len(values) or groups[at + 1] != groups[at]:
            for place in range(size):
                out[best[place]] = place
            size = 0
    return out


@compiled
def _leaders(numbers: Array, values: Array) -> Array:
    """For each document its edge with the highest value. The earlier wins a tie."""
    size = 0
    for number in numbers:
        size = max(size, number + 1)
    leaders = np.full(size, -1)
    for at in range(len(numbers)):
        if leaders[numbers[at]] < 0 or values[at] > values[leaders[numbers[at]]]:
            leaders[numbers[at]] = at
    return leaders


def best_other(numbers: Array, values: Array) -> Array:
    """For each edge the highest value among the other edges of its document, or 0."""
    leader = _leaders(numbers, values)[numbers]
    leads = leader == np.arange(len(values))
    rest = np.where(leads, 0, values)
    return np.where(leads, rest[_leaders(numbers, rest)[numbers]], values[leader])


@compiled
def _take_greedily(order: Array, numbers: Array, copies: Array) -> tuple[Array, Array]:
    """How much each edge takes, and the copies that its ends had left at that moment."""
    size = 0
    for at in range(len(order)):
        size = max(size, numbers[at, 0] + 1, numbers[at, 1] + 1)
    used, taken = np.zeros((2, size), np.int64), np.zeros(len(order), np.int64)
    for at in order:
        copies[at, 0] -= used[0, numbers[at, 0]]
        copies[at, 1] -= used[1, numbers[at, 1]]
        taken[at] = min(copies[at, 0], copies[at, 1])
        used[0, numbers[at, 0]] += taken[at]
        used[1, numbers[at, 1]] += taken[at]
    return taken, copies
