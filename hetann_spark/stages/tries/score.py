"""Score the distinct candidates.

A right block merges the tries' pairs and sends each left block batches: its pairs, and once each
the right vectors that they need. The left block scores them and keeps those that can matter.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array, is_among, spans
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.odds import graph, result_rows
from hetann_spark.core.scoring.pruning import Pruning
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.scoring.scores import rows_of
from hetann_spark.core.scoring.tiers import Tiers
from hetann_spark.core.search.candidates import Candidates, tally
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.kinds import (
    EDGES,
    LINKS,
    NEW,
    PAIRS,
    VECTORS,
    Edges,
    Packed,
    TryPairs,
)
from hetann_spark.stages.tries.tries import Pool
from hetann_spark.stages.tries.weigh import to_blocks

COUNTS: Kind[tuple[int, int]] = Kind("note")  # of a block's new comparisons, and of its edges
_CANDIDATES: Kind[tuple[Candidates, Vectors]] = Kind("candidates")  # with their right vectors
_SEEN: Kind[Packed] = Kind("seen")  # compared in earlier batches, and may come up again


def score_pairs(
    pool: Pool,
    pairs: Sequence[Messages[TryPairs]],
    earlier: Sequence[Messages[object]],
    edges: Messages[Edges],
    starts: tuple[Array, Array],
    scorer: Scorer,
    first: int,
    pruning: Pruning,
    list_candidates: bool,
) -> Messages[object]:
    """All `EDGES` so far by right block, the `NEW` pairs, the `COUNTS`, and what the next needs.

    `earlier` is the batch before this one, if any, and `edges` are those that it left.
    With `list_candidates` the new pairs also come as `LINKS`.
    """
    blocks = len(starts[0]) - 1
    send = partial(_send_candidates, starts[0], pool.kind(1))
    batches = shuffle.exchange(pairs, send, blocks, placed=[pool.of(1)])
    placed = [pool.of(0), edges, *(one.only(_SEEN, NEW) for one in earlier)]
    answer = partial(_score_candidates, starts[1], scorer, first, pruning, list_candidates)
    return shuffle.exchange([batches], answer, blocks, _CANDIDATES, placed=placed)


def _send_candidates(
    left_starts: Array, kind: Kind[Vectors], block: int, received: Received
) -> Iterator[Message[object]]:
    if not received[PAIRS]:
        return
    found = tally(received.pop(PAIRS))
    pieces = sorted(received.pop(kind), key=lambda piece: piece.documents[0])
    starts = np.array([*(piece.documents[0] for piece in pieces), 2**32])
    cuts = np.searchsorted(found.pairs, pack(left_starts, np.zeros_like(left_starts)))
    for left_block in np.flatnonzero(np.diff(cuts)).tolist():
        own = found[cuts[left_block] : cuts[left_block + 1]]
        rights = unpack(own.pairs)[1]
        for piece, at in result_rows.by_block(starts, rights):
            needed = np.flatnonzero(np.isin(pieces[piece].documents, rights[at], kind="table"))
            vectors = shuffle.excerpt(pieces[piece], needed)
            yield _CANDIDATES.to(left_block, (own[at], vectors))


def _score_candidates(
    right_starts: Array,
    scorer: Scorer,
    first: int,
    pruning: Pruning,
    list_candidates: bool,
    block: int,
    received: Received,
) -> Iterator[Message[object]]:
    edges = graph.join(received.pop(EDGES))
    if not received[VECTORS[0]]:
        yield from to_blocks(right_starts, EDGES, graph.ends(edges, graph.RIGHT), edges)
        yield COUNTS.to(block, (0, len(edges)))
        return
    left = Vectors.join(received.pop(VECTORS[0])).weighted(scorer.weights)
    seen = np.concatenate([np.empty(0, np.uint64), *received.pop(_SEEN), *received.pop(NEW)])
    seen.sort()
    seen = _of_documents(seen, left.documents)
    yield from shuffle.in_pieces(block, _SEEN, seen)
    shortlists, new = Tiers(left, scorer, pruning, edges), 0
    for found, right in received.stream(_CANDIDATES):
        found = found.within_groups(left, right)
        shortlists.add(found, right)
        unseen = found.pairs[~is_among(found.pairs, seen)]
        new += len(unseen)
        yield from shuffle.in_pieces(block, NEW, unseen)
        if list_candidates:
            lefts, rights = rows_of(unseen, left, right)
            copies = np.column_stack([left.copies[lefts], right.copies[rights]])
            yield from shuffle.in_pieces(block, LINKS, result_rows.of_candidates(unseen, copies))
    edges = shortlists.edges(first)
    yield from to_blocks(right_starts, EDGES, graph.ends(edges, graph.RIGHT), edges)
    yield COUNTS.to(block, (new, len(edges)))


def _of_documents(pairs: Array, lefts: Array) -> Array:
    """Those of the ascending pairs that have these left documents."""
    starts, stops = (np.searchsorted(pairs, pack(one, 0 * one)) for one in (lefts, lefts + 1))
    return pairs if (stops - starts).sum() == len(pairs) else pairs[spans(starts, stops - starts)]
