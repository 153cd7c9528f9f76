"""The two ways in which files become rows: Spark's own readers, or a Python parser in each task."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame, DataFrameReader, SparkSession, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import to_arrow_schema

from hetann_spark.engine.closures import map_in_arrow
from hetann_spark.errors import InputError
from hetann_spark.files.address import escape_glob, with_scheme
from hetann_spark.files.base import base_name
from hetann_spark.files.streaming import WHOLE_BYTES, stored_lines, streamable_suffix
from hetann_spark.readers.columns import FILE, POSITION, PROBLEM, scanned_file
from hetann_spark.readers.stored.decoding import BOM
from hetann_spark.readers.stored.input_file import InputFile, spark_can_open
from hetann_spark.readers.stored.remote import streamed_files, whole_files

LINE = "line"
# Starts the problem of a row that stands for a whole file's fault, which may not be skipped.
UNREAD = "the rest of the file is unread: "

_BATCH_ROWS, _BATCH_CHARACTERS = 10_000, 16 << 20
_FEW_FILES, _MANY_FILES, _SMALL_BYTES = 4, 100, 128 << 10
_TASK_BYTES, _OPEN_COST_BYTES = 8 << 20, 4 << 10


class Record(NamedTuple):
    """A parser's row: the id and content, or the reason why there are none."""

    position: int | None
    values: Sequence[Any] = ()
    problem: str | None = None


Parser = Callable[[InputFile], Iterable[Record]]
_Arrival = Callable[[Iterable[pa.RecordBatch]], Iterable[InputFile]]  # a task's rows as files


def reader_path(file: InputFile) -> str:
    return escape_glob(with_scheme(file.path))


def reader_paths(files: Sequence[InputFile]) -> list[str]:
    """Spark asks for each path on its own, so a remote folder stands for all files in it."""
    if len(files) <= _MANY_FILES or files[0].system is None or files[0].is_local:
        return list(map(reader_path, files))
    paths: list[str] = []
    for folder, grouped in groupby(sorted(files, key=_folder), _folder):
        own = list(grouped)
        names = files[0].system.list_names(folder) if len(own) > _FEW_FILES else []
        is_whole = set(filter(spark_can_open, names)) == {base_name(file.path) for file in own}
        paths += [escape_glob(folder)] if is_whole else map(reader_path, own)
    return paths


def file_reader(spark: SparkSession) -> DataFrameReader:
    return spark.read.option("recursiveFileLookup", "true")  # folder names are no columns


def _folder(file: InputFile) -> str:
    return file.path.rpartition("/")[0]


def string_fields(names: Iterable[str]) -> list[T.StructField]:
    return [T.StructField(name, T.StringType()) for name in names]


def are_many_and_small(files: Sequence[InputFile]) -> bool:
    """Then Python parses them. Spark's readers take some milliseconds for each."""
    are_small = sum(file.size for file in files) < _SMALL_BYTES * len(files)
    return len(files) > _MANY_FILES and are_small and all(file.is_local for file in files)


def scan_lines(spark: SparkSession, files: list[InputFile]) -> DataFrame:
    """`line`, `file` and two columns for `line_position`, from Spark's splittable text reader."""
    value = F.col("value")
    return (
        file_reader(spark)
        .text(reader_paths(files))
        .select(
            F.when(value.startswith(BOM), F.expr("substring(value, 2)"))
            .otherwise(value)
            .alias(LINE),
            scanned_file().alias(FILE),
            F.col("_metadata.file_block_start").alias("block"),
            F.monotonically_increasing_id().alias("order"),
        )
    )


def line_position() -> Column:
    """The exact line number. It takes a sort, which Spark leaves out unless the number is used."""
    return F.row_number().over(Window.partitionBy(FILE).orderBy("block", "order")).cast("long")


