"""Count the translations in the likely pairs of a search, on the executors.

The blocks send each pair's two documents to its shard, and the shards send their counts to the
ranges that merge them.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.documents import Documents, split_by
from hetann_spark.core.learning.counting.counts import Counts
from hetann_spark.core.learning.recount import Recount, likely_pairs, merged_range
from hetann_spark.core.odds.graph import ends
from hetann_spark.core.odds.result_rows import by_block
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.messages import Kind, Message, Received
from hetann_spark.spark.shuffle import Messages
from hetann_spark.spark.stages.features import Corpus, numbered
from hetann_spark.spark.stages.kinds import DOCUMENTS, BySide, Edges

_WANTED: BySide[Array] = Kind("left wanted"), Kind("right wanted")  # as from `likely_pairs`
# Such pairs with their documents of one side, row by row.
_HALVES: BySide[tuple[Array, Documents]] = Kind("left halves"), Kind("right halves")
_PART: Kind[tuple[int, Counts]] = Kind("part")  # with its shard
_MERGED: Kind[Counts] = Kind("merged")


def count_pairs(space: Workspace, corpus: Corpus, edges: Messages[Edges], how: Recount) -> Counts:
    def build() -> Messages[Counts]:
        wanted = shuffle.transform(edges, partial(_ask, corpus.starts))
        send, documents = partial(_send, corpus.starts, how), corpus.messages.only(*DOCUMENTS)
        halves = shuffle.exchange([wanted], send, corpus.blocks, placed=[documents])
        tasks = min(how.shards, corpus.blocks)
        parts = shuffle.exchange([halves], partial(_count, how), tasks, addresses=how.shards)
        return shuffle.exchange([parts], partial(_merge, how.ranges), how.ranges)

    space.checkpoint("counts", build)
    return Counts.merge([message.content for message in space.collect("counts", _MERGED)])


def _ask(starts: tuple[Array, Array], edges: Iterator[Message[Edges]]) -> Iterator[Message[Array]]:
    for message in edges:
        pairs = likely_pairs(message.content)
        for side in (0, 1):
            for block, at in by_block(starts[side], ends(pairs, side)):
                yield _WANTED[side].to(block, pairs[at])


def _send(
    starts: tuple[Array, Array], how: Recount, block: int, received: Received
) -> Iterator[Message[object]]:
    for side, kind in enumerate(DOCUMENTS):
        if not received[_WANTED[side]]:
            continue
        wanted = np.sort(np.concatenate(received.pop(_WANTED[side])), order="pair")
        for piece in received.pop(kind):
            documents = numbered(starts, kind.to(block, piece))[1].unspelt()
            pairs = wanted[np.isin(ends(wanted, side), documents.numbers)]
            rows = np.searchsorted(documents.numbers, ends(pairs, side))
            for shard, at in enumerate(split_by(how.shard_of(pairs["pair"]), how.shards)):
                if len(at):
                    yield _HALVES[side].to(shard, (pairs[at], documents.take(rows[at])))


def _count(how: Recount, shard: int, received: Received) -> Iterator[Message[object]]:
    sides = []
    for kind in _HALVES:
        parts, documents = zip(*received.pop(kind), strict=True)
        pairs = np.concatenate(parts)
        order = np.argsort(pairs["pair"])
        sides.append(Documents.in_turn(documents).take(order))
    for number, counts in enumerate(how.count((sides[0], sides[1]), pairs["weight"][order])):
        yield _PART.to(number, (shard, counts))


def _merge(ranges: int, number: int, received: Received) -> Iterator[Message[Counts]]:
    parts = [counts for _, counts in sorted(received.pop(_PART), key=lambda part: part[0])]
    for piece in merged_range(parts, ranges).in_pieces():
        yield _MERGED.to(number, piece)
