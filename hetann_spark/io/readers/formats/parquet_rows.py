"""Parquet files. Local footers are read here, which spares Spark a job and checks every file."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import from_arrow_type

from hetann_spark.errors import InputError
from hetann_spark.io.fs.locations import Location, relative_path
from hetann_spark.io.fs.resolve import literal_path, spark_path
from hetann_spark.io.parquet_batches import row_batches
from hetann_spark.io.readers.columns import Wanted, raw_rows, scanned_file
from hetann_spark.io.readers.formats.parquet_lists import place
from hetann_spark.io.readers.input_file import InputFile, spark_can_open
from hetann_spark.io.readers.scans import (
    Record,
    are_many_and_small,
    file_reader,
    parse_files,
    reader_path,
    reader_paths,
)

_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
# The types that Spark gives to Parquet's, where PySpark's conversion has none or another.
_TYPES = {
    pa.uint8(): T.ShortType(),
    pa.uint16(): T.IntegerType(),
    pa.uint32(): T.LongType(),
    pa.uint64(): T.DecimalType(20, 0),
    pa.null(): T.IntegerType(),
}


def read_parquet(
    spark: SparkSession, location: Location, files: list[InputFile], wanted: Wanted
) -> DataFrame:
    names = [relative_path(file.path, location.root) for file in files]
    is_partitioned = all("=" in name.rpartition("/")[0] for name in names)
    if is_partitioned and location.is_folder and not _has_columns(files[0], wanted):
        # The wanted columns may be in the folder names, which only Spark's listing gives.
        root, is_all = literal_path(spark, location.root), len(files) == len(location.files)
        reader = spark.read.option("basePath", spark_path(spark, location.root))
        frame = reader.parquet(*([root] if is_all else map(reader_path, files)))
        return _numbered(frame, wanted, location.name)

    parts = []
    remote = [file for file in files if not file.is_local and spark_can_open(file.path)]
    if remote:
        frame = file_reader(spark).option("mergeSchema", "true").parquet(*reader_paths(remote))
        parts.append(_numbered(frame, wanted, location.name))
    groups: dict[tuple[bool, tuple[T.StructField, ...]], list[InputFile]] = defaultdict(list)
    known: dict[Any, Any] = {}
    for file in files:
        if file.is_local or not spark_can_open(file.path):
            groups[spark_can_open(file.path), _fields(file, wanted, known)].append(file)
    for (is_visible, fields), group in groups.items():
        stored = replace(wanted, names=tuple(field.name for field in fields))
        is_plain = not any(isinstance(one.dataType, T.UserDefinedType) for one in fields)
        if is_visible and not (is_plain and are_many_and_small(group)):
            reader = spark.read.schema(T.StructType(list(dict.fromkeys(fields))))
            frame, kind = reader.parquet(*map(reader_path, group)), fields[1].dataType
            is_direct = wanted.content == "features" and len(group) == len(files)
            is_direct &= isinstance(getattr(kind, "elementType", None), T.IntegralType)
            places = [place(fields[1].name)] if is_direct else []
            parts.append(_numbered(frame, stored, location.name, *places))
        else:
            parts.append(_parse(spark, group, stored, fields))
    _check_ids(parts, location)
    return reduce(lambda one, other: one.unionByName(other), parts)


def _numbered(frame: DataFrame, wanted: Wanted, where: str, *further: Column) -> DataFrame:
    return raw_rows(frame, wanted, where, scanned_file(), F.col("_metadata.row_index") + 1, further)


def _check_ids(parts: list[DataFrame], location: Location) -> None:
    """Spark would turn `007` into 7 to join a file of string ids to one of numbers."""
    kinds = {part.schema[0].dataType for part in parts}
    if len(kinds) > 1 and not all(isinstance(kind, T.IntegralType) for kind in kinds):
        listed = " and ".join(sorted(kind.simpleString() for kind in kinds))
        raise InputError(f"The files of {location.name} have ids of types {listed}. Use one type.")


def _has_columns(file: InputFile, wanted: Wanted) -> bool:
    try:
        return file.is_local and bool(_fields(file, wanted, {}))
    except InputError:
        return False


def _open(file: InputFile) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(file.path if file.is_local else pa.BufferReader(file.read()))
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{file.path} is not a whole Parquet file ({error}). Copy or write it again."
        ) from error


def _fields(file: InputFile, wanted: Wanted, known: dict[Any, Any]) -> tuple[T.StructField, ...]:
    """`known` keeps the answers for the schemas met so far."""
    with _open(file) as parquet:
        schema, note = parquet.schema_arrow, (parquet.metadata.metadata or {}).get(_SPARK_SCHEMA)
    key = schema.remove_metadata().serialize().to_pybytes(), note
    if key not in known:
        known[key] = _translated(schema, note, file, wanted)
    return known[key]


def _translated(
    schema: pa.Schema, note: bytes | None, file: InputFile, wanted: Wanted
) -> tuple[T.StructField, ...]:
    # Only Spark's own note tells an ML vector from a struct.
    noted = json.loads(note or "{}").get("fields", [])
    vectors = {field["name"] for field in noted if "VectorUDT" in str(field["type"])}
    fields = []
    for field in map(schema.field, wanted.pick(schema.names, file.path)):
        if field.name in vectors and pa.types.is_struct(field.type):
            from pyspark.ml.linalg import VectorUDT  # slow to import, and seldom needed

            fields.append(T.StructField(field.name, VectorUDT()))
        else:
            fields.append(T.StructField(field.name, _spark_type(field.type, field.name, file)))
    return tuple(fields)


def _spark_type(kind: Any, name: str, file: InputFile) -> T.DataType:
    if pa.types.is_dictionary(kind):
        return _spark_type(kind.value_type, name, file)
    if hasattr(kind, "value_field"):  # a list of any layout
        return T.ArrayType(_spark_type(kind.value_type, name, file))
    if str(kind) in ("large_string", "string_view"):
        return T.StringType()
    try:
        return _TYPES.get(kind) or from_arrow_type(kind, prefer_timestamp_ntz=True)
    except TypeError as error:
        raise InputError(
            f"The column {name!r} of {file.path} holds {kind}, which Spark cannot read. "
            "Write it as strings."
        ) from error


def _parse(
    spark: SparkSession, files: list[InputFile], stored: Wanted, fields: tuple[T.StructField, ...]
) -> DataFrame:
    if any(isinstance(field.dataType, T.UserDefinedType) for field in fields):
        raise InputError(
            f"Spark does not read vectors from {files[0].path}, because of its name. "
            "Rename it so that it has no colon and does not start with `_` or `.`."
        )
    renamed = [
        T.StructField(name, field.dataType)
        for name, field in zip(stored.fields, fields, strict=True)
    ]
    return parse_files(spark, files, partial(_records, names=stored.names), renamed)


def _records(file: InputFile, names: tuple[str, ...]) -> Iterator[Record]:
    with _open(file) as parquet:
        batches = row_batches(parquet, 1024, list(set(names)))
        rows = (row for batch in batches for row in batch.to_pylist())
        for number, row in enumerate(rows, 1):
            yield Record(number, [row[name] for name in names])
