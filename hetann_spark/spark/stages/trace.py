"""The rows of a search's trace. `io.output.trace` describes them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.io.output.trace import COLUMNS, COMPARED, SCORED, SELECTED, packed
from hetann_spark.io.readers.columns import SIDES
from hetann_spark.spark import shuffle
from hetann_spark.spark.messages import Message
from hetann_spark.spark.stages.features import IDS, Corpus
from hetann_spark.spark.stages.search import Search

_PAIRS_IN_A_ROW = 250_000


def trace_rows(corpus: Corpus, search: Search, selected: DataFrame) -> DataFrame:
    schema = StructType().add("kind", "string").add("document", "long").add("pairs", "binary")
    for side, kind in zip(SIDES, corpus.id_types, strict=True):
        schema.add(f"{side}_id", kind)
    messages = shuffle.union([shuffle.only(corpus.messages, *IDS), search.edges, search.compared])
    # The messages lie in many small partitions, and each would cost a task and a file.
    rows = shuffle.to_rows(
        messages.coalesce(corpus.blocks),
        partial(_rows, corpus.starts, to_arrow_schema(schema)),
        schema,
    )
    return shuffle.union([_widened(rows), _widened(selected.withColumn("kind", F.lit(SELECTED)))])


def _widened(rows: DataFrame) -> DataFrame:
    own = {name: F.col(name) if name in rows.columns else F.lit(None) for name in COLUMNS}
    return rows.select(*(own[name].cast(kind).alias(name) for name, kind in COLUMNS.items()))


def _rows(
    starts: tuple[Array, Array], schema: pa.Schema, messages: Iterator[Message]
) -> Iterator[pa.RecordBatch]:
    def batch(kind: str, size: int, **given: pa.Array) -> pa.RecordBatch:
        given["kind"] = pa.repeat(kind, size)
        return pa.record_batch(
            [
                given[one.name].cast(one.type) if one.name in given else pa.nulls(size, one.type)
                for one in schema
            ],
            schema=schema,
        )

    for block, kind, content in messages:
        if kind in IDS:
            side, (offsets, ids, _) = IDS.index(kind), content
            numbers = np.repeat(
                np.arange(len(offsets) - 1) + int(starts[side][block]), np.diff(offsets)
            )
            yield batch(
                SIDES[side], len(ids), document=pa.array(numbers), **{f"{SIDES[side]}_id": ids}
            )
            continue
        for at in range(0, len(content), _PAIRS_IN_A_ROW):
            own, is_scored = content[at : at + _PAIRS_IN_A_ROW], kind == "edges"
            ends = (
                one.astype(np.int64) for one in unpack(own["pair"].copy() if is_scored else own)
            )
            columns = dict(zip(SIDES, ends, strict=True)) | (
                {"score": own["score"]} if is_scored else {}
            )
            yield batch(
                SCORED if is_scored else COMPARED, 1, pairs=pa.array([packed(pa.table(columns))])
            )
