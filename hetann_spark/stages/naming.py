"""From document numbers back to the caller's ids: first at the left blocks, then at the right."""

from collections.abc import Iterator

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import DoubleType, StructField, StructType

from hetann_spark.kernels.links import by_block
from hetann_spark.kernels.ragged import Array
from hetann_spark.stages import mail
from hetann_spark.stages.corpus import IDS, Corpus
from hetann_spark.stages.mail import Inbox, Letter


def result_schema(corpus: Corpus) -> StructType:
    ids = map(StructField, ("left_id", "right_id"), corpus.id_types)
    return StructType([*ids, *(StructField(n, DoubleType()) for n in ("score", "probability"))])


def name_links(corpus: Corpus, links: DataFrame) -> DataFrame:
    starts, schema = corpus.starts, result_schema(corpus)

    def ids_of(rows: Array, side: int, block: int, inbox: Inbox) -> pa.Array:
        ((offsets, ids),) = inbox[IDS[side]]
        documents = rows["document"][:, side] - starts[side][block]
        return ids.take(offsets[documents] + rows["copy"][:, side])

    def name_left(block: int, inbox: Inbox) -> Iterator[Letter]:
        for rows in inbox["links"]:
            ids = ids_of(rows, 0, block, inbox)
            for right_block, at in by_block(starts[1], rows["document"][:, 1]):
                yield Letter(right_block, "links", (rows.take(at), ids.take(at)))

    def name_right(block: int, inbox: Inbox) -> Iterator[pa.RecordBatch]:
        for rows, left_ids in inbox["links"]:
            numbers = (rows[name].astype(float).round(6) for name in ("score", "probability"))
            columns = [left_ids, ids_of(rows, 1, block, inbox), *map(pa.array, numbers)]
            yield pa.record_batch(columns, names=schema.names)

    left_ids, right_ids = (mail.only(corpus.mail, kind) for kind in IDS)
    half = mail.deliver([links, left_ids], name_left, corpus.blocks, streamed="links")
    return mail.deliver([half, right_ids], name_right, corpus.blocks, "links", schema)
