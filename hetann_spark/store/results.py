"""Read the matches or clusters of a result back, in whichever format they were written."""

import csv
import json
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name, join
from hetann_spark.files.cells import from_csv_cell, from_tsv_cell
from hetann_spark.files.locations import locate, some_of
from hetann_spark.files.resolve import filesystem
from hetann_spark.readers.columns import POSITION, PROBLEM
from hetann_spark.readers.scans import Record, parse_files, reader_path, string_fields
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import CLUSTERS, IDS, MATCHES, MEMBERS, SCORES

Names = tuple[str, ...]


def read_matches(spark: SparkSession, out: str, stem: str = MATCHES) -> DataFrame:
    """left_id and right_id as strings, score and probability (null where the format has none).

    `out` is a result folder, or the matches file or folder in it.
    """
    frame = _read(spark, out, stem, IDS, SCORES)
    scores = [F.col(name) if name in frame.columns else F.lit(None) for name in SCORES]
    return frame.select(
        *(F.col(name).cast("string") for name in IDS),
        *(score.cast("double").alias(name) for score, name in zip(scores, SCORES, strict=True)),
    )


def read_languages(spark: SparkSession, out: str) -> DataFrame:
    """left_id, right_id and right_language, which is null where the matches have none."""
    frame = _read(spark, out, MATCHES, IDS, (RIGHT_LANGUAGE,))
    language = F.col(RIGHT_LANGUAGE) if RIGHT_LANGUAGE in frame.columns else F.lit(None)
    columns = *map(F.col, IDS), language
    return frame.select(*(one.cast("string") for one in columns)).toDF(*IDS, RIGHT_LANGUAGE)


def read_clusters(spark: SparkSession, out: str) -> DataFrame | None:
    """id and cluster as strings, or None if `out` is no result of dedupe."""
    names = [*filesystem(spark, out).list_names(str(out)), base_name(str(out))]
    stems = [name.partition(".")[0] for name in names]
    if CLUSTERS not in stems or MATCHES in stems:
        return None
    frame = _read(spark, out, CLUSTERS, MEMBERS, ())
    return frame.select(*(F.col(name).cast("string") for name in MEMBERS))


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