def parse_files(
    spark: SparkSession, files: list[InputFile], parser: Parser, fields: list[T.StructField]
) -> DataFrame:
    """Raw rows from running `parser` over each file in a task."""
    schema = T.StructType(
        [*fields, *string_fields([FILE, PROBLEM]), T.StructField(POSITION, T.LongType())]
    )
    arrow = to_arrow_schema(schema)
    encoding = files[0].declared_encoding if files else None

    def parsed(frame: DataFrame, files_in: _Arrival) -> DataFrame:
        return map_in_arrow(frame, lambda own: _batches(files_in(own), parser, arrow), schema)

    # Python in a task reaches only local files. Spark fetches remote ones, and the driver
    # brings those few whose names Spark would pass over.
    listed = [portable(file) for file in files if not _spark_fetches(file)]
    work = sum(file.size + _OPEN_COST_BYTES for file in listed)
    tasks = max(1, min(len(listed), work // _TASK_BYTES))
    rows = parsed(spark.range(0, len(listed), 1, tasks), partial(_listed_files, listed))
    fetched = defaultdict(list)  # those that are streamed by their suffix, and the rest under ''
    for file in filter(_spark_fetches, files):
        fetched[streamable_suffix(file.path) if file.size > WHOLE_BYTES else ""].append(file)
    for suffix, own in fetched.items():
        if suffix:
            stored, files_in = stored_lines(spark, reader_paths(own), suffix), streamed_files
        else:
            stored = file_reader(spark).format("binaryFile").load(reader_paths(own))
            stored, files_in = stored.select("_metadata.file_path", "content"), whole_files
        rows = rows.unionByName(parsed(stored, partial(files_in, encoding=encoding)))
    return rows


def _listed_files(files: list[InputFile], batches: Iterable[pa.RecordBatch]) -> Iterator[InputFile]:
    return (replace(files[at]) for batch in batches for at in batch[0].to_pylist())


def require_whole_files(rows: DataFrame) -> None:
    """Refuse rows of which an unknown number is lost or out of step. It takes a job."""
    faults = rows.select(PROBLEM).where(F.col(PROBLEM).startswith(UNREAD))
    for (problem,) in faults.orderBy(PROBLEM).take(1):
        raise InputError(problem.removeprefix(UNREAD))


def _spark_fetches(file: InputFile) -> bool:
    is_remote = file.system is not None and not file.is_local
    return is_remote and file.size > 0 and spark_can_open(file.path)


def portable(file: InputFile) -> InputFile:
    """A copy that can be sent to a task, without the cached head."""
    if file.system is None or file.is_local:
        return replace(file, content=None if file.system else file.content)
    return replace(file, system=None, content=file.system.read_bytes(file.path))


def _batches(
    files: Iterable[InputFile], parser: Parser, schema: pa.Schema
) -> Iterator[pa.RecordBatch]:
    width = len(schema) - 3
    rows: list[tuple[Any, ...]] = []
    characters = 0
    for file in files:
        for position, values, problem in _records(file, parser):
            rows.append((*values, *[None] * (width - len(values)), file.path, problem, position))
            characters += sum(len(value) for value in values if isinstance(value, str | list))
            if len(rows) >= _BATCH_ROWS or characters >= _BATCH_CHARACTERS:
                yield _batch(rows, schema)
                rows, characters = [], 0
    if rows:
        yield _batch(rows, schema)


def _records(file: InputFile, parser: Parser) -> Iterator[Record]:
    try:
        yield from parser(file)
    except InputError as error:  # raised in a task, it would reach the user as a stack trace
        yield Record(None, problem=f"{UNREAD}{error}")
    except MemoryError:
        yield Record(
            None, problem=f"{UNREAD}{file.path} has a part that does not fit in memory. Split it."
        )


def _batch(rows: list[tuple[Any, ...]], schema: pa.Schema) -> pa.RecordBatch:
    arrays = []
    for values, field in zip(zip(*rows, strict=True), schema, strict=True):
        try:
            arrays.append(pa.array(values, field.type))
        except UnicodeEncodeError:
            arrays.append(pa.array(_encodable(list(values)), field.type))
    return pa.RecordBatch.from_arrays(arrays, schema=schema)


def _encodable(value: Any) -> Any:
    """Half a surrogate pair, which JSON can spell, becomes `?` as it does in Spark's reader."""
    if isinstance(value, list):
        return [_encodable(one) for one in value]
    return value.encode("utf-8", "replace").decode() if isinstance(value, str) else value
