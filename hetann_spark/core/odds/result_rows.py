"""Rows of a result: pairs of distinct documents, spelt out as pairs of their copies."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from hetann_spark.core.arrays.ragged import Array, offsets_of, run_offsets, spans
from hetann_spark.core.features.documents import split_by
from hetann_spark.core.features.untranslated import WHOLE
from hetann_spark.core.odds.calibration import TERMS, Calibration
from hetann_spark.core.odds.graph import ADDED, LEFT, RIGHT, are_copies, ends, probabilities
from hetann_spark.core.search.neighbours import unpack

_FROM_WEIGHING = {
    "rivals": "What the other candidates of the two documents take.",
    "label": "You have accepted this pair.",
}
PARTS = TERMS | _FROM_WEIGHING | ADDED  # of a pair's log-odds
# The order in which traces hold them, so a new one goes last.
_STORED = (
    *("prior", "score", "lead", "margin", "words", "numbers", "order", "rivals", "label"),
    *("address", "encoder", "sentences", "site"),
)
LINK = np.dtype(
    [
        ("document", "u4", 2),
        ("copy", "u4", 2),
        ("score", "f4"),
        ("probability", "f4"),
        ("weights", "f2", len(PARTS)),
        ("foreign", "u1"),  # as in an edge
        ("untranslated", "?"),  # by `are_copies`
    ]
)


def packed_weights(links: Array) -> pa.Array:
    """A few bytes for each link, which Spark carries far more cheaply than a list."""
    data, kind = pa.py_buffer(links["weights"].astype("<f2")), pa.binary(2 * len(PARTS))
    return pa.Array.from_buffers(kind, len(links), [None, data]).cast(pa.binary())


def translated_shares(foreign: Array) -> Array:
    return (WHOLE - foreign.astype(float)) / WHOLE


def weights_of(packed: bytes | None) -> dict[str, float]:
    """Those that are not 0, by name."""
    values = np.frombuffer(packed or b"", "<f2").astype(float).round(2).tolist()
    stored = dict(zip(_STORED, values, strict=False))
    return {name: stored[name] for name in PARTS if stored.get(name)}


def of_selection(edges: Array, calibration: Calibration) -> Array:
    """Each edge takes the last `taken` of the copies that its ends had left."""
    links, source, step = _repeated(edges["pair"], edges["taken"])
    _describe(links, edges, source, calibration)
    links["copy"] = (edges["copies"] - edges["taken"][:, None])[source] + step[:, None]
    return links


def of_top(edges: Array, count: int, calibration: Calibration, by: str = "score") -> Array:
    """Every copy of a left document gets `count` right copies at most, the best first."""
    edges = edges.take(np.lexsort((-edges[by], ends(edges, LEFT))))
    lefts, rights = edges["copies"].astype(np.int64).T
    runs, before = run_offsets(ends(edges, LEFT)), offsets_of(rights)
    better = before[:-1] - np.repeat(before[runs[:-1]], np.diff(runs))
    each = np.clip(count - better, 0, rights)
    links, source, step = _repeated(edges["pair"], lefts * each)
    _describe(links, edges, source, calibration)
    links["copy"][:, LEFT], turn = np.divmod(step, each[source])
    links["copy"][:, RIGHT] = (links["copy"][:, LEFT] + turn) % rights[source]
    return links


def of_candidates(pairs: Array, copies: Array) -> Array:
    """The `copies` of both ends are paired in turn, so that their number is not squared."""
    links, source, step = _repeated(pairs, copies.max(axis=1, initial=0))
    links["copy"] = step[:, None] % copies[source]
    return links


def by_block(starts: Array, documents: Array) -> Iterator[tuple[int, Array]]:
    """Each block that has any of the documents, with their positions."""
    blocks = np.searchsorted(starts[1:], documents, side="right")
    return ((block, at) for block, at in enumerate(split_by(blocks, len(starts) - 1)) if len(at))


def _repeated(pairs: Array, times: Array) -> tuple[Array, Array, Array]:
    """The links, the pair that each comes from, and its number among that pair's links."""
    source = np.repeat(np.arange(len(pairs)), times)
    links = np.zeros(len(source), LINK)
    links["document"] = np.stack(unpack(pairs[source]), axis=1)
    return links, source, spans(np.zeros_like(times), times)


def _describe(links: Array, edges: Array, source: Array, calibration: Calibration) -> None:
    links["score"], links["probability"] = edges["score"][source], probabilities(edges)[source]
    terms, added = calibration.terms(edges), edges["added"].astype(float).T
    rest, is_labelled = edges["odds"] - terms.sum(axis=0) - added.sum(axis=0), edges["label"] != 0
    parts = [terms, rest * ~is_labelled, rest * is_labelled, added]
    links["weights"] = np.vstack(parts)[[list(PARTS).index(name) for name in _STORED]].T[source]
    links["foreign"], links["untranslated"] = edges["foreign"][source], are_copies(edges)[source]
