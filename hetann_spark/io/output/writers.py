"""Write matches, clusters, skipped rows and small tables, and read results back."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.io.fs.base import FileSystem, base_name, join, writing
from hetann_spark.io.fs.locations import locate, some_of
from hetann_spark.io.fs.resolve import COMMIT_ONCE, filesystem, spark_path
from hetann_spark.io.output.cells import csv_line, from_csv_cell, from_tsv_cell, tsv_line
from hetann_spark.io.parquet_batches import row_batches
from hetann_spark.io.readers.columns import POSITION, PROBLEM, is_utf8, quoted
from hetann_spark.io.readers.input_file import InputFile
from hetann_spark.io.readers.scans import Record, parse_files, reader_path, string_fields
from hetann_spark.settings import OUTPUT_FORMATS as FORMATS

MATCHES, CLUSTERS, PAIRS, SKIPPED = "matches", "clusters", "pairs", "skipped.tsv"
UNMATCHED = "unmatched"

_IDS, _SCORES = ("left_id", "right_id"), ("score", "probability")
_MEMBERS = ("id", "cluster")
_BITEXTOR_HEADER = ("mt_doc_aligner_score", "idx_translated", "idx_trg")
_ROWS_IN_MEMORY, _WIDE_ROWS_IN_MEMORY = 500_000, 10_000  # the latter may hold whole texts

Names = tuple[str, ...]
LineFormat = Callable[[Sequence[Any]], str]


def write_matches(
    matches: DataFrame,
    folder: str,
    format: str,
    *,
    left_lines: DataFrame | None = None,
    right_lines: DataFrame | None = None,
) -> str:
    """Write `folder/matches/` or the one file `folder/matches.FORMAT`, and return its name.

    The text formats sort, which evaluates `matches` twice. "bitextor" needs both sides'
    `Source.line_numbers()`, and writes the Parquet folder too, since its file holds no ids.
    """
    if format not in FORMATS:
        raise SettingsError(f"--format is {format!r}. Choose from {', '.join(FORMATS)}.")
    order = [F.desc("score"), *map(F.asc, _IDS)]
    if format == "bitextor":
        if left_lines is None or right_lines is None:
            raise SettingsError("--format bitextor needs the line numbers of both sides.")
        write_matches(matches, folder, "parquet")
        for side, lines in zip(_IDS, (left_lines, right_lines), strict=True):
            numbers = lines.toDF("key", f"{side}_line")
            matches = matches.join(numbers, F.col(side).cast("string") == F.col("key")).drop("key")
        rows = matches.orderBy(*order).select("score", *(f"{side}_line" for side in _IDS))
        _write_lines(rows, join(folder, f"{MATCHES}.{format}"), tsv_line, _BITEXTOR_HEADER)
        return f"{MATCHES}.{format}"
    return _write(matches, order, folder, MATCHES, format)


def write_clusters(clusters: DataFrame, pairs: DataFrame, folder: str, format: str) -> str:
    """Write both in the way of `write_matches`, and return the name of the clusters."""
    _write(pairs, [F.desc("score"), *map(F.asc, _IDS)], folder, PAIRS, format)
    return _write(
        clusters, [F.asc("cluster"), F.desc("keep"), F.asc("id")], folder, CLUSTERS, format
    )


def write_unmatched(unmatched: DataFrame, folder: str, format: str) -> str:
    """As TSV where the format of the matches holds only pairs. The nearest misses come first."""
    order = [F.asc("side"), F.desc("score"), F.asc("id"), F.asc("candidate_id")]
    order += [F.asc("right_language")] * ("right_language" in unmatched.columns)
    return _write(
        unmatched, order, folder, UNMATCHED, "tsv" if format in ("wmt", "bitextor") else format
    )


def write_text(frame: DataFrame, order: list[Column], path: str, format: str) -> None:
    columns = frame.columns
    rows = frame.orderBy(*order).select(*(_printable(one, format) for one in frame.schema))
    if format == "jsonl":
        _write_lines(rows, path, partial(_json_line, columns))
    elif format == "wmt":
        _write_lines(rows.select(*_IDS), path, tsv_line)
    else:
        _write_lines(rows, path, csv_line if format == "csv" else tsv_line, columns)


def _write(frame: DataFrame, order: list[Column], folder: str, stem: str, format: str) -> str:
    name = stem if format == "parquet" else f"{stem}.{format}"
    if format == "parquet":
        with writing(path := join(folder, name)):
            writer = frame.write.mode("overwrite").options(**COMMIT_ONCE)
            writer.parquet(spark_path(frame.sparkSession, path))
    else:
        write_text(frame, order, join(folder, name), format)
    return name


def write_skipped(skipped: DataFrame, folder: str) -> str:
    """Write all columns of `skipped` to `folder/skipped.tsv`, and return that name."""
    # Invalid bytes are often why a row is here; encoding makes them visible as U+FFFD.
    text = [F.encode(F.col(name).cast("string"), "UTF-8") for name in skipped.columns]
    rows = skipped.select(*(one.cast("string") for one in text)).toDF(*skipped.columns)
    # One partition is sorted without being sampled, so the input is read once.
    rows = rows.repartition(1).sortWithinPartitions(*rows.columns)
    _write_lines(rows, join(folder, SKIPPED), tsv_line, rows.columns)
    return SKIPPED


def write_table_tsv(system: FileSystem, path: str, table: pa.Table) -> None:
    with writing(path):
        system.write_chunks(path, _chunks(table.to_batches(10_000), tsv_line, table.column_names))


def read_matches(spark: SparkSession, out: str) -> DataFrame:
    """left_id and right_id as strings, score and probability (null where the format has none).

    `out` is a result folder, or the matches file or folder in it.
    """
    frame = _read(spark, out, MATCHES, _IDS, _SCORES)
    scores = [F.col(name) if name in frame.columns else F.lit(None) for name in _SCORES]
    return frame.select(
        *(F.col(name).cast("string") for name in _IDS),
        *(score.cast("double").alias(name) for score, name in zip(scores, _SCORES, strict=True)),
    )


def read_clusters(spark: SparkSession, out: str) -> DataFrame | None:
    """id and cluster as strings, or None if `out` is no result of dedupe."""
    names = [*filesystem(spark, out).list_names(str(out)), base_name(str(out))]
    stems = [name.partition(".")[0] for name in names]
    if CLUSTERS not in stems or MATCHES in stems:
        return None
    frame = _read(spark, out, CLUSTERS, _MEMBERS, ())
    return frame.select(*(F.col(name).cast("string") for name in _MEMBERS))


def _read(spark: SparkSession, out: str, stem: str, ids: Names, others: Names) -> DataFrame:
    system, path = filesystem(spark, out), str(out)
    names = [stem, *(f"{stem}.{form}" for form in ("tsv", "csv", "jsonl", "wmt"))]
    present = system.list_names(path)
    if found := [name for name in names if name in present]:
        path = join(path, found[0])
    files = [InputFile(one.path, one.size, system, "utf-8") for one in locate(spark, path).files]
    if files and all(file.path.endswith(".parquet") for file in files):
        frame = spark.read.parquet(*map(reader_path, files))
    elif not system.is_dir(path) and path.endswith((".tsv", ".csv", ".jsonl", ".wmt")):
        frame = parse_files(spark, files, partial(_parse, ids, others), string_fields(ids + others))
        for row in frame.where(F.col(PROBLEM).isNotNull()).take(1):
            raise InputError(f"{path}, line {row[POSITION]}: {row[PROBLEM]}.")
    else:
        raise InputError(
            f"{out} holds no {stem}, only {some_of(present or [base_name(path)])}. "
            "Give the folder that a finished `hetann match` wrote."
        )
    if not set(ids) <= set(frame.columns):
        raise InputError(f"{path} holds no {stem}: its columns are {some_of(frame.columns)}.")
    return frame


def _printable(field: T.StructField, format: str) -> Column:
    """Ids such as dates are spelt as Spark spells them, so that they compare equal later."""
    column, kind = quoted(field.name), field.dataType
    is_whole = isinstance(kind, T.IntegralType) or (
        isinstance(kind, T.DecimalType) and not kind.scale
    )
    is_json = (
        isinstance(kind, T.BooleanType | T.FloatType | T.DoubleType)
        and field.name not in _IDS + _MEMBERS
    )
    if isinstance(kind, T.ArrayType | T.StructType | T.MapType):
        return F.to_json(column).alias(field.name) if format != "jsonl" else column
    if is_json and not isinstance(kind, T.BooleanType):
        return F.nanvl(column, F.lit(None)).alias(field.name)
    if is_whole or is_json:
        return column
    text = column.cast(
        "string"
    )  # a kept column may have invalid bytes, which are taken for Latin-1
    return (
        F.when(is_utf8(text), text)
        .otherwise(F.decode(text.cast("binary"), "ISO-8859-1"))
        .alias(field.name)
    )


def _json_line(names: Sequence[str], values: Sequence[Any]) -> str:
    return (
        json.dumps(dict(zip(names, values, strict=True)), ensure_ascii=False, default=_json_value)
        + "\n"
    )


def _json_value(value: Any) -> Any:
    return int(value) if isinstance(value, Decimal) and value == int(value) else str(value)


def _write_lines(rows: DataFrame, path: str, line: LineFormat, header: Sequence[str] = ()) -> None:
    """Executors write the sorted rows in small parts; the driver turns one at a time into text."""
    system, parts = filesystem(rows.sparkSession, path), f"{path}.parts"
    with writing(path):
        try:
            most = (
                _ROWS_IN_MEMORY
                if len(rows.columns) <= 3 or rows.columns[-1] == "probability"
                else _WIDE_ROWS_IN_MEMORY
            )
            writer = rows.toDF(*(f"column_{at}" for at in range(len(rows.columns)))).write
            writer = writer.mode("overwrite").option("maxRecordsPerFile", most)
            writer.options(**COMMIT_ONCE).parquet(spark_path(rows.sparkSession, parts))
            system.write_chunks(path, _chunks(_part_batches(system, parts), line, header))
        finally:
            system.delete(parts)


def _part_batches(system: FileSystem, folder: str) -> Iterator[pa.RecordBatch]:
    numbered = []
    for file in system.list_files(folder):
        if numbers := re.fullmatch(r"part-(\d+)-.*[-.]c(\d+)\..*parquet", base_name(file.path)):
            numbered.append((int(numbers[1]), int(numbers[2]), file.path))
        elif not base_name(file.path).startswith((".", "_")):
            numbered.append((0, 0, file.path))  # a committer with names of its own
    for *_, path in sorted(numbered):
        yield from row_batches(pq.ParquetFile(pa.BufferReader(system.read_bytes(path))), 10_000)


def _chunks(
    batches: Iterable[pa.RecordBatch], line: LineFormat, header: Sequence[str]
) -> Iterator[bytes]:
    if header:
        yield line(header).encode()
    for batch in batches:
        rows = zip(*(column.to_pylist() for column in batch.columns), strict=True)
        yield "".join(map(line, rows)).encode()


def _parse(ids: Names, others: Names, file: InputFile) -> Iterator[Record]:
    rows: Iterator[Any] = file.lines()
    form = file.path.rpartition(".")[2]
    if form == "csv":
        csv.field_size_limit(2**31 - 1)
        rows = ([*map(from_csv_cell, row)] for row in csv.reader(rows))
    elif form != "jsonl":
        rows = ([*map(from_tsv_cell, row.rstrip("\r\n").split("\t"))] for row in rows)
    header: Sequence[str] = next(rows, []) if form in ("csv", "tsv") else ids
    for number, row in enumerate(rows, 2 if form in ("csv", "tsv") else 1):
        try:
            match = json.loads(row) if form == "jsonl" else dict(zip(header, row, strict=True))
            values = chain((match[name] for name in ids), map(match.get, others))
            yield Record(number, [None if one in (None, "") else str(one) for one in values])
        except (ValueError, KeyError, TypeError):
            yield Record(number, problem="is not a match as hetann writes it")
