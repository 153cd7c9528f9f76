"""Parquet files. Local footers are read here, which spares Spark a job and checks every file."""

import json
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError
from hetann_spark.files.locations import Location, relative_path
from hetann_spark.files.parquet_batches import row_batches
from hetann_spark.files.resolve import literal_path, spark_path
from hetann_spark.readers.columns import raw_rows, scanned_file
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.scans import are_many_and_small, file_reader, reader_path, reader_paths
from hetann_spark.readers.stored import bounds
from hetann_spark.readers.stored.input_file import InputFile, quick_to_check, spark_can_open
from hetann_spark.readers.tables.parquet_lists import place
from hetann_spark.readers.tables.typed import (
    VALUE_BYTES,
    Opened,
    bounded_batches,
    parse_typed,
    picked,
    require_bounded,
    spark_type,
    top_columns,
    types_of,
)
from hetann_spark.readers.wanted import Wanted

_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"


class _Stored(NamedTuple):
    """The wanted columns as one file has them."""

    names: tuple[str, ...]
    types: tuple[T.DataType, ...]
    outer: tuple[T.StructField, ...]  # the top columns that are or hold them


def read_parquet(request: Request) -> Raw:
    spark, location, files, wanted = request.spark, request.location, request.files, request.wanted
    for file in quick_to_check(files):
        _require_bounded(file, wanted)
    names = [relative_path(file.path, location.root) for file in files]
    is_partitioned = all("=" in name.rpartition("/")[0] for name in names)
    if is_partitioned and location.is_folder and not _has_columns(files[0], wanted):
        # The wanted columns may be in the folder names, which only Spark's listing gives.
        root, is_all = literal_path(spark, location.root), len(files) == len(location.files)
        reader = spark.read.option("basePath", spark_path(spark, location.root))
        frame = reader.parquet(*([root] if is_all else map(reader_path, files)))
        return Raw(_numbered(frame, wanted, location.name))

    parts = []
    remote = [file for file in files if not file.is_local and spark_can_open(file.path)]
    if remote:
        frame = file_reader(spark).option("mergeSchema", "true").parquet(*reader_paths(remote))
        parts.append(_numbered(frame, wanted, location.name))
    groups: dict[tuple[bool, _Stored], list[InputFile]] = defaultdict(list)
    known: dict[Any, Any] = {}
    for file in files:
        if file.is_local or not spark_can_open(file.path):
            groups[spark_can_open(file.path), _stored(file, wanted, known)].append(file)
    for (is_visible, stored), group in groups.items():
        has_vectors = any(isinstance(one, T.UserDefinedType) for one in stored.types)
        if is_visible and (has_vectors or not are_many_and_small(group)):
            frame = spark.read.schema(T.StructType(list(stored.outer))).parquet(
                *map(reader_path, group)
            )
            is_direct = wanted.content == "features" and len(group) == len(files)
            is_direct &= isinstance(getattr(stored.types[1], "elementType", None), T.IntegralType)
            places = (
                [place(stored.names[1])] if is_direct and stored.names[1] in frame.columns else []
            )
            parts.append(
                _numbered(frame, replace(wanted, names=stored.names), location.name, *places)
            )
        elif has_vectors:
            raise InputError(
                f"Spark does not read vectors from {group[0].path}, because of its name. "
                "Rename it so that it has no colon and does not start with `_` or `.`."
            )
        else:
            parts.append(parse_typed(spark, group, wanted, stored.types, _opened))
    _check_ids(parts, location)
    return Raw(reduce(lambda one, other: one.unionByName(other), parts))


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
        return file.is_local and bool(_stored(file, wanted, {}))
    except InputError:
        return False


def _open(file: InputFile, **options: Any) -> pq.ParquetFile:
    try:
        source = file.path if file.is_local else pa.BufferReader(file.read())
        return pq.ParquetFile(source, **options)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{file.path} is not a whole Parquet file ({error}). Copy or write it again."
        ) from error


