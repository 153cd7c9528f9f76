"""Score the distinct candidates.

A right block merges the tries' pairs and sends each left block batches: its pairs, and once each
the right vectors that they need. The left block scores them and keeps those that can matter.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from pyspark.sql import DataFrame

from hetann_spark.core.arrays.ragged import Array, find, offsets_of, pieces
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.scoring import result_rows
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.core.scoring.scores import Pruning, Shortlists
from hetann_spark.core.search.candidates import tally
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.spark import shuffle
from hetann_spark.spark.shuffle import Message, Received
from hetann_spark.spark.stages.features import PIECE_ENTRIES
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
    """Messages: "edges", the pairs "seen" so far that may come up again, and a "note" of counts.

    `earlier` is the batch before this one, if any.
    With `list_candidates` the new pairs also come as "links".
    """
    blocks = len(left_starts) - 1
    messages = [*pairs, shuffle.only(pool.messages, pool.vectors(1))]
    batches = shuffle.exchange(
        messages, partial(_send_candidates, left_starts, PIECE_ENTRIES, pool.vectors(1)), blocks
    )
    messages = [
        batches,
        shuffle.only(pool.messages, VECTORS[0]),
        *(shuffle.only(m, "seen") for m in earlier),
    ]
    answer = partial(_score_candidates, scorer, first, pruning, list_candidates)
    return shuffle.exchange(messages, answer, blocks, streamed="candidates")


def _send_candidates(
    left_starts: Array, entries: int, kind: str, block: int, received: Received
) -> Iterator[Message]:
    if not received["pairs"]:
        return
    found, right = tally(received.pop("pairs")), Vectors.join(received.pop(kind))
    cuts = np.searchsorted(found.pairs, pack(left_starts, np.zeros_like(left_starts)))
    for left_block in np.flatnonzero(np.diff(cuts)).tolist():
        own = found[cuts[left_block] : cuts[left_block + 1]]
        rights = unpack(own.pairs)[1]
        needed = np.flatnonzero(np.isin(right.documents, rights, kind="table"))
        sizes = offsets_of(np.diff(right.offsets)[needed])
        parts = [needed[start:stop] for start, stop in pieces(sizes, entries)]
        starts = np.append(right.documents[[rows[0] for rows in parts]], right.documents[-1] + 1)
        for part, at in result_rows.by_block(starts, rights):
            yield Message(left_block, "candidates", (own[at], right.take(parts[part])))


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
    seen = np.concatenate([np.empty(0, np.uint64), *received.pop("seen", [])])
    seen = np.sort(seen[np.isin(unpack(seen)[0], left.documents)])
    yield from shuffle.in_pieces(block, "seen", seen)
    shortlists, new = Shortlists(left, scorer, pruning), 0
    for found, right in received["candidates"]:
        found = found.within_groups(left, right)
        shortlists.add(found, right)
        unseen = found.pairs[find(seen, found.pairs) < 0]
        new += len(unseen)
        yield from shuffle.in_pieces(block, "seen", unseen)
        if list_candidates:
            yield Message(block, "links", result_rows.of_candidates(unseen, left, right))
    edges = shortlists.edges(first)
    yield from shuffle.in_pieces(0, "edges", edges)
    yield Message(block, "note", (new, len(edges)))
