"""From pairs to connected components, and to the documents that go where the score decides."""

from collections.abc import Callable

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors, cosines
from hetann_spark.core.duplicates.linkage import by_mean_score, least_connected
from hetann_spark.core.duplicates.similarity import least_score
from hetann_spark.core.duplicates.templates import own_scores
from hetann_spark.core.duplicates.verdicts import Reason, distinct, reaching, verdicts_of
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.machine.jit import compiled

# A component of n documents may take so many rounds, so that its work stays linear.
_FEWEST_ROUNDS, _FREE_SCORES = 4, 100_000


def stars(pairs: Array) -> Array:
    """Each document of these pairs with the least one that it is connected to, that one aside."""
    documents, ends = np.unique(np.stack(unpack(pairs), axis=1), return_inverse=True)
    roots = least_connected(ends.reshape(-1, 2), len(documents))
    return pack(documents, documents[roots])[roots != np.arange(len(roots))]


def drops(links: Array, vectors: Vectors, weights: Array, cut: float, against: bool) -> Array:
    """A verdict for each document that goes: with it first, and the one that is kept second.

    `links` are all the packed pairs of some components that reach the cut. In each group the most
    typical document is kept, and every other must reach the cut with that very one. The rest form
    components anew. What remains of a long chain goes only for a neighbour that it is linked to.
    `against` another collection, every link that holds is returned, and nothing is kept or chosen.
    """
    weighted, least = vectors.weighted(weights), least_score(cut)
    ends = np.searchsorted(vectors.documents, np.stack(unpack(links), axis=1))

    def scored(rows: Array, heads: Array) -> Array:
        pairs = pack(vectors.documents[rows], vectors.documents[heads])
        return verdicts_of(pairs, cosines(weighted, vectors, heads, rows), Reason.SCORE)

    ends = ends[np.lexsort((links, -scored(*ends.T.copy())["score"]))]
    groups, _ = by_mean_score(vectors, weights, ends, least)
    ends = ends[own_scores(vectors, weights, groups, ends) >= least]
    if against:
        return reaching(scored(*ends.T.copy()), cut)
    groups, means = by_mean_score(vectors, weights, ends, least)
    ends = ends[groups[ends[:, 0]] == groups[ends[:, 1]]]
    order = np.lexsort((vectors.documents, -vectors.lengths, -np.minimum(means, (1 + cut) / 2)))
    ends = np.argsort(order)[ends]

    def reaches(rows: Array, heads: Array) -> Array:
        return scored(order[rows], order[heads])["score"] >= np.float32(least)

    found, is_left = _in_rounds(ends, len(order), reaches)
    rest = np.sort(ends[is_left[ends].all(axis=1)], axis=1)
    rest = rest[np.lexsort(rest.T[::-1])]
    chosen = np.concatenate([*found, rest[_first_come(rest, len(order))][:, ::-1]])
    return distinct(reaching(scored(*order[chosen].T.copy()), cut))


def _in_rounds(
    ends: Array, size: int, reaches: Callable[[Array, Array], Array]
) -> tuple[list[Array], Array]:
    """Each row that goes with its kept one, and which rows are neither kept nor dropped yet."""
    found, is_left, roots = [], np.ones(size, bool), least_connected(ends, size)
    rounds = np.maximum(_FREE_SCORES // np.bincount(roots, minlength=size)[roots], _FEWEST_ROUNDS)
    while len(ends):
        roots = least_connected(ends, size)
        rows = np.flatnonzero(roots != np.arange(size))
        rows = rows[np.argsort(roots[rows], kind="stable")]
        gone = rows[reaches(rows, roots[rows])]
        is_left[gone] = is_left[roots[rows]] = False
        found.append(np.stack([gone, roots[gone]], axis=1))
        ends = ends[is_left[ends].all(axis=1) & (rounds[ends[:, 0]] > len(found))]
    return found, is_left


@compiled
def _first_come(ends: Array, size: int) -> Array:
    """Of sorted links from a row to a later one: those by which a kept row replaces another."""
    is_gone, is_taken = np.zeros(size, np.bool_), np.zeros(len(ends), np.bool_)
    for at in range(len(ends)):
        if not (is_gone[ends[at, 0]] or is_gone[ends[at, 1]]):
            is_taken[at] = is_gone[ends[at, 1]] = True
    return is_taken
