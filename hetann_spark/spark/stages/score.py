"""Score the distinct candidates.

A right block merges the tries' pairs and sends each left block batches: its pairs, and once each
the right vectors that they need. The left block scores them and keeps those that can matter.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from pyspark.sql import DataFrame

from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.scoring import result_rows
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.scoring.scores import Pruning, Shortlists
from hetann_spark.core.search.candidates import tally
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.spark import shuffle
from hetann_spark.spark.messages import Message
from hetann_spark.spark.shuffle import Received
from hetann_spark.spark.stages.tries import VECTORS, Pool


def score_pairs(
    pool: Pool,
    pairs: Sequence[DataFrame],
    earlier: Sequence[DataFrame],
    left_starts: Array,
    scorer: Scorer,
    first: int,
    pruning: Pruning,
    list_candidates: bool,
) -> DataFrame:
    """Messages: "edges", the "new" pairs, those "seen" before that may come up again, and a "note".

    `earlier` is the batch before this one, if any.
    With `list_candidates` the new pairs also come as "links".
    """
    blocks = len(left_starts) - 1
    send = partial(_send_candidates, left_starts, pool.kind(1))
    batches = shuffle.exchange(pairs, send, blocks, placed=[pool.of(1)])
    placed = [pool.of(0), *(shuffle.only(one, "seen", "new") for one in earlier)]
    answer = partial(_score_candidates, scorer, first, pruning, list_candidates)
    return shuffle.exchange([batches], answer, blocks, "candidates", placed=placed)


def _send_candidates(
    left_starts: Array, kind: str, block: int, received: Received
) -> Iterator[Message]:
    if not received["pairs"]:
        return
    found = tally(received.pop("pairs"))
    pieces = sorted(received.pop(kind), key=lambda piece: piece.documents[0])
    starts = np.array([*(piece.documents[0] for piece in pieces), 2**32])
    cuts = np.searchsorted(found.pairs, pack(left_starts, np.zeros_like(left_starts)))
    for left_block in np.flatnonzero(np.diff(cuts)).tolist():
        own = found[cuts[left_block] : cuts[left_block + 1]]
        rights = unpack(own.pairs)[1]
        for piece, at in result_rows.by_block(starts, rights):
            needed = np.flatnonzero(np.isin(pieces[piece].documents, rights[at], kind="table"))
            vectors = shuffle.excerpt(pieces[piece], needed)
            yield Message(left_block, "candidates", (own[at], vectors))


def _score_candidates(
    scorer: Scorer,
    first: int,
    pruning: Pruning,
    list_candidates: bool,
    block: int,
    received: Received,
) -> Iterator[Message]:
    if not received[VECTORS[0]]:
        return
    left = Vectors.join(received.pop(VECTORS[0])).weighted(scorer.weights)
    seen = np.concatenate(
        [np.empty(0, np.uint64), *received.pop("seen", []), *received.pop("new", [])]
    )
    seen = np.sort(seen[np.isin(unpack(seen)[0], left.documents)])
    yield from shuffle.in_pieces(block, "seen", seen)
    shortlists, new = Shortlists(left, scorer, pruning), 0
    for found, right in received["candidates"]:
        found = found.within_groups(left, right)
        shortlists.add(found, right)
        unseen = found.pairs[find(seen, found.pairs) < 0]
        new += len(unseen)
        yield from shuffle.in_pieces(block, "new", unseen)
        if list_candidates:
            yield Message(block, "links", result_rows.of_candidates(unseen, left, right))
    edges = shortlists.edges(first)
    yield from shuffle.in_pieces(0, "edges", edges)
    yield Message(block, "note", (new, len(edges)))
