"""The trace: what a search did, kept in `OUT/trace` to say later why a pair is not a match.

It is Parquet with the columns `right_language` (perhaps empty), `kind` and `rows`. The last is
a Parquet file of its own, since Spark would take far longer for a row each. By kind it holds:

    left, right   `left_id` and `left`, or likewise: an id, and the number that its copies share
    selected      both ids, `score`, `probability` and `weights` of each selected pair, also under
                  the cut, and whether it is `withheld` as untranslated. Older traces may lack
                  the last two
    compared      the numbers `left` and `right`
    scored        the same with a `score`, for each left document's best candidates
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.engine.closures import map_in_arrow
from hetann_spark.files.base import join, writing
from hetann_spark.files.resolve import filesystem, literal_path, spark_path
from hetann_spark.readers.columns import SIDES

TRACE, RIGHT_LANGUAGE = "trace", "right_language"
WEIGHTS = "weights"  # a column of selected pairs, packed by `core.odds.result_rows`
TRANSLATED, UNTRANSLATED = "translated", "untranslated"  # further ones, across languages
WITHHELD = "withheld"
SELECTED, COMPARED, SCORED = "selected", "compared", "scored"
PACKED = StructType().add("kind", "string").add("rows", "binary")

_ROWS_AT_ONCE, _MOST_ASKED = 100_000, 200_000
_SELECTED = "left_id string, right_id string, score double, probability double"
_OPTIONS = {
    "compression": "none",
    "parquet.block.size": str(16 << 20),  # a reader holds a whole row group
    "parquet.page.size.row.check.min": "4",
    "parquet.enable.dictionary#rows": "false",
    "parquet.column.statistics.enabled#rows": "false",
}


def packed(kind: str, table: pa.Table) -> Iterator[pa.RecordBatch]:
    """Rows of `PACKED`. Sorted pairs take about three bytes each."""
    deltas = dict.fromkeys({*SIDES} & {*table.column_names}, "DELTA_BINARY_PACKED")
    for start in range(0, len(table), _ROWS_AT_ONCE):
        pq.write_table(
            table.slice(start, _ROWS_AT_ONCE),
            sink := pa.BufferOutputStream(),
            compression="none" if kind == COMPARED else "zstd",
            use_dictionary=False,
            column_encoding=deltas or None,
            write_statistics=False,
        )
        yield pa.record_batch([[kind], [sink.getvalue().to_pybytes()]], PACKED.names)


def write_trace(rows: DataFrame, folder: str) -> None:
    with writing(path := join(folder, TRACE)):
        rows.write.mode("overwrite").options(**_OPTIONS).parquet(
            spark_path(rows.sparkSession, path)
        )


@dataclass(frozen=True)
class Trace:
    """All its frames have `right_language`."""

    rows: DataFrame
    only: Mapping[str, Sequence[int]] = field(default_factory=dict)  # a pair must have such an end

    @staticmethod
    def of(spark: SparkSession, folder: str) -> "Trace | None":
        if not filesystem(spark, folder).list_names(path := join(folder, TRACE)):
            return None
        schema = f"kind string, rows binary, {RIGHT_LANGUAGE} string"
        return Trace(spark.read.schema(schema).parquet(literal_path(spark, path)))

    def about(self, ids: Sequence[str]) -> "Trace":
        """Quicker, for questions about one left and one right document."""
        own = zip(SIDES, ids, strict=True)
        numbers = {side: self.documents(side, [name]).select(side).collect() for side, name in own}
        return replace(
            self, only={side: [row[0] for row in rows] for side, rows in numbers.items()}
        )

    def of_pairs(self, pairs: DataFrame) -> "Trace":
        """Quicker, for questions about these pairs, unless they are very many."""
        numbers = self.documents("left").join(pairs.select("left_id"), "left_id", "semi")
        found = [row[0] for row in numbers.select("left").take(_MOST_ASKED + 1)]
        return replace(self, only={"left": found}) if len(found) <= _MOST_ASKED else self

    def documents(self, side: str, ids: Sequence[str] = ()) -> DataFrame:
        """The ids, or these, and each one's number in a column named after the side."""
        return self._unpacked(
            side, f"{side}_id string, {side} long", {f"{side}_id": ids} if ids else {}
        )

    def selected(self) -> DataFrame:
        rows = self._unpacked(SELECTED, f"{_SELECTED}, {WITHHELD} boolean", {})
        return rows.fillna(False, [WITHHELD])

    def weights(self, ids: Sequence[str]) -> bytes | None:
        """Of one pair, if it was selected."""
        rows = self._unpacked(SELECTED, f"{_SELECTED}, {WEIGHTS} binary", {"left_id": ids[:1]})
        found = rows.where(F.col("right_id") == ids[1]).orderBy(F.desc("probability")).first()
        return found[WEIGHTS] if found else None

    def compared(self) -> DataFrame:
        return self._unpacked(COMPARED, "left long, right long", self.only)

    def scored(self) -> DataFrame:
        scored = self._unpacked(SCORED, "left long, right long, score float", self.only)
        return scored.withColumn("score", F.round(F.col("score").cast("double"), 6))

    def _unpacked(self, kind: str, schema: str, only: Mapping[str, Sequence[Any]]) -> DataFrame:
        rows = self.rows.where(F.col("kind") == kind).select("rows", RIGHT_LANGUAGE)
        names = [column.split()[0] for column in schema.split(",")]
        return map_in_arrow(
            rows, partial(_unpack, names, only), f"{schema}, {RIGHT_LANGUAGE} string"
        )


def _unpack(
    names: list[str], only: Mapping[str, Sequence[Any]], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for data, language in (row for batch in batches for row in zip(*batch.columns, strict=True)):
        rows = pq.ParquetFile(pa.BufferReader(data.as_buffer())).read(names, use_threads=False)
        for name, kind in ((WEIGHTS, pa.binary()), (WITHHELD, pa.bool_())):
            if name in names and name not in rows.column_names:
                rows = rows.append_column(name, pa.nulls(len(rows), kind))
        if only:
            fits = (
                pc.is_in(rows[name], pa.array(own, rows[name].type)) for name, own in only.items()
            )
            rows = rows.filter(reduce(pc.or_, fits))
        yield from rows.append_column(
            RIGHT_LANGUAGE, pa.repeat(language.as_py(), len(rows))
        ).to_batches()
