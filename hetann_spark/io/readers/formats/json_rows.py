"""JSON Lines, and JSON files that hold an array or a run of objects."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError
from hetann_spark.io.readers.columns import FILE, POSITION, PROBLEM, Wanted, is_utf8
from hetann_spark.io.readers.decoding import INVALID_BYTES, is_damaged
from hetann_spark.io.readers.input_file import MAX_DOCUMENT_BYTES, InputFile
from hetann_spark.io.readers.scans import (
    LINE,
    Record,
    are_many_and_small,
    line_position,
    parse_files,
    scan_lines,
)

_SNIFFED_FILES = 32
_MALFORMED = "is not one JSON object with values of the expected kinds: "
_BETWEEN_ITEMS = re.compile(r"[\s,\[\]]*")
_OPTIONS = {
    "columnNameOfCorruptRecord": "corrupt",
    "allowSingleQuotes": "false",
    "allowUnquotedControlChars": "true",
    "maxStringLen": str(2**31 - 1),  # the default refuses a text of 20 MB
}


class _Decimal(str):
    """A number with a point or an exponent, as it was spelt: `1e5` is not `100000.0`."""


_DECODER = json.JSONDecoder(parse_float=_Decimal, strict=False)


@dataclass(frozen=True)
class _Sample:
    """The keys under which a file has the wanted columns, and the first values of each."""

    keys: tuple[str, ...]
    values: list[list[Any]]

    @property
    def has_decimal_ids(self) -> bool:
        return any(isinstance(value, _Decimal) for value in self.values[0])


def read_json(
    spark: SparkSession, files: list[InputFile], wanted: Wanted, *, lines: bool
) -> tuple[DataFrame, bool]:
    """The raw rows, and whether the first ids are all integers."""
    samples = [_sample(file, wanted, lines) for file in files[:_SNIFFED_FILES]]
    found = [sample for sample in samples if sample]
    values = [
        [value for sample in found for value in sample.values[column]]
        for column in range(len(wanted.names))
    ]
    types = [T.StringType(), *(_content_type(column, wanted) for column in values[1:])]
    fields = [T.StructField(*field) for field in zip(wanted.fields, types, strict=True)]

    # Files by the keys that Spark is to read from them; None for those that Python parses.
    groups: dict[tuple[str, ...] | None, list[InputFile]] = defaultdict(list)
    for file, sample in zip(files, samples, strict=False):
        is_clean = sample and lines and file.suits_spark and not sample.has_decimal_ids
        groups[sample.keys if sample and is_clean else None].append(file)
    usual = max(groups, key=lambda keys: len(groups[keys]))
    for file in files[_SNIFFED_FILES:]:
        groups[usual if file.name_suits_spark else None].append(file)

    if are_many_and_small(files):
        groups = {None: files}
    parser = partial(parse_json, wanted=wanted, types=types, lines=lines)
    parts = [
        _scan(spark, group, keys, fields) if keys else parse_files(spark, group, parser, fields)
        for keys, group in groups.items()
    ]
    integer_ids = bool(values[0]) and all(type(value) is int for value in values[0])
    return reduce(lambda one, other: one.unionByName(other), parts), integer_ids


def parse_json(
    file: InputFile, wanted: Wanted, types: list[T.DataType], lines: bool
) -> Iterator[Record]:
    sample = _sample(file, wanted, lines)
    for line, text, item in _items(file.lines(), file.path, lines):
        if is_damaged(text):
            yield Record(line, problem=INVALID_BYTES)
            continue
        try:
            if sample is None or not isinstance(item, dict):
                raise TypeError
            values = zip(map(item.get, sample.keys), types, strict=True)
            yield Record(line, [_convert(value, kind) for value, kind in values])
        except TypeError:
            yield Record(line, problem=_MALFORMED + text.rstrip("\r\n")[:60])


def _scan(
    spark: SparkSession, files: list[InputFile], keys: tuple[str, ...], fields: list[T.StructField]
) -> DataFrame:
    by_key = {key: field.dataType for key, field in zip(keys, fields, strict=True)}
    item = T.StructType([T.StructField(*field) for field in by_key.items()])
    schema = T.StructType().add("item", item).add("end", "integer").add("corrupt", "string")
    # Spark stops at the end of a line's first object. Wrapped, anything after it is an error.
    wrapped = F.concat(F.lit('{"item":'), LINE, F.lit(',"end":1}'))
    parsed = scan_lines(spark, files).withColumn("json", F.from_json(wrapped, schema, _OPTIONS))
    line, result = F.col(LINE), F.col("json")
    is_whole = result["corrupt"].isNull() & result["item"].isNotNull() & result["end"].isNotNull()
    problem = F.when(~is_utf8(line), INVALID_BYTES).when(
        ~is_whole, F.concat(F.lit(_MALFORMED), F.substring(line, 1, 60))
    )
    # The first test spares nearly every line the second, which copies it.
    is_blank = ~line.startswith("{") & line.rlike(r"\A[ \t\x1a]*\z")
    rows = parsed.select(
        *(result["item"][key].alias(field.name) for key, field in zip(keys, fields, strict=True)),
        FILE,
        problem.alias(PROBLEM),
        is_blank.alias("blank"),
        "block",
        "order",
    )
    numbered = rows.withColumn(POSITION, line_position()).where(~F.col("blank"))
    return numbered.select(*(field.name for field in fields), FILE, POSITION, PROBLEM)


def _items(text: Iterable[str], path: str, lines: bool) -> Iterator[tuple[int, str, Any]]:
    """The line, the text and the value of each item. A malformed line has the value None."""
    if not lines:
        yield from _array_items("".join(text), path)
        return
    for number, line in enumerate(text, 1):
        if line.strip(" \t\x1a\r\n"):
            try:
                yield number, line, _DECODER.decode(line)
            except (ValueError, RecursionError):
                yield number, line, None


def _array_items(text: str, path: str) -> Iterator[tuple[int, str, Any]]:
    line, counted, end, depth = 1, 0, 0, 0
    while between := _BETWEEN_ITEMS.match(text, end):
        start = between.end()
        depth += between[0].count("[") - between[0].count("]")
        if start == len(text):
            break
        line, counted = line + text.count("\n", counted, start), start
        try:
            item, end = _DECODER.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON: {error}.") from error
        yield line, text[start:end], item
    if depth:
        raise InputError(f"{path} is not valid JSON: its array is not closed. Is it cut short?")


def _first_items(file: InputFile, lines: bool) -> list[Any]:
    """The items of the head, or of as much more as the first one takes."""
    items: list[Any] = []
    text, size = file.head_lines, len(file.head)
    while True:
        try:
            for _, _, item in _items(text, file.path, lines):
                items.append(item)
        except InputError:
            if not items:  # otherwise the text just ends in the middle of a later item
                start = file.read(4 * size) if size <= 2 * MAX_DOCUMENT_BYTES else b""
                if len(start) <= size:
                    raise
                text, size = [file.decoded(start)], len(start)
                continue
        return items


def _sample(file: InputFile, wanted: Wanted, lines: bool) -> _Sample | None:
    """None if the file starts with no items."""
    items = _first_items(file, lines)
    objects = [item for item in items if isinstance(item, dict)]
    if not objects:
        if items:
            start = "".join(file.head_lines[:5]).strip()[:60]
            raise InputError(
                f"{file.path} should hold JSON objects but starts with {start!r}. "
                "If it has another form, name that with --input-format or --right-input-format."
            )
        return None
    available = list(dict.fromkeys(key for item in objects for key in item))
    keys = tuple(available[at] for at in wanted.pick(available, file.path))
    return _Sample(
        keys, [[one[key] for one in objects if one.get(key) is not None] for key in keys]
    )


def _content_type(values: list[Any], wanted: Wanted) -> T.DataType:
    arrays = [value for value in values if isinstance(value, list)]
    if wanted.content == "features" and any(isinstance(value, dict) for value in values):
        return T.MapType(T.StringType(), T.StringType())  # refused with the other unfit types
    if wanted.content == "categorical" or 2 * len(arrays) <= len(values):
        return T.StringType()
    kinds = {type(element) for array in arrays for element in array} - {type(None)}
    if _Decimal in kinds and str not in kinds:
        return T.ArrayType(T.DoubleType())  # a dense vector, which is refused too
    fits = kinds == {int} and all(abs(one or 0) < 2**63 for array in arrays for one in array)
    return T.ArrayType(T.LongType() if fits else T.StringType())


def _convert(value: Any, kind: T.DataType) -> Any:
    """The value as Spark's parser would give it; TypeError where that would call it corrupt."""
    if value is None:
        return None
    if isinstance(kind, T.StringType):
        if isinstance(value, str):
            return str(value)
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if isinstance(kind, T.ArrayType) and isinstance(value, list):
        return [_convert(element, kind.elementType) for element in value]
    if isinstance(kind, T.LongType) and type(value) is int and -(2**63) <= value < 2**63:
        return value
    raise TypeError
