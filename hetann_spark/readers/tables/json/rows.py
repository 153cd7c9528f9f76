"""From the values of a JSON file to rows: which keys are the columns, and of which types."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from typing import Any

from pyspark.sql import types as T

from hetann_spark.errors import InputError
from hetann_spark.readers.columns import ID, INTEGER_IDS, SPELT_TYPE
from hetann_spark.readers.format import Raw, Request
from hetann_spark.readers.scans import Record, are_many_and_small, parse_files
from hetann_spark.readers.stored.decoding import INVALID_BYTES, is_damaged
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.json.items import (
    Decimal,
    Item,
    fault_of,
    peeked,
    syntax_fault,
)
from hetann_spark.readers.tables.json.scan import Paths, can_scan, scan_rows
from hetann_spark.readers.tables.json.tables import rows_of
from hetann_spark.readers.wanted import KEPT, Found, Wanted, plain_name

_SAMPLED_FILES = 32
_SPELT = {(int,): "bigint", (bool,): "boolean", (Decimal,): "double", (Decimal, int): "double"}


def read_json(request: Request, lines: bool) -> Raw:
    spark, files, wanted = request.spark, request.files, request.wanted
    values: dict[str, list[Any]] = {field: [] for field in wanted.fields}
    # Files by the keys that Spark is to read from them; no keys for those that Python parses.
    groups: dict[Paths, list[InputFile]] = defaultdict(list)
    has_lines = lines
    for file in files[:_SAMPLED_FILES]:
        items, has_tables = rows_of(file, wanted, lines, file.head_encoding)
        found = _wanted_columns(peeked(items)[0], wanted, file)
        for own, column in zip(values.values(), found, strict=False):
            own += column.node or []
        # Spark would spell an id with a point in a way of its own.
        has_decimal_ids = bool(found) and Decimal in map(type, found[0].node or [])
        is_plain = lines and file.suits_spark and not has_tables and not has_decimal_ids
        groups[tuple(one.path for one in found) if is_plain else ()].append(file)
        has_lines &= not has_tables
    usual = max(groups, key=lambda paths: len(groups[paths]))
    for file in files[_SAMPLED_FILES:]:
        groups[usual if file.name_suits_spark else ()].append(file)
    if are_many_and_small(files):
        groups = {(): files}

    types = [
        _content_type(own, wanted) if field.startswith("content_") else T.StringType()
        for field, own in values.items()
    ]
    fields = [T.StructField(*field) for field in zip(wanted.fields, types, strict=True)]
    parser = partial(parse_json, wanted=wanted, types=types, lines=lines)
    parts = [
        scan_rows(spark, group, paths, fields)
        if paths and can_scan(paths, types)
        else parse_files(spark, group, parser, fields)
        for paths, group in groups.items()
    ]
    rows = reduce(lambda one, other: one.unionByName(other), parts)

    notes = []
    for name, (field, own) in zip(wanted.names, values.items(), strict=True):
        kinds = tuple(sorted(set(map(type, own)), key=lambda kind: kind.__name__))
        if field == ID and kinds == (int,):
            rows = rows.withMetadata(ID, {INTEGER_IDS: True})
        elif field.startswith(KEPT) and kinds in _SPELT:
            rows = rows.withMetadata(field, {SPELT_TYPE: _SPELT[kinds]})
        elif field.startswith("content_") and kinds == (dict,) and any(own):
            inner = next(key for one in own for key in one)
            notes.append(
                f"{name!r} of {request.location.name} holds objects, which are read whole. To "
                f"match on one field, name it as in {name}.{inner}."
            )
    return Raw(rows, notes, has_lines)


def parse_json(
    file: InputFile, wanted: Wanted, types: list[T.DataType], lines: bool
) -> Iterator[Record]:
    items, has_tables = rows_of(file, wanted, lines)
    first, items = peeked(items)
    paths = [one.path for one in _wanted_columns(first, wanted, file)]
    for count, (line, text, row) in enumerate(items, 1):
        number = line if lines and not has_tables else count
        if is_damaged(text):
            yield Record(line, problem=INVALID_BYTES)
            continue
        try:
            if not isinstance(row, dict):
                raise TypeError
            values = [
                _convert(reduce(_get, path, row), kind) if path else str(number)
                for path, kind in zip(paths, types, strict=True)
            ]
        except (TypeError, RecursionError):
            yield Record(line, problem=fault_of(text))
        else:
            yield Record(line, values)


def _get(row: Any, key: str) -> Any:
    if row is None:
        return None
    if not isinstance(row, dict):
        raise TypeError
    if (value := row.get(key)) is not None:
        return value
    return next((row[one] for one in row if plain_name(one) == plain_name(key)), None)


def _wanted_columns(first: list[Item], wanted: Wanted, file: InputFile) -> list[Found]:
    """Where a file's first rows, if any, have the wanted columns; and the values of each."""
    objects = [item.value for item in first if isinstance(item.value, dict)]
    if first and not objects:
        line, text, value = first[0]
        if isinstance(value, Exception):
            raise InputError(f"{file.path}, {syntax_fault(value, line)}")
        raise InputError(
            f"{file.path} should hold JSON objects but starts with {text[:60].strip()!r}. "
            "If it has another form, name that with --input-format or --right-input-format."
        )
    return wanted.pick_nested(_columns(objects), _columns, file.path) if objects else []


def _columns(values: Iterable[Any]) -> Iterable[tuple[str, list[Any]]]:
    """The keys of these objects, each with its values. Spellings that share no row are one key."""
    columns: dict[str, list[Any]] = {}
    spellings: dict[str, str] = {}
    for row in values:
        for key, value in row.items() if isinstance(row, dict) else ():
            if key not in columns:
                usual = spellings.setdefault(plain_name(key), key)
                key = key if usual in row else usual
            columns.setdefault(key, []).extend(() if value is None else (value,))
    return columns.items()


def _content_type(values: list[Any], wanted: Wanted) -> T.DataType:
    arrays = [value for value in values if isinstance(value, list)]
    if wanted.content == "features" and any(isinstance(value, dict) for value in values):
        return T.MapType(T.StringType(), T.StringType())  # refused with the other unfit types
    if wanted.content == "categorical" or 2 * len(arrays) <= len(values):
        return T.StringType()
    kinds = {type(element) for array in arrays for element in array} - {type(None)}
    if Decimal in kinds and str not in kinds:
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
