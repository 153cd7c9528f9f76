"""From the verdicts on pairs to the documents that go. No pair comes to the driver."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import ArrayType, DoubleType, FloatType, LongType, StructField, StructType

from hetann_spark.core.arrays.hashing import mix
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.coordinates.vectors import Vectors
from hetann_spark.core.duplicates import clusters
from hetann_spark.core.duplicates.judge import Judge, distinct, probabilities, unjudged
from hetann_spark.core.duplicates.passages import Texts
from hetann_spark.core.features.documents import shares
from hetann_spark.core.odds.graph import LEFT
from hetann_spark.core.odds.result_rows import by_block
from hetann_spark.core.search.neighbours import pack, unpack
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.duplicates.verdicts import TEXTS, VERDICTS, right_start, texts_in_pieces
from hetann_spark.spark.messages import Kind, Message, Received
from hetann_spark.spark.shuffle import Messages, Out
from hetann_spark.spark.stages.features import Corpus
from hetann_spark.spark.stages.kinds import IDS, TWINS, VECTORS, Packed
from hetann_spark.spark.stages.search import decide

PAIRS = StructType(
    [
        *(StructField(name, LongType()) for name in ("left", "right")),
        *(StructField(name, DoubleType()) for name in ("score", "probability")),
        StructField("terms", ArrayType(FloatType())),
    ]
)

_STARS: Kind[Packed] = Kind("stars")  # each document with the least one that it is known to reach
_CHANGED: Kind[bool] = Kind("note")


def as_rows(verdicts: Messages[Array]) -> DataFrame:
    """Of `PAIRS`, with the numbers of distinct documents."""
    return shuffle.to_rows(verdicts, lambda own: (_batch(one.content) for one in own), PAIRS)


def named(corpus: Corpus, side: int) -> DataFrame:
    """Each id, the number of its `document`, and which `copy` of that it is."""
    starts = corpus.starts[side] + right_start(corpus) * side

    def name(block: int, offsets: Array, ids: pa.Array) -> pa.RecordBatch:
        rows = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        numbers = rows + starts[block], np.arange(len(rows)) - offsets[rows]
        return pa.record_batch([ids, *numbers], names=["id", "document", "copy"])

    numbers = (StructField(one, LongType()) for one in ("document", "copy"))
    return shuffle.to_rows(
        corpus.messages.only(IDS[side]),
        lambda own: (name(one.address, *one.content[:2]) for one in own),
        StructType([StructField("id", corpus.id_types[side]), *numbers]),
    )


def drops_against(corpus: Corpus, judged: Messages[object], judge: Judge) -> Messages[Array]:
    """For each left document that has a duplicate on the right, the verdict on its likeliest."""
    starts, first = corpus.starts, right_start(corpus)

    def choose(block: int, received: Received) -> Iterator[Message[Array]]:
        verdicts = distinct(*received[VERDICTS])
        for left, right in received[TWINS]:
            twins = unjudged(pack(left + starts[0][block], right + starts[1][block] + first), 1)
            twins["odds"], twins["terms"] = np.inf, np.nan  # exact copies are not read
            verdicts = np.concatenate([verdicts, twins])
        chosen = clusters.likeliest(verdicts[judge.is_duplicate(verdicts)])
        return shuffle.in_pieces(block, VERDICTS, chosen)

    sources = [judged.only(VERDICTS), corpus.messages.only(TWINS)]
    return shuffle.exchange(sources, choose, corpus.blocks)


def components(
    space: Workspace, verdicts: Messages[Array], size: int, judge: Judge
) -> Messages[Packed]:
    """Of the `size` pairs of duplicates. Each shard contracts its pairs, until none changes."""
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

    def begin(messages: Iterator[Message[Array]]) -> Iterator[Message[Packed]]:
        strong = (one.content["pair"][judge.is_duplicate(one.content)] for one in messages)
        return (message for pairs in strong for message in send(pairs))

    judge = judge.without_words()
    stars = shuffle.transform(verdicts, begin)
    for number in count():
        step = f"components-{number}"
        kept = space.checkpoint(step, partial(shuffle.exchange, [stars], contract, shards))
        space.retire([f"components-{number - 1}"] * (number > 0), [step])
        stars = kept.only(_STARS)
        if shards == 1 or not any(note.content for note in space.notes(step, _CHANGED)):
            break
    return stars


def drops_within(
    corpus: Corpus,
    pool: Messages[Vectors],
    judged: Messages[object],
    stars: Messages[Packed],
    weights: Array,
    judge: Judge,
) -> Messages[Array]:
    """For each document that goes, the verdict on it and the one that is kept in its place.

    Each component comes together in one task, with its vectors and its texts.
    """
    starts, blocks, is_duplicate = (
        corpus.starts[LEFT],
        corpus.blocks,
        judge.without_words().is_duplicate,
    )

    def to_blocks(kind: Kind[Out], rows: Array, documents: Array) -> Iterator[Message[Out]]:
        for block, at in by_block(starts, documents):
            yield from shuffle.in_pieces(block, kind, rows[at])

    def route(messages: Iterator[Message[Packed]]) -> Iterator[Message[object]]:
        for message in messages:
            roots = np.unique(unpack(message.content)[1])
            rows = np.concatenate([message.content, pack(roots, roots)])
            yield from to_blocks(_STARS, rows, unpack(rows)[0])

    def gather(_: int, received: Received) -> Iterator[Message[object]]:
        if not received[_STARS]:
            return
        documents, roots = unpack(np.unique(np.concatenate(received[_STARS])))
        vectors, texts = Vectors.join(received[VECTORS[LEFT]]), Texts.join(received.pop(TEXTS))
        links = distinct(*received[VERDICTS])
        links = links["pair"][is_duplicate(links)]
        their_links = shares(mix(roots[find(documents, unpack(links)[0])]), blocks)
        for shard, at in enumerate(shares(mix(roots), blocks)):
            if len(at):
                yield VECTORS[LEFT].to(shard, vectors.take(vectors.rows_of(documents[at])))
                yield from texts_in_pieces(shard, texts.of_documents(documents[at]))
                yield from shuffle.in_pieces(shard, _STARS, links[their_links[shard]])

    def split(shard: int, received: Received) -> Iterator[Message[Array]]:
        vectors, texts = Vectors.join(received.pop(VECTORS[LEFT])), Texts.join(received.pop(TEXTS))
        found = clusters.drops(np.concatenate(received[_STARS]), vectors, weights, texts, judge)
        return shuffle.in_pieces(shard, VERDICTS, found)

    read: tuple[Kind[Any], ...] = VERDICTS, TEXTS
    sources = [shuffle.transform(stars, route), judged.only(*read)]
    gathered = shuffle.exchange(sources, gather, blocks, placed=[pool.only(VECTORS[LEFT])])
    return shuffle.exchange([gathered], split, blocks)


def _batch(verdicts: Array) -> pa.RecordBatch:
    numbers = (one.astype(np.int64) for one in unpack(verdicts["pair"]))
    scores, terms = np.minimum(verdicts["score"], 1).astype(float).round(6), verdicts["terms"]
    offsets = np.arange(len(terms) + 1, dtype=np.int32) * terms.shape[1]
    lists = pa.ListArray.from_arrays(offsets, terms.ravel())
    return pa.record_batch([*numbers, scores, probabilities(verdicts), lists], names=PAIRS.names)
