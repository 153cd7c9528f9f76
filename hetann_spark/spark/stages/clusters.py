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
from hetann_spark.core.odds.graph import LEFT, ends, join
from hetann_spark.core.odds.result_rows import by_block
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.messages import Kind, Message, Received
from hetann_spark.spark.shuffle import Messages, Out
from hetann_spark.spark.stages import decide
from hetann_spark.spark.stages.features import Corpus
from hetann_spark.spark.stages.kinds import (
    EDGES,
    IDS,
    VECTORS,
    Edges,
    Packed,
)

PAIRS = StructType().add("left", LongType()).add("right", LongType()).add("score", DoubleType())

_HISTOGRAM: Kind[Array] = Kind("histogram")
_STARS: Kind[Packed] = Kind("stars")  # each document with the least one that it is known to reach
_CHANGED: Kind[bool] = Kind("note")
_HEADS: Kind[Packed] = Kind("heads")  # each document with the head of its cluster


def score_histogram(edges: Messages[Edges]) -> Array:
    counted = shuffle.transform(
        edges, lambda own: (_HISTOGRAM.to(0, cut.histogram(one.content["score"])) for one in own)
    )
    return sum((note.content for note in counted.collect(_HISTOGRAM)), np.zeros(cut.BINS, int))


def scored_pairs(edges: Messages[Edges]) -> DataFrame:
    """Rows of `PAIRS`, with the numbers of distinct documents. A pair may be there both ways."""

    def as_rows(messages: Iterator[Message[Edges]]) -> Iterator[pa.RecordBatch]:
        for message in messages:
            numbers = (one.astype(np.int64) for one in unpack(message.content["pair"]))
            scores = message.content["score"].astype(float).round(6)
            yield pa.record_batch([*numbers, scores], names=PAIRS.names)

    return shuffle.to_rows(edges, as_rows, PAIRS)


def components(
    space: Workspace, edges: Messages[Edges], size: int, least: float
) -> Messages[Packed]:
    """Each shard contracts the pairs of its documents, until none changes."""
    shards = max(math.ceil(size / decide.SHARD_EDGES), 1)

    def send(pairs: Array) -> Iterator[Message[Packed]]:
        lefts, rights = (shares(mix(one), shards) for one in unpack(pairs))
        for shard, own in enumerate(zip(lefts, rights, strict=True)):
            yield from shuffle.in_pieces(shard, _STARS, pairs[np.union1d(*own)])

    def contract(_: int, received: Received) -> Iterator[Message[object]]:
        pairs = np.unique(np.concatenate(received[_STARS]))
        stars = clusters.stars(pairs)
        yield _CHANGED.to(0, not np.array_equal(stars, pairs))
        yield from send(stars)

    def begin(messages: Iterator[Message[Edges]]) -> Iterator[Message[Packed]]:
        strong = (one.content["pair"][one.content["score"] >= least] for one in messages)
        return (message for pairs in strong for message in send(pairs))

    stars = shuffle.transform(edges, begin)
    for number in count():
        step = f"components-{number}"
        kept = space.checkpoint(step, partial(shuffle.exchange, [stars], contract, shards))
        space.retire([f"components-{number - 1}"] * (number > 0), [step])
        stars = kept.only(_STARS)
        if shards == 1 or not any(note.content for note in space.notes(step, _CHANGED)):
            break
    return stars


def schema(corpus: Corpus) -> StructType:
    numbers = (StructField(name, LongType()) for name in ("document", "copy", "head"))
    return StructType([StructField("id", corpus.id_types[LEFT]), *numbers])


def members(
    corpus: Corpus,
    pool: Messages[Vectors],
    edges: Messages[Edges],
    stars: Messages[Packed],
    weights: Array,
    least: float,
) -> DataFrame:
    """Rows for each id: its `document`, its `copy` of that, and the `head` of its cluster.

    Each component comes together in one task, with its vectors, to be split into clusters.
    """
    starts, blocks = corpus.starts[LEFT], corpus.blocks
    columns = schema(corpus)

    def to_blocks(kind: Kind[Out], rows: Array, documents: Array) -> Iterator[Message[Out]]:
        for block, at in by_block(starts, documents):
            yield from shuffle.in_pieces(block, kind, rows[at])

    def route(messages: Iterator[Message[Array]]) -> Iterator[Message[object]]:
        for _, kind, rows in messages:
            if kind == EDGES:
                rows = rows[rows["score"] >= least]
                yield from to_blocks(EDGES, rows, ends(rows, LEFT))
            else:
                roots = np.unique(unpack(rows)[1])
                rows = np.concatenate([rows, pack(roots, roots)])
                yield from to_blocks(_STARS, rows, unpack(rows)[0])

    def gather(_: int, received: Received) -> Iterator[Message[object]]:
        if not received[_STARS]:
            return
        documents, roots = unpack(np.unique(np.concatenate(received[_STARS])))
        vectors, own = Vectors.join(received[VECTORS[LEFT]]), join(received[EDGES])
        their_edges = shares(mix(roots[find(documents, ends(own, LEFT))]), blocks)
        for shard, at in enumerate(shares(mix(roots), blocks)):
            if len(at):
                yield VECTORS[LEFT].to(shard, vectors.take(vectors.rows_of(documents[at])))
                yield from shuffle.in_pieces(shard, EDGES, own[their_edges[shard]])

    def split(_: int, received: Received) -> Iterator[Message[object]]:
        vectors, own = Vectors.join(received.pop(VECTORS[LEFT])), join(received.pop(EDGES))
        heads = clusters.heads(vectors, weights, own["pair"], own["score"], least)
        return to_blocks(_HEADS, pack(vectors.documents, heads), vectors.documents)

    def name(block: int, received: Received) -> Iterator[pa.RecordBatch]:
        for offsets, ids, _ in received[IDS[LEFT]]:
            heads = np.arange(len(offsets) - 1) + starts[block]
            for documents, own in map(unpack, received[_HEADS]):
                heads[documents - starts[block]] = own
            rows = np.repeat(np.arange(len(heads)), np.diff(offsets))
            numbers = rows + starts[block], np.arange(len(rows)) - offsets[rows], heads[rows]
            yield pa.record_batch([ids, *numbers], names=columns.names)

    routed = shuffle.transform(shuffle.union([edges, stars]), route)
    gathered = shuffle.exchange([routed], gather, blocks, placed=[pool.only(VECTORS[LEFT])])
    heads = shuffle.exchange([gathered], split, blocks)
    ids = corpus.messages.only(IDS[LEFT])
    return shuffle.exchange_to_rows([heads], name, blocks, columns, placed=[ids])
