"""The rows of a search's trace. `store.trace` describes them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import cast

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.engine import shuffle
from hetann_spark.engine.closures import map_in_arrow
from hetann_spark.engine.messages import Message
from hetann_spark.engine.shuffle import Messages
from hetann_spark.readers.columns import SIDES
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.kinds import (
    EDGES,
    IDS,
    NEW,
    Edges,
    Ids,
    Packed,
)
from hetann_spark.store.trace import COMPARED, PACKED, SCORED, SELECTED, WEIGHTS, WITHHELD, packed


def trace_rows(
    corpus: Corpus,
    edges: Messages[Edges],
    compared: Sequence[Messages[Packed]],
    selected: DataFrame,
) -> DataFrame:
    names = "left_id", "right_id", "score", "probability", WEIGHTS, WITHHELD
    pairs = selected.select(*(name for name in names if name in selected.columns))
    frames = [_of_frame(SELECTED, pairs)]
    messages: list[Messages[object]] = [edges, *compared]
    for side, name, kind in zip(SIDES, IDS, corpus.id_types, strict=True):
        ids = corpus.messages.only(name)
        if isinstance(kind, T.StringType | T.IntegralType):
            messages.append(ids)
        else:  # Arrow would spell a time or a number with a point otherwise than Spark
            schema = T.StructType().add(f"{side}_id", kind).add(side, "long")
            frames.append(
                _of_frame(side, shuffle.to_rows(ids, partial(_ids, corpus.starts), schema))
            )
    return shuffle.stacked([rows_of(corpus, shuffle.union(messages)), *frames])


def rows_of(corpus: Corpus, messages: Messages[object]) -> DataFrame:
    """For `IDS`, `EDGES` and `NEW` pairs."""
    # The messages lie in many small partitions, and each would cost a task and a file.
    together: Messages[object] = Messages(messages.frame.coalesce(corpus.blocks))
    return shuffle.to_rows(together, partial(_of_messages, corpus.starts), PACKED)


def _of_frame(kind: str, rows: DataFrame) -> DataFrame:
    def pack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        return (row for batch in batches for row in packed(kind, _spelt(batch)))

    ids = {name: F.col(name).cast("string") for name in rows.columns if name.endswith("_id")}
    return map_in_arrow(rows.withColumns(ids), pack, PACKED)


def _of_messages(
    starts: tuple[Array, Array], messages: Iterator[Message[object]]
) -> Iterator[pa.RecordBatch]:
    for message in messages:
        if message.kind in IDS:
            (ids,) = _ids(starts, [cast(Message[Ids], message)])
            yield from packed(SIDES[IDS.index(message.kind)], _spelt(ids))
        elif message.kind == EDGES:
            edges = EDGES.content_of(message)
            yield from packed(
                SCORED, pa.table(_ends(edges["pair"].copy()) | {"score": edges["score"]})
            )
        else:
            yield from packed(COMPARED, pa.table(_ends(NEW.content_of(message))))


def _ids(starts: tuple[Array, Array], messages: Iterable[Message[Ids]]) -> Iterator[pa.RecordBatch]:
    for block, kind, (offsets, ids, _) in messages:
        side = IDS.index(kind)
        numbers = np.repeat(
            np.arange(len(offsets) - 1) + int(starts[side][block]), np.diff(offsets)
        )
        yield pa.record_batch([ids, numbers], [f"{SIDES[side]}_id", SIDES[side]])


def _spelt(batch: pa.RecordBatch) -> pa.Table:
    own = zip(batch.schema.names, batch.columns, strict=True)
    return pa.table(
        {name: one.cast(pa.string()) if name.endswith("_id") else one for name, one in own}
    )


def _ends(pairs: Array) -> dict[str, Array]:
    return {side: one.astype(np.int64) for side, one in zip(SIDES, unpack(pairs), strict=True)}
