"""The trace: what a search did, kept in `OUT/trace` to say later why a pair is not a match.

It is Parquet. A row's `kind` tells which other columns it fills; `right_language` may be empty.

    left, right   `left_id` or `right_id`, and the number of its `document`, which copies share
    selected      both ids, `score` and `probability` of a selected pair, also under the cut
    compared      `pairs`: a Parquet file of its own, with the numbers `left` and `right`
    scored        the same with a `score`, for each left document's best candidates

Pairs are packed so because they are many: Spark would take far longer for a row each.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.io.closures import map_in_arrow
from hetann_spark.io.fs.base import join, writing
from hetann_spark.io.fs.resolve import COMMIT_ONCE, filesystem, literal_path, spark_path
from hetann_spark.io.readers.columns import SIDES

TRACE, RIGHT_LANGUAGE = "trace", "right_language"
SELECTED, COMPARED, SCORED = "selected", "compared", "scored"
COLUMNS = {
    "kind": "string",
    "left_id": "string",
    "right_id": "string",
    "document": "long",
    "score": "double",
    "probability": "double",
    "pairs": "binary",
}

_OPTIONS = COMMIT_ONCE | {
    "parquet.block.size": str(16 << 20),  # a reader holds a row group's packed pairs at once
    "parquet.page.size.row.check.min": "4",
    "parquet.enable.dictionary#left_id": "false",
    "parquet.enable.dictionary#right_id": "false",
    "parquet.enable.dictionary#pairs": "false",
    "parquet.column.statistics.enabled#pairs": "false",
}


def packed(pairs: pa.Table) -> bytes:
    """Sorted pairs take about three bytes each."""
    sink, deltas = pa.BufferOutputStream(), dict.fromkeys(SIDES, "DELTA_BINARY_PACKED")
    pq.write_table(
        pairs,
        sink,
        compression="none",
        use_dictionary=False,
        column_encoding=deltas,
        write_statistics=False,
    )
    return sink.getvalue().to_pybytes()


def write_trace(rows: DataFrame, folder: str) -> None:
    with writing(path := join(folder, TRACE)):
        rows.write.mode("overwrite").options(**_OPTIONS).parquet(
            spark_path(rows.sparkSession, path)
        )


@dataclass(frozen=True)
class Trace:
    """All its frames have `right_language`."""

    rows: DataFrame
    only: tuple[Sequence[int], ...] = ()  # for each side; a packed pair must have one of them

    @staticmethod
    def of(spark: SparkSession, folder: str) -> "Trace | None":
        if not filesystem(spark, folder).list_names(path := join(folder, TRACE)):
            return None
        schema = ", ".join(map(" ".join, (COLUMNS | {RIGHT_LANGUAGE: "string"}).items()))
        return Trace(spark.read.schema(schema).parquet(literal_path(spark, path)))

    def about(self, ids: Sequence[str]) -> "Trace":
        """Quicker, for questions about one left and one right document."""
        is_own = [
            (F.col("kind") == side) & (F.col(f"{side}_id") == name)
            for side, name in zip(SIDES, ids, strict=True)
        ]
        found = self.rows.where(is_own[0] | is_own[1]).select("kind", "document").collect()
        return replace(self, only=tuple([n for kind, n in found if kind == side] for side in SIDES))

    def documents(self, side: str) -> DataFrame:
        """The id, and the document's number in a column named after the side."""
        return self._of(side).select(RIGHT_LANGUAGE, f"{side}_id", F.col("document").alias(side))

    def selected(self) -> DataFrame:
        return self._of(SELECTED).select(
            RIGHT_LANGUAGE, "left_id", "right_id", "score", "probability"
        )

    def compared(self) -> DataFrame:
        return self._unpacked(COMPARED, "left long, right long")

    def scored(self) -> DataFrame:
        scored = self._unpacked(SCORED, "left long, right long, score float")
        return scored.withColumn("score", F.round(F.col("score").cast("double"), 6))

    def _of(self, kind: str) -> DataFrame:
        return self.rows.where(F.col("kind") == kind)

    def _unpacked(self, kind: str, schema: str) -> DataFrame:
        rows = self._of(kind).select("pairs", RIGHT_LANGUAGE)
        return map_in_arrow(rows, partial(_unpack, self.only), f"{schema}, {RIGHT_LANGUAGE} string")


def _unpack(
    only: Sequence[Sequence[int]], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for data, language in (row for batch in batches for row in zip(*batch.columns, strict=True)):
        pairs = pq.ParquetFile(pa.BufferReader(data.as_buffer())).read(use_threads=False)
        if only:
            ends = (
                pc.is_in(pairs[side], pa.array(own, pa.int64()))
                for side, own in zip(SIDES, only, strict=True)
            )
            pairs = pairs.filter(pc.or_(*ends))
        yield from pairs.append_column(
            RIGHT_LANGUAGE, pa.repeat(language.as_py(), len(pairs))
        ).to_batches()
