"""Count the translations in the likely pairs of a search, on the executors.

The blocks send each pair's two documents to its shard, and the shards send their counts to the
ranges that merge them.
"""

from collections.abc import Iterator
from functools import partial

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.learning.counting.counts import Counts
from hetann_spark.core.learning.recount import Recount, likely_pairs, merged_range
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.kinds import Edges
from hetann_spark.stages.tries import pair_documents

_PART: Kind[tuple[int, Counts]] = Kind("part")  # with its shard
_MERGED: Kind[Counts] = Kind("merged")


def count_pairs(space: Workspace, corpus: Corpus, edges: Messages[Edges], how: Recount) -> Counts:
    def build() -> Messages[Counts]:
        wanted = shuffle.transform(edges, partial(_ask, corpus.starts))
        halves = pair_documents.fetch(corpus, wanted, lambda pairs: how.shard_of(pairs["pair"]))
        tasks = min(how.shards, corpus.blocks)
        parts = shuffle.exchange([halves], partial(_count, how), tasks, addresses=how.shards)
        return shuffle.exchange([parts], partial(_merge, how.ranges), how.ranges)

    space.checkpoint("counts", build)
    return Counts.merge([message.content for message in space.collect("counts", _MERGED)])


def _ask(starts: tuple[Array, Array], edges: Iterator[Message[Edges]]) -> Iterator[Message[Array]]:
    for message in edges:
        yield from pair_documents.ask(starts, likely_pairs(message.content))


def _count(how: Recount, shard: int, received: Received) -> Iterator[Message[object]]:
    pairs, sides = pair_documents.together(received)
    for number, counts in enumerate(how.count(sides, pairs["weight"])):
        yield _PART.to(number, (shard, counts))


def _merge(ranges: int, number: int, received: Received) -> Iterator[Message[Counts]]:
    parts = [counts for _, counts in sorted(received.pop(_PART), key=lambda part: part[0])]
    for piece in merged_range(parts, ranges).in_pieces():
        yield _MERGED.to(number, piece)
