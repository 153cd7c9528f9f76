"""Write a DataFrame's rows as the lines of one file, in their order.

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

_ROWS_AT_ONCE = 1000  # as Python objects; a row may hold whole texts
_PART_NAME = re.compile(r"part-(\d+)-.*[-.]c(\d+)\b.*")  # the task's number, and its file's


def spelt(rows: DataFrame, line: LineFormat) -> DataFrame:
    """Each row as its line, for the formats that Spark's own functions would spell differently."""
    numbered = rows.toDF(*(f"column_{at}" for at in range(len(rows.columns))))
    return mapped(numbered, partial(_spell, line), "line string")


def lines_of(rows: pa.RecordBatch | pa.Table, line: LineFormat) -> Iterator[str]:
    return map(line, zip(*(column.to_pylist() for column in rows.columns), strict=True))


def write_lines(lines: DataFrame, path: str, head: str = "", foot: str = "") -> None:
    """`lines` has one column of strings, and each of them gets a line feed."""
    with _in_parts(lines, path) as (system, folder):
        body = _parts(system, folder)
        before = _as_part(system, join(folder, "head"), head)
        after = _as_part(system, join(folder, "foot"), foot)
        system.concatenate([*before, *body, *after], path)


def write_parallel_lines(rows: DataFrame, order: list[Column], files: dict[str, Column]) -> None:
    """Each row gives one line to each file. `files` are the lines by path, and share one sort."""
    lines = rows.select("*", F.posexplode(F.array(*files.values())).alias("file", "line"))
    lines = lines.orderBy("file", *order).select("file", "line")
    with _in_parts(lines, next(iter(files)), by="file") as (system, folder):
        for number, path in enumerate(files):
            system.concatenate(_parts(system, join(folder, f"file={number}")), path)


def _spell(line: LineFormat, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for start in range(0, len(batch), _ROWS_AT_ONCE):
            lines = lines_of(batch.slice(start, _ROWS_AT_ONCE), line)
            # Spark's writer adds the line feed again.
            yield pa.record_batch([pa.array([one[:-1] for one in lines], pa.string())], ["line"])


@contextmanager
def _in_parts(
    lines: DataFrame, path: str, by: str | None = None
) -> Iterator[tuple[FileSystem, str]]:
    """The folder that the executors have filled. It has a subfolder for each value of `by`."""
    system, folder = filesystem(lines.sparkSession, path), f"{path}.parts"
    writer = lines.write.mode("overwrite").option("partitionOverwriteMode", "static")
    with writing(path):
        try:
            writer = writer.partitionBy(by) if by else writer
            writer.text(spark_path(lines.sparkSession, folder), compression="none")
            yield system, folder
        finally:
            system.delete(folder)


def _as_part(system: FileSystem, path: str, text: str) -> list[str]:
    """The path of a part that holds the text, or none for an empty text."""
    if not text:
        return []
    system.write_bytes(path, text.encode())
    return [path]


def _parts(system: FileSystem, folder: str) -> list[str]:
    """Those that hold anything, in the order of their lines."""
    numbered = []
    for file in system.list_files(folder):
        name = base_name(file.path)
        if file.size and not name.startswith((".", "_")):
            numbers = _PART_NAME.fullmatch(name)  # a committer may have names of its own
            numbered.append(([*map(int, numbers.groups())] if numbers else [], file.path))
    return [path for _, path in sorted(numbered)]
