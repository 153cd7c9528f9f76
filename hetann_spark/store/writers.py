"""Write matches, clusters, skipped rows and small tables."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import SettingsError
from hetann_spark.files.base import FileSystem, join, writing
from hetann_spark.files.cells import Prose, csv_line, tsv_line
from hetann_spark.files.resolve import spark_path
from hetann_spark.readers.columns import GROUP, is_utf8, quoted
from hetann_spark.settings.declared import OUTPUT_FORMATS as FORMATS
from hetann_spark.store.text_files import LineFormat, lines_of, spelt, write_lines
from hetann_spark.store.trace import RIGHT_LANGUAGE, TRANSLATED

MATCHES, CLUSTERS, PAIRS, SKIPPED = "matches", "clusters", "pairs", "skipped.tsv"
UNMATCHED = "unmatched"

IDS, SCORES = ("left_id", "right_id"), ("score", "probability")
MEMBERS = ("id", "cluster")
_OWN_COLUMNS = {
    *(*IDS, *SCORES, *MEMBERS, "keep", GROUP, RIGHT_LANGUAGE, "side", "reason", "error"),
    *("cause", "candidate_id", "rival_id", "rival_left_id", "rival_right_id", TRANSLATED),
}
_BITEXTOR_HEADER = ("mt_doc_aligner_score", "idx_translated", "idx_trg")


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
    order = [F.desc("score"), *map(F.asc, IDS)]
    order += [F.asc(RIGHT_LANGUAGE)] * (RIGHT_LANGUAGE in matches.columns)  # they may share ids
    if format == "bitextor":
        if left_lines is None or right_lines is None:
            raise SettingsError("--format bitextor needs the line numbers of both sides.")
        write_matches(matches, folder, "parquet")
        for side, lines in zip(IDS, (left_lines, right_lines), strict=True):
            numbers = lines.toDF("key", f"{side}_line")
            matches = matches.join(numbers, F.col(side).cast("string") == F.col("key")).drop("key")
        rows = matches.orderBy(*order).select("score", *(f"{side}_line" for side in IDS))
        _write_lines(rows, join(folder, f"{MATCHES}.{format}"), tsv_line, _BITEXTOR_HEADER)
        return f"{MATCHES}.{format}"
    return write_rows(matches, order, folder, MATCHES, format)


def write_clusters(clusters: DataFrame, pairs: DataFrame, folder: str, format: str) -> str:
    """Write both in the way of `write_matches`, and return the name of the clusters."""
    write_rows(pairs, [F.desc("score"), *map(F.asc, IDS)], folder, PAIRS, format)
    return write_rows(
        clusters, [F.asc("cluster"), F.desc("keep"), F.asc("id")], folder, CLUSTERS, format
    )


def write_unmatched(unmatched: DataFrame, folder: str, format: str) -> str:
    """As TSV where the format of the matches holds only pairs. The nearest misses come first."""
    order = [F.asc("side"), F.desc("score"), F.asc("id"), F.asc("candidate_id")]
    order += [F.asc(RIGHT_LANGUAGE)] * (RIGHT_LANGUAGE in unmatched.columns)
    return write_rows(
        unmatched, order, folder, UNMATCHED, "tsv" if format in ("wmt", "bitextor") else format
    )


def write_text(frame: DataFrame, order: list[Column], path: str, format: str) -> None:
    columns = frame.columns
    rows = frame.orderBy(*order).select(*(printable(one, format) for one in frame.schema))
    if format == "jsonl":
        _write_lines(rows, path, partial(_json_line, columns))
    elif format == "wmt":
        _write_lines(rows.select(*IDS), path, tsv_line)
    else:
        line = csv_line if format == "csv" else tsv_line
        is_kept = [name not in _OWN_COLUMNS for name in columns]
        _write_lines(
            rows, path, partial(_with_prose, line, is_kept) if any(is_kept) else line, columns
        )


def _with_prose(line: LineFormat, is_kept: Sequence[bool], values: Sequence[Any]) -> str:
    both = zip(values, is_kept, strict=True)
    return line([Prose(one) if kept and isinstance(one, str) else one for one, kept in both])


def write_rows(frame: DataFrame, order: list[Column], folder: str, stem: str, format: str) -> str:
    name = stem if format == "parquet" else f"{stem}.{format}"
    if format == "parquet":
        with writing(path := join(folder, name)):
            frame.write.mode("overwrite").parquet(spark_path(frame.sparkSession, path))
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


def write_table_tsv(
    system: FileSystem, path: str, table: pa.Table, prose: Sequence[str] = ()
) -> None:
    """For a table that the driver holds anyway, such as the lexicon."""
    names = table.column_names
    line = partial(_with_prose, tsv_line, [one in prose for one in names]) if prose else tsv_line
    chunks = ("".join(lines_of(batch, line)).encode() for batch in table.to_batches(10_000))
    with writing(path):
        system.write_chunks(path, chain([line(names).encode()], chunks))


def printable(field: T.StructField, format: str) -> Column:
    """Ids such as dates are spelt as Spark spells them, so that they compare equal later."""
    column, kind = quoted(field.name), field.dataType
    is_id = field.name in IDS + MEMBERS
    if isinstance(kind, T.ArrayType | T.StructType | T.MapType):
        return column if format == "jsonl" else F.to_json(column).alias(field.name)
    if isinstance(kind, T.FloatType | T.DoubleType) and not is_id:
        return F.nanvl(column, F.lit(None)).alias(field.name)
    if isinstance(kind, T.BooleanType) and not is_id:
        return column
    if isinstance(kind, T.IntegralType) or (isinstance(kind, T.DecimalType) and not kind.scale):
        return column
    # A kept column may have invalid bytes, which are taken for Latin-1.
    text = column.cast("string")
    latin = F.decode(text.cast("binary"), "ISO-8859-1")
    return F.when(is_utf8(text), text).otherwise(latin).alias(field.name)


def _json_line(names: Sequence[str], values: Sequence[Any]) -> str:
    return (
        json.dumps(dict(zip(names, values, strict=True)), ensure_ascii=False, default=_json_value)
        + "\n"
    )


def _json_value(value: Any) -> Any:
    if isinstance(value, datetime) and value.tzinfo:  # within a list or a struct
        value = value.astimezone(UTC).replace(tzinfo=None)
    return int(value) if isinstance(value, Decimal) and value == int(value) else str(value)


def _write_lines(rows: DataFrame, path: str, line: LineFormat, header: Sequence[str] = ()) -> None:
    write_lines(spelt(rows, line), path, line(header) if header else "")
