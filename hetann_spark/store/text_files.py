"""Write a DataFrame's rows as the lines of a file, or of several, in their order.

Executors spell the lines and write them as numbered parts, in a folder beside the file. The file
system then joins the parts, so the driver never holds a row.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark.engine.shuffle import mapped
from hetann_spark.files.base import FileSystem, base_name, join, writing
from hetann_spark.files.resolve import filesystem, spark_path

LineFormat = Callable[[Sequence[Any]], str]  # from a row's values to its line, with the line feed

FILE = "hetann_file"  # the column with the number of the file that a row goes to

_ROWS_AT_ONCE = 1000  # as Python objects; a row may hold whole texts
_PART_NAME = re.compile(r"part-(\d+)-.*[-.]c(\d+)\b.*")  # the task's number, and its file's


def spelt(rows: DataFrame, line: LineFormat) -> DataFrame:
    """Each row as its line, for the formats that Spark's own functions would spell differently."""
    numbered = rows.toDF(*(f"column_{at}" for at in range(len(rows.columns))))
    return mapped(numbered, partial(_spell, line, 0), "line string")


def lines_of(rows: pa.RecordBatch | pa.Table, line: LineFormat) -> Iterator[str]:
    return map(line, zip(*(column.to_pylist() for column in rows.columns), strict=True))


def write_lines(lines: DataFrame, path: str, head: str = "", foot: str = "") -> None:
    """`lines` has one column of strings, and each of them gets a line feed."""
    with in_parts(lines, path, "text") as (system, folder):
        _join(system, folder, path, head, foot)


def write_files(lines: DataFrame, paths: Sequence[str], head: str = "", foot: str = "") -> None:
    """The same for `FILE` and a line, in the order of `by_file`. A file may have no lines."""
    with in_parts(lines, paths[0], "text", is_by_file=True) as (system, folder):
        for number, path in enumerate(paths):
            _join(system, folder_of(folder, number), path, head, foot)


def by_file(
    rows: DataFrame, order: list[Column], group: Column, files: Sequence[Sequence[Column]]
) -> DataFrame:
    """`FILE` and the values for that file, as `value_0` and so on, in one sort for all files.

    Each group of rows, numbered from 0, has `len(files)` files. A row goes to each of them.
    """
    keys = [f"key_{at}" for at in range(len(order))]
    named = (one.alias(key) for one, key in zip(order, keys, strict=True))
    each = (
        F.struct(
            (group * len(files) + number).alias(FILE),
            *(one.alias(f"value_{at}") for at, one in enumerate(values)),
        )
        for number, values in enumerate(files)
    )
    # Were the number a constant, Spark would put a sort by it alone in place of this one.
    rows = rows.select(*named, F.inline(F.array(*each)))
    return rows.orderBy(FILE, *keys).drop(*keys)


def spelt_by_file(rows: DataFrame, line: LineFormat) -> DataFrame:
    """`spelt` for rows as `by_file` gives them."""
    rows = rows.toDF(FILE, *(f"column_{at}" for at in range(1, len(rows.columns))))
    lines = mapped(rows, partial(_spell, line, 1), f"{FILE} int, line string")
    # Spark no longer knows that they are in order, and the sort that it would add is not stable.
    lines = lines.withColumn("place", F.monotonically_increasing_id())
    return lines.sortWithinPartitions(FILE, "place").drop("place")


@contextmanager
def in_parts(
    rows: DataFrame, path: str, format: str, is_by_file: bool = False
) -> Iterator[tuple[FileSystem, str]]:
    """A folder beside `path` that the executors have filled. It is removed afterwards."""
    system, folder = filesystem(rows.sparkSession, path), f"{path}.parts"
    writer = rows.write.mode("overwrite").option("partitionOverwriteMode", "static")
    writer = writer.option("compression", "none") if format == "text" else writer
    with writing(path):
        try:
            writer = writer.partitionBy(FILE) if is_by_file else writer
            writer.format(format).save(spark_path(rows.sparkSession, folder))
            yield system, folder
        finally:
            system.delete(folder)


def folder_of(folder: str, number: int) -> str:
    """Where `in_parts` has put the parts of that file, if it has any."""
    return join(folder, f"{FILE}={number}")


def _spell(
    line: LineFormat, passed: int, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """The first `passed` columns stay as they are."""
    for batch in batches:
        for start in range(0, len(batch), _ROWS_AT_ONCE):
            rows = batch.slice(start, _ROWS_AT_ONCE)
            lines = lines_of(rows.select(range(passed, rows.num_columns)), line)
            # Spark's writer adds the line feed again.
            column = pa.array([one[:-1] for one in lines], pa.string())
            names = [*rows.schema.names[:passed], "line"]
            yield pa.record_batch([*rows.columns[:passed], column], names)


def _join(system: FileSystem, folder: str, path: str, head: str, foot: str) -> None:
    body = parts_in(system, folder)
    before = _as_part(system, join(folder, "head"), head)
    after = _as_part(system, join(folder, "foot"), foot)
    system.concatenate([*before, *body, *after], path)


def _as_part(system: FileSystem, path: str, text: str) -> list[str]:
    """The path of a part that holds the text, or none for an empty text."""
    if not text:
        return []
    system.write_bytes(path, text.encode())
    return [path]


def parts_in(system: FileSystem, folder: str) -> list[str]:
    """Those that hold anything, in the order of their rows."""
    numbered = []
    for file in system.list_files(folder):
        name = base_name(file.path)
        if file.size and not name.startswith((".", "_")):
            numbers = _PART_NAME.fullmatch(name)  # a committer may have names of its own
            numbered.append(([*map(int, numbers.groups())] if numbers else [], file.path))
    return [path for _, path in sorted(numbered)]
