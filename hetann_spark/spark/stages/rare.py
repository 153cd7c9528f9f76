"""The join on rare coordinates. The offers go to every task, and the other side stays in place."""

import math
from collections.abc import Iterator

import numpy as np
from pyspark.sql import DataFrame

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.search.rare import Offers, RareJoin
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.messages import MESSAGE_BYTES, Message
from hetann_spark.spark.shuffle import Received
from hetann_spark.spark.stages.tries import Pool, to_right_blocks


def collect_offers(space: Workspace, pool: Pool, join: RareJoin) -> Offers:
    def offer(messages: Iterator[Message]) -> Iterator[Message]:
        return (Message(0, "offers", join.offered(one.content)) for one in messages)

    askers = pool.of(join.side)
    space.checkpoint("offers", lambda: shuffle.transform(askers, offer))
    return Offers.join([message.content for message in space.collect("offers", "offers")])


def join_pairs(
    pool: Pool, join: RareJoin, offers: Offers, right_starts: Array, partitions: int
) -> DataFrame:
    """As "pairs" messages for the right blocks, with the number 0 in place of a try's."""
    askers = offers.documents
    step = MESSAGE_BYTES // (8 * join.kept)
    shards = math.ceil(len(askers) / step)

    def scan(messages: Iterator[Message]) -> Iterator[Message]:
        best = join.best(offers, (message.content for message in messages))
        for shard in range(shards):
            if np.any(own := best[shard * step :][:step]):
                yield Message(shard, "best", own)

    def merge(shard: int, received: Received) -> Iterator[Message]:
        pairs = join.pairs(askers[shard * step :], join.merged(received["best"]))
        return to_right_blocks(right_starts, 0, pairs)

    found = shuffle.transform(pool.of(1 - join.side), scan)
    return shuffle.exchange([found], merge, min(shards, partitions), "best", addresses=shards)
