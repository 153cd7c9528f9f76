"""Rows of a result: pairs of distinct documents, spelt out as pairs of their copies."""

from collections.abc import Iterator

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of, run_offsets, spans
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.features.documents import split_by
from hetann_spark.core.scoring.graph import LEFT, RIGHT, ends, probabilities
from hetann_spark.core.search.neighbours import unpack

LINK = np.dtype([("document", "u4", 2), ("copy", "u4", 2), ("score", "f4"), ("probability", "f4")])


def of_selection(edges: Array) -> Array:
    """Each edge takes the last `taken` of the copies that its ends had left."""
    links, source, step = _repeated(edges["pair"], edges["taken"], edges)
    links["copy"] = (edges["copies"] - edges["taken"][:, None])[source] + step[:, None]
    return links


def of_top(edges: Array, count: int) -> Array:
    """Every copy of a left document gets `count` right copies at most, the best first."""
    edges = edges.take(np.lexsort((-edges["score"], ends(edges, LEFT))))
    lefts, rights = edges["copies"].astype(np.int64).T
    runs, before = run_offsets(ends(edges, LEFT)), offsets_of(rights)
    better = before[:-1] - np.repeat(before[runs[:-1]], np.diff(runs))
    each = np.clip(count - better, 0, rights)
    links, source, step = _repeated(edges["pair"], lefts * each, edges)
    links["copy"][:, LEFT], turn = np.divmod(step, each[source])
    links["copy"][:, RIGHT] = (links["copy"][:, LEFT] + turn) % rights[source]
    return links


def of_candidates(pairs: Array, left: Vectors, right: Vectors) -> Array:
    """Copies are paired in turn, so that each appears and their number is not squared."""
    lefts, rights = unpack(pairs)
    copies = np.stack([left.copies[left.rows_of(lefts)], right.copies[right.rows_of(rights)]], 1)
    links, source, step = _repeated(pairs, copies.max(axis=1, initial=0))
    links["copy"] = step[:, None] % copies[source]
    return links


def by_block(starts: Array, documents: Array) -> Iterator[tuple[int, Array]]:
    """Each block that has any of the documents, with their positions."""
    blocks = np.searchsorted(starts[1:], documents, side="right")
    return ((block, at) for block, at in enumerate(split_by(blocks, len(starts) - 1)) if len(at))


def _repeated(pairs: Array, times: Array, edges: Array | None = None) -> tuple[Array, Array, Array]:
    """The links, the pair that each comes from, and its number among that pair's links."""
    source = np.repeat(np.arange(len(pairs)), times)
    links = np.zeros(len(source), LINK)
    links["document"] = np.stack(unpack(pairs[source]), axis=1)
    if edges is not None:
        links["score"], links["probability"] = edges["score"][source], probabilities(edges)[source]
    return links, source, spans(np.zeros_like(times), times)
