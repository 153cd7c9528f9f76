"""From document numbers back to the caller's ids: first at the left blocks, then at the right."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import (
    BinaryType,
    BooleanType,
    DoubleType,
    StringType,
    StructField,
    StructType,
)

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds.result_rows import by_block, packed_weights, translated_shares
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message, Received
from hetann_spark.engine.shuffle import Messages
from hetann_spark.readers.columns import GROUP
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.decide.candidates import numbering_of
from hetann_spark.stages.kinds import (
    IDS,
    LINKS,
    Links,
)
from hetann_spark.store.trace import TRANSLATED, UNTRANSLATED, WEIGHTS

_HALF_NAMED: Kind[tuple[Array, pa.Array]] = Kind("half named")  # links, and their left ids


def result_schema(corpus: Corpus, has_two_languages: bool) -> StructType:
    ids = map(StructField, ("left_id", "right_id"), corpus.id_types)
    numbers = (StructField(name, DoubleType()) for name in ("score", "probability"))
    groups = [StructField(GROUP, StringType())] * corpus.has_groups
    shares = [StructField(TRANSLATED, DoubleType()), StructField(UNTRANSLATED, BooleanType())]
    weights = StructField(WEIGHTS, BinaryType())
    return StructType([*ids, *numbers, *groups, *shares * has_two_languages, weights])


def no_pairs(spark: SparkSession, schema: StructType) -> DataFrame:
    return spark.range(0).select(
        *(F.lit(None).cast(one.dataType).alias(one.name) for one in schema)
    )


def attach_ids(
    corpus: Corpus, links: Messages[Links], schema: StructType, joins_ids: bool = False
) -> DataFrame:
    """With `joins_ids`, the links have the numbers of ids in place of those of documents."""
    numbers = corpus.starts, corpus.id_starts
    starts = numbers[joins_ids]

    def places(rows: Array, side: int, block: int, offsets: Array) -> Array:
        return numbering_of(numbers, side, block, offsets).places(rows, side, joins_ids)

    def name_left(block: int, received: Received) -> Iterator[Message[object]]:
        for rows in received.stream(LINKS):
            ((offsets, ids, _),) = received[IDS[0]]
            ids = ids.take(places(rows, 0, block, offsets))
            for right_block, at in by_block(starts[1], rows["document"][:, 1]):
                yield _HALF_NAMED.to(right_block, (rows.take(at), ids.take(at)))

    def name_right(block: int, received: Received) -> Iterator[pa.RecordBatch]:
        for rows, left_ids in received.stream(_HALF_NAMED):
            ((offsets, ids, groups),) = received[IDS[1]]
            at = places(rows, 1, block, offsets)
            figures = (rows[name].astype(float).round(6) for name in ("score", "probability"))
            columns = [left_ids, ids.take(at), *map(pa.array, figures)]
            if GROUP in schema.names:
                documents = np.searchsorted(offsets, at, side="right") - 1
                columns.append(groups.take(documents).cast(pa.string()))
            if TRANSLATED in schema.names:
                columns += [translated_shares(rows["foreign"]), rows["untranslated"].copy()]
            yield pa.record_batch([*columns, packed_weights(rows)], names=schema.names)

    left_ids, right_ids = (corpus.messages.only(kind) for kind in IDS)
    half = shuffle.exchange([links], name_left, corpus.blocks, LINKS, placed=[left_ids])
    return shuffle.exchange_to_rows(
        [half], name_right, corpus.blocks, schema, _HALF_NAMED, [right_ids]
    )
