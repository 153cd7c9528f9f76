"""Cluster the scored pairs of one collection. No edge comes to the driver."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import DoubleType, LongType, StructField, StructType

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.duplicates import clusters, cut
from hetann_spark.core.features.documents import shares
from hetann_spark.core.scoring.graph import LEFT, ends, join
from hetann_spark.core.scoring.result_rows import by_block
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.messages import Message
from hetann_spark.spark.shuffle import Received
from hetann_spark.spark.stages import decide
from hetann_spark.spark.stages.features import IDS, Corpus
from hetann_spark.spark.stages.tries import VECTORS

PAIRS = StructType().add("left", LongType()).add("right", LongType()).add("score", DoubleType())


def score_histogram(edges: DataFrame) -> Array:
    counted = shuffle.transform(
        edges, lambda own: (Message(0, "note", cut.histogram(one.content["score"])) for one in own)
    )
    return sum((note.content for note in shuffle.collect(counted, "note")), np.zeros(cut.BINS, int))


def scored_pairs(edges: DataFrame) -> DataFrame:
    """Rows of `PAIRS`, with the numbers of distinct documents. A pair may be there both ways."""

    def as_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for message in messages:
            numbers = (one.astype(np.int64) for one in unpack(message.content["pair"]))
            scores = message.content["score"].astype(float).round(6)
            yield pa.record_batch([*numbers, scores], names=PAIRS.names)

    return shuffle.to_rows(edges, as_rows, PAIRS)


def components(space: Workspace, edges: DataFrame, size: int, least: float) -> DataFrame:
    """As "stars" messages. Each shard contracts the pairs of its documents, until none changes."""
    shards = max(math.ceil(size / decide.SHARD_EDGES), 1)

    def send(pairs: Array) -> Iterator[Message]:
        lefts, rights = (shares(mix(one), shards) for one in unpack(pairs))
        for shard, own in enumerate(zip(lefts, rights, strict=True)):
            yield from shuffle.in_pieces(shard, "stars", pairs[np.union1d(*own)])

    def contract(_: int, received: Received) -> Iterator[Message]:
        pairs = np.unique(np.concatenate(received["stars"]))
        stars = clusters.stars(pairs)
        yield Message(0, "note", not np.array_equal(stars, pairs))
        yield from send(stars)

    def begin(messages: Iterator[Message]) -> Iterator[Message]:
        strong = (one.content["pair"][one.content["score"] >= least] for one in messages)
        return (message for pairs in strong for message in send(pairs))

    stars = shuffle.transform(edges, begin)
    for number in count():
        kept = space.checkpoint(
            f"components-{number}", partial(shuffle.exchange, [stars], contract, shards)
        )
        stars = shuffle.only(kept, "stars")
        if shards == 1 or not any(note.content for note in shuffle.collect(kept, "note")):
            break
    return stars


def schema(corpus: Corpus) -> StructType:
    numbers = (StructField(name, LongType()) for name in ("document", "copy", "head"))
    return StructType([StructField("id", corpus.id_types[LEFT]), *numbers])


def members(
    corpus: Corpus,
    pool: DataFrame,
    edges: DataFrame,
    stars: DataFrame,
    weights: Array,
    least: float,
) -> DataFrame:
    """Rows for each id: its `document`, its `copy` of that, and the `head` of its cluster.

    Each component comes together in one task, with its vectors, to be split into clusters.
    """
    starts, blocks = corpus.starts[LEFT], corpus.blocks
    columns = schema(corpus)

    def to_blocks(kind: str, rows: Array, documents: Array) -> Iterator[Message]:
        for block, at in by_block(starts, documents):
            yield from shuffle.in_pieces(block, kind, rows[at])

    def route(messages: Iterator[Message]) -> Iterator[Message]:
        for _, kind, rows in messages:
            if kind == "edges":
                rows = rows[rows["score"] >= least]
                yield from to_blocks(kind, rows, ends(rows, LEFT))
            else:
                roots = np.unique(unpack(rows)[1])
                rows = np.concatenate([rows, pack(roots, roots)])
                yield from to_blocks(kind, rows, unpack(rows)[0])

    def gather(_: int, received: Received) -> Iterator[Message]:
        if not received["stars"]:
            return
        documents, roots = unpack(np.unique(np.concatenate(received["stars"])))
        vectors, own = Vectors.join(received[VECTORS[LEFT]]), join(received["edges"])
        their_edges = shares(mix(roots[find(documents, ends(own, LEFT))]), blocks)
        for shard, at in enumerate(shares(mix(roots), blocks)):
            if len(at):
                yield Message(shard, "vectors", vectors.take(vectors.rows_of(documents[at])))
                yield from shuffle.in_pieces(shard, "edges", own[their_edges[shard]])

    def split(_: int, received: Received) -> Iterator[Message]:
        vectors, own = Vectors.join(received.pop("vectors")), join(received.pop("edges"))
        heads = clusters.heads(vectors, weights, own["pair"], own["score"], least)
        return to_blocks("heads", pack(vectors.documents, heads), vectors.documents)

    def name(block: int, received: Received) -> Iterator[pa.RecordBatch]:
        for offsets, ids, _ in received[IDS[LEFT]]:
            heads = np.arange(len(offsets) - 1) + starts[block]
            for documents, own in map(unpack, received["heads"]):
                heads[documents - starts[block]] = own
            rows = np.repeat(np.arange(len(heads)), np.diff(offsets))
            numbers = rows + starts[block], np.arange(len(rows)) - offsets[rows], heads[rows]
            yield pa.record_batch([ids, *numbers], names=columns.names)

    routed = shuffle.transform(shuffle.union([edges, stars]), route)
    gathered = shuffle.exchange(
        [routed], gather, blocks, placed=[shuffle.only(pool, VECTORS[LEFT])]
    )
    heads = shuffle.exchange([gathered], split, blocks)
    ids = shuffle.only(corpus.messages, IDS[LEFT])
    return shuffle.exchange([heads], name, blocks, schema=columns, placed=[ids])