@contextmanager
def _opened(file: InputFile) -> Iterator[Opened]:
    with _open(file) as parquet:
        yield Opened(parquet.schema_arrow, partial(row_batches, parquet, 1024))


def _chunks(parquet: pq.ParquetFile, names: Sequence[str]) -> list[pq.ColumnChunkMetaData]:
    """The footer's entries for these top columns, in all row groups."""
    leaves = [at for at, path in enumerate(parquet.reader.column_paths) if path[0] in names]
    groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
    return [group.column(at) for group in groups for at in leaves]


def _stated_bytes(chunks: list[pq.ColumnChunkMetaData]) -> int:
    """What the footer says they unpack to. A text that a dictionary repeats counts only once."""
    return sum(max(one.total_uncompressed_size, VALUE_BYTES * one.num_values) for one in chunks)


def _require_bounded(file: InputFile, wanted: Wanted) -> None:
    """The footer does not tell how often a text is repeated, so the wanted columns are read.

    A file that lacks them, or is damaged, is reported later.
    """
    with _open(file) as parquet:
        try:
            names = top_columns(picked(parquet.schema_arrow, wanted, file))
        except InputError:
            names = parquet.schema_arrow.names
        require_bounded(file, _stated_bytes(chunks := _chunks(parquet, names)))
    # Texts stay in their dictionaries. Those that are stored as differences cannot, and any of
    # them may be as large as its whole chunk, so only a few are read at a time.
    deltas = [one for one in chunks if any("BYTE_ARRAY" in name for name in one.encodings)]
    largest = max((one.total_uncompressed_size for one in deltas), default=1)
    rows = min(max(bounds.FREE_BYTES // largest, 1), 1 << 16)
    others = {one.path_in_schema for one in chunks} - {one.path_in_schema for one in deltas}
    with _open(file, read_dictionary=others) as parquet, suppress(pa.ArrowException, OSError):
        opened = Opened(parquet.schema_arrow, partial(row_batches, parquet, rows))
        deque(bounded_batches(file, opened, names), 0)


def _stored(file: InputFile, wanted: Wanted, known: dict[Any, Any]) -> _Stored:
    """`known` keeps the answers for the schemas met so far."""
    with _open(file) as parquet:
        schema, note = parquet.schema_arrow, (parquet.metadata.metadata or {}).get(_SPARK_SCHEMA)
        key = schema.remove_metadata().serialize().to_pybytes(), note
        if key not in known:
            known[key] = _translated(schema, note, file, wanted)
        names = [one.name for one in known[key].outer]
        require_bounded(file, _stated_bytes(_chunks(parquet, names)))
    return known[key]


def _translated(schema: pa.Schema, note: bytes | None, file: InputFile, wanted: Wanted) -> _Stored:
    found = picked(schema, wanted, file)
    tops = top_columns(found)
    outer = {name: spark_type(schema.field(name).type, name, file.path) for name in tops}
    # Only Spark's own note tells an ML vector from a struct.
    for noted in json.loads(note or "{}").get("fields", []):
        is_vector = isinstance(noted["type"], dict) and "VectorUDT" in noted["type"].get(
            "class", ""
        )
        if is_vector and isinstance(outer.get(noted["name"]), T.StructType):
            from pyspark.ml.linalg import VectorUDT  # slow to import, and seldom needed

            outer[noted["name"]] = VectorUDT()
    types = zip(found, types_of(found, file), strict=True)
    return _Stored(
        tuple(".".join(one.path) or wanted.names[0] for one in found),
        tuple(outer[one.path[0]] if len(one.path) == 1 else kind for one, kind in types),
        tuple(T.StructField(*one) for one in outer.items()),
    )


def _has_mark(file: InputFile) -> bool:
    return file.start.startswith(b"PAR1") and b"\x15" in file.start[:8]


PARQUET = Format(("parquet",), read_parquet, (".parquet", ".parq", ".pq"), _has_mark, is_text=False)
