"""From pairs of duplicates to connected components, and from those to the documents that go."""

from collections.abc import Callable

import numpy as np

from hetann_spark.core.arrays.ragged import Array, run_offsets
from hetann_spark.core.coordinates.vectors import Vectors, cosines
from hetann_spark.core.duplicates.judge import Judge, distinct, unjudged
from hetann_spark.core.duplicates.linkage import by_mean_score, least_connected
from hetann_spark.core.duplicates.passages import Texts
from hetann_spark.core.duplicates.similarity import least_score
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.machine.jit import compiled

# A component of n documents may take so many rounds, so that its work stays linear.
_FEWEST_ROUNDS, _FREE_VERDICTS = 4, 100_000


def stars(pairs: Array) -> Array:
    """Each document of these pairs with the least one that it is connected to, that one aside."""
    documents, ends = np.unique(np.stack(unpack(pairs), axis=1), return_inverse=True)
    roots = least_connected(ends.reshape(-1, 2), len(documents))
    return pack(documents, documents[roots])[roots != np.arange(len(roots))]


def drops(links: Array, vectors: Vectors, weights: Array, texts: Texts, judge: Judge) -> Array:
    """A verdict for each document that goes: with it first, and the one that is kept second.

    `links` are all the packed pairs of duplicates of some components. In each, the longest
    document is kept, and every other is judged against that very one. The rest form components
    anew. What remains of a long chain goes only for a neighbour that it is linked to.
    """
    weighted, typical = vectors.weighted(weights), np.zeros(len(vectors.documents))
    ends = np.searchsorted(vectors.documents, np.stack(unpack(links), axis=1))
    if not judge.reader:
        # Scores alone also link what does not belong together, and the longest may be an outlier.
        ends = ends[np.lexsort((links, -cosines(weighted, vectors, *ends.T.copy())))]
        groups, means = by_mean_score(vectors, weights, ends, least_score(judge.min_score))
        ends = ends[groups[ends[:, 0]] == groups[ends[:, 1]]]
        typical = np.minimum(means, (1 + judge.min_score) / 2)
    order = np.lexsort((vectors.documents, -vectors.lengths, -typical))
    numbers, ends = vectors.documents[order], np.argsort(order)[ends]

    def judged(rows: Array, heads: Array) -> Array:
        scores = cosines(weighted, vectors, order[heads], order[rows])
        return judge.judged(unjudged(pack(numbers[rows], numbers[heads]), scores), texts)

    found, is_left = _in_rounds(ends, len(order), judged, judge.is_duplicate)
    rest = np.sort(ends[is_left[ends].all(axis=1)], axis=1)
    rest = rest[np.lexsort(rest.T[::-1])]
    last = judged(*rest[_first_come(rest, len(order))].T[::-1])
    return distinct(*found, last[judge.is_duplicate(last)])


def likeliest(verdicts: Array) -> Array:
    """Of each first document's verdicts."""
    verdicts = verdicts[
        np.lexsort((verdicts["pair"], -verdicts["odds"], unpack(verdicts["pair"])[0]))
    ]
    return verdicts[run_offsets(unpack(verdicts["pair"])[0])[:-1]]


def _in_rounds(
    ends: Array,
    size: int,
    judged: Callable[[Array, Array], Array],
    is_duplicate: Callable[[Array], Array],
) -> tuple[list[Array], Array]:
    """The verdicts on the rows that go, and which rows are neither kept nor dropped yet."""
    found, is_left, roots = [], np.ones(size, bool), least_connected(ends, size)
    rounds = np.maximum(_FREE_VERDICTS // np.bincount(roots, minlength=size)[roots], _FEWEST_ROUNDS)
    while len(ends):
        roots = least_connected(ends, size)
        rows = np.flatnonzero(roots != np.arange(size))
        rows = rows[np.argsort(roots[rows], kind="stable")]
        verdicts = judged(rows, roots[rows])
        goes = is_duplicate(verdicts)
        is_left[rows[goes]] = is_left[roots[rows]] = False
        found.append(verdicts[goes])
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
