"""The join on rare coordinates. The queries go to every task, and the other side stays in place."""

import math
from collections.abc import Iterator

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.search.rare import Queries, RareJoin
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import MESSAGE_BYTES, Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.kinds import (
    TryPairs,
)
from hetann_spark.stages.tries.tries import Pool, to_right_blocks

_QUERIES: Kind[Queries] = Kind("queries")
_BEST: Kind[Array] = Kind("best")  # the best partners so far, for a run of the queries


def collect_queries(space: Workspace, pool: Pool, join: RareJoin) -> Queries:
    def look_up(messages: Iterator[Message[Vectors]]) -> Iterator[Message[object]]:
        return (_QUERIES.to(0, join.queries_of(one.content)) for one in messages)

    queried = pool.of(join.side)
    space.checkpoint("queries", lambda: shuffle.transform(queried, look_up))
    queries = Queries.join([message.content for message in space.collect("queries", _QUERIES)])
    space.discard("queries")
    return queries


def join_pairs(
    pool: Pool, join: RareJoin, queries: Queries, right_starts: Array, partitions: int
) -> Messages[TryPairs]:
    """For the right blocks, with the number 0 in place of a try's."""
    queried = queries.documents
    step = MESSAGE_BYTES // (8 * join.kept)
    shards = math.ceil(len(queried) / step)

    def scan(messages: Iterator[Message[Vectors]]) -> Iterator[Message[object]]:
        best = join.best(queries, (message.content for message in messages))
        for shard in range(shards):
            if np.any(own := best[shard * step :][:step]):
                yield _BEST.to(shard, own)

    def merge(shard: int, received: Received) -> Iterator[Message[TryPairs]]:
        pairs = join.pairs(queried[shard * step :], join.merged(received.stream(_BEST)))
        return to_right_blocks(right_starts, 0, pairs)

    found = shuffle.transform(pool.of(1 - join.side), scan)
    return shuffle.exchange([found], merge, min(shards, partitions), _BEST, addresses=shards)
