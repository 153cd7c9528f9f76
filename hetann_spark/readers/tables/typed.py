"""What the formats with a schema share: Spark's types for Arrow's, and rows from batches."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import types as T
from pyspark.sql.pandas.types import from_arrow_type

from hetann_spark.errors import InputError
from hetann_spark.readers.format import Raw, Request
from hetann_spark.readers.scans import Record, parse_files
from hetann_spark.readers.stored import bounds
from hetann_spark.readers.stored.input_file import InputFile, quick_to_check
from hetann_spark.readers.wanted import Found, Wanted

VALUE_BYTES = 8  # what a value counts towards the limit, however little it takes in the file

_ROWS_AT_ONCE = 1024
# The types that Spark gives to Parquet's, where PySpark's conversion has none or another.
_TYPES = {
    pa.uint8(): T.ShortType(),
    pa.uint16(): T.IntegerType(),
    pa.uint32(): T.LongType(),
    pa.uint64(): T.DecimalType(20, 0),
    pa.null(): T.IntegerType(),
    pa.float16(): T.FloatType(),
}


class Opened(NamedTuple):
    schema: pa.Schema
    batches: Callable[[list[str]], Iterable[pa.RecordBatch]]  # with at least these columns


Opener = Callable[[InputFile], AbstractContextManager[Opened]]


def read_typed(request: Request, opener: Opener) -> Raw:
    """The first file gives the types. If it is small, it is also held to the limit at once."""
    first = request.files[0]
    with opener(first) as opened:
        types = types_of(found := picked(opened.schema, request.wanted, first), first)
        for file in quick_to_check([first]):
            deque(bounded_batches(file, opened, top_columns(found)), 0)
    return Raw(parse_typed(request.spark, request.files, request.wanted, types, opener))


def parse_typed(
    spark: SparkSession,
    files: list[InputFile],
    wanted: Wanted,
    types: Sequence[T.DataType],
    opener: Opener,
) -> DataFrame:
    fields = [T.StructField(*one) for one in zip(wanted.fields, types, strict=True)]
    return parse_files(spark, files, partial(_records, wanted, types, opener), fields)


def top_columns(found: Sequence[Found]) -> list[str]:
    return list(dict.fromkeys(one.path[0] for one in found if one.path))


def require_bounded(file: InputFile, unpacked: int) -> None:
    advice = "write it without compression and without dictionaries"
    bounds.require_within_ratio(unpacked, file.path, file.stored_bytes, advice)


def bounded_batches(file: InputFile, opened: Opened, names: list[str]) -> Iterator[pa.RecordBatch]:
    """The batches, until these columns have unpacked to more than the limit."""
    total = 0
    for batch in opened.batches(names):
        total += sum(_spelt_out_bytes(batch[name]) for name in names)
        require_bounded(file, total)
        yield batch


def _spelt_out_bytes(values: pa.Array) -> int:
    """The size of the values, with an entry of a dictionary counted each time that it is used."""
    least = VALUE_BYTES * len(values)
    if pa.types.is_dictionary(values.type):
        with suppress(pa.ArrowNotImplementedError):  # its entries are no texts
            lengths = pc.binary_length(values.dictionary).take(values.indices)
            return max(pc.sum(lengths).as_py() or 0, least)
    if pa.types.is_string_view(values.type):  # as Polars writes; PyArrow 18 cannot measure it
        values = values.cast(pa.large_string())
    if pa.types.is_struct(values.type):
        return sum(map(_spelt_out_bytes, values.flatten()))
    if pa.types.is_map(values.type):
        return _spelt_out_bytes(values.values)
    is_list = hasattr(values.type, "value_field")
    return _spelt_out_bytes(values.flatten()) if is_list else max(values.nbytes, least)


@contextmanager
def source_of(file: InputFile, form: str) -> Iterator[pa.NativeFile]:
    """The file for PyArrow to seek in. PyArrow's errors become one that names the file."""
    is_plain = file.is_local and not file.packing
    try:
        with pa.memory_map(file.path) if is_plain else pa.BufferReader(file.read()) as source:
            yield source
    except pa.ArrowMemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"Cannot read {file.path} as {form} ({error}). Copy or write it again."
        ) from error


def picked(schema: pa.Schema, wanted: Wanted, file: InputFile) -> list[Found]:
    return wanted.pick_nested(((one.name, one.type) for one in schema), _inside, file.path)


def spark_type(kind: Any, name: str, where: str) -> T.DataType:
    """A struct loses the fields that Spark cannot read."""
    convert = partial(spark_type, name=name, where=where)
    if pa.types.is_dictionary(kind):
        return convert(kind.value_type)
    if pa.types.is_map(kind):
        return T.MapType(convert(kind.key_type), convert(kind.item_type))
    if hasattr(kind, "value_field"):  # a list of any layout
        return T.ArrayType(convert(kind.value_type))
    if pa.types.is_struct(kind):
        struct = T.StructType()
        for one in kind:
            with suppress(InputError):
                struct.add(one.name, convert(one.type))
        return struct
    if str(kind) in ("large_string", "string_view"):
        return T.StringType()
    try:
        return _TYPES.get(kind) or from_arrow_type(kind, prefer_timestamp_ntz=True)
    except TypeError as error:
        raise InputError(
            f"The column {name!r} of {where} holds {kind}, which Spark cannot read. "
            "Write it as strings."
        ) from error


def types_of(found: Sequence[Found], file: InputFile) -> list[T.DataType]:
    return [
        spark_type(kind, ".".join(path), file.path) if path else T.LongType()
        for path, kind in found
    ]


def _inside(kind: Any) -> Iterable[tuple[str | None, Any]]:
    if pa.types.is_map(kind):
        return [(None, kind.item_type)] * pa.types.is_string(kind.key_type)
    return [(one.name, one.type) for one in kind] if pa.types.is_struct(kind) else []


def _records(
    wanted: Wanted, types: Sequence[T.DataType], opener: Opener, file: InputFile
) -> Iterator[Record]:
    with opener(file) as opened:
        found, number = picked(opened.schema, wanted, file), 0
        for (path, kind), own, usual in zip(found, types_of(found, file), types, strict=True):
            if own != usual and not pa.types.is_null(kind):
                raise InputError(
                    f"{'.'.join(path)!r} holds {own.simpleString()} in {file.path}, and "
                    f"{usual.simpleString()} in the files beside it. Use one type."
                )
        for batch in bounded_batches(file, opened, top_columns(found)):
            for start in range(0, len(batch), _ROWS_AT_ONCE):
                rows = batch.slice(start, _ROWS_AT_ONCE)
                numbers = range(number + 1, (number := number + len(rows)) + 1)
                columns = (_values(rows, one.path) if one.path else numbers for one in found)
                yield from map(Record, numbers, zip(*columns, strict=True))


def _values(rows: pa.RecordBatch, path: tuple[str, ...]) -> list[Any]:
    column = rows[path[0]]
    for key in path[1:]:
        is_map = pa.types.is_map(column.type)
        column = pc.map_lookup(column, key, "first") if is_map else pc.struct_field(column, [key])
    return column.to_pylist()
