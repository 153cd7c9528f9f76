"""From the values of a JSON file to rows: which keys are the columns, and of which types."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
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
    TOO_DEEP,
    Decimal,
    Item,
    fault_of,
    items_of,
)
from hetann_spark.readers.tables.json.scan import Paths, can_scan, scan_rows
from hetann_spark.readers.tables.json.tables import names_for, rows_in
from hetann_spark.readers.wanted import KEPT, Wanted, plain_name

_SNIFFED_FILES, _SNIFFED_CHARACTERS, _SNIFFED_ROWS = 32, 1 << 20, 10_000
_SPELT = {(int,): "bigint", (bool,): "boolean", (Decimal,): "double", (Decimal, int): "double"}


@dataclass(frozen=True)
class _Sample:
    """Where a file's rows have the wanted columns, and the first values of each."""

    paths: Paths
    values: list[list[Any]]
    has_tables: bool = False  # whether its items hold rows, and are none themselves
    is_alone: bool = False  # whether it has one item only
    names: list[str] | None = None  # of the values, if its rows have no keys

    @property
    def is_plain(self) -> bool:
        """Spark would spell an id with a point in a way of its own."""
        return not self.has_tables and not any(isinstance(one, Decimal) for one in self.values[0])


def read_json(request: Request, lines: bool) -> Raw:
    spark, files, wanted = request.spark, request.files, request.wanted
    samples = [_sample(file, wanted, lines) for file in files[:_SNIFFED_FILES]]
    found = [sample for sample in samples if sample]
    values = {
        field: [value for sample in found for value in sample.values[at]]
        for at, field in enumerate(wanted.fields)
    }
    types = [
        _content_type(own, wanted) if field.startswith("content_") else T.StringType()
        for field, own in values.items()
    ]
    fields = [T.StructField(*field) for field in zip(wanted.fields, types, strict=True)]

    # Files by the keys that Spark is to read from them; None for those that Python parses.
    groups: dict[Paths | None, list[InputFile]] = defaultdict(list)
    for file, sample in zip(files, samples, strict=False):
        is_clean = sample and lines and file.suits_spark and sample.is_plain
        groups[
            sample.paths if sample and is_clean and can_scan(sample.paths, types) else None
        ].append(file)
    usual = max(groups, key=lambda paths: len(groups[paths]))
    for file in files[_SNIFFED_FILES:]:
        groups[usual if file.name_suits_spark else None].append(file)
    if are_many_and_small(files):
        groups = {None: files}
    parser = partial(parse_json, wanted=wanted, types=types, lines=lines)
    parts = [
        scan_rows(spark, group, paths, fields)
        if paths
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
    return Raw(rows, notes, lines and not any(one.has_tables for one in found))


def parse_json(
    file: InputFile, wanted: Wanted, types: list[T.DataType], lines: bool
) -> Iterator[Record]:
    sample, number = _sample(file, wanted, lines), 0
    for line, text, item in items_of(file, lines):
        rows = None
        if sample and sample.has_tables:
            rows = rows_in(item, wanted, sample.is_alone, file.path)
        has_damage = is_damaged(text)
        for row in [item] if rows is None else rows:
            number = line if lines and not (sample and sample.has_tables) else number + 1
            try:
                values = _values(row, sample, types, number)
            except (TypeError, RecursionError):
                problem = fault_of(text if rows is None else str(row))
                yield Record(line, problem=INVALID_BYTES if has_damage else problem)
                continue
            if has_damage and (rows is None or any(is_damaged(str(one)) for one in values)):
                yield Record(line, problem=INVALID_BYTES)
            else:
                yield Record(line, values)


def _values(row: Any, sample: _Sample | None, types: list[T.DataType], number: int) -> list[Any]:
    """A TypeError if it is no row."""
    if sample and sample.names:
        row = _named(row, sample.names)
    if sample is None or not isinstance(row, dict):
        raise TypeError
    return [
        _convert(reduce(_get, path, row), kind) if path else str(number)
        for path, kind in zip(sample.paths, types, strict=True)
    ]


def _named(row: Any, names: list[str]) -> dict[str, Any] | None:
    values = row if isinstance(row, list) else [row]
    return dict(zip(names, values, strict=False)) if len(values) <= len(names) else None


def _get(row: Any, key: str) -> Any:
    if row is None:
        return None
    if not isinstance(row, dict):
        raise TypeError
    if (value := row.get(key)) is not None:
        return value
    return next((row[one] for one in row if plain_name(one) == plain_name(key)), None)


def _first_items(file: InputFile, lines: bool) -> tuple[list[Item], bool]:
    """Those of about the first megabyte, and whether there is only one."""
    items: list[Item] = []
    size = 0
    for item in items_of(file, lines, file.head_encoding):
        items.append(item)
        if (size := size + len(item.text)) > _SNIFFED_CHARACTERS and len(items) > 1:
            break
    return items, len(items) == 1


def _sample(file: InputFile, wanted: Wanted, lines: bool) -> _Sample | None:
    """None if the file starts with no rows."""
    items, is_alone = _first_items(file, lines)
    rows, names = [item.value for item in items], None
    objects = [row for row in rows if isinstance(row, dict)]
    has_rows = not is_alone and any(map(wanted.is_among, objects))
    tables = [] if has_rows else [rows_in(one, wanted, is_alone, file.path) for one in objects]
    if has_tables := any(one is not None for one in tables):
        rows = [row for one in tables for row in (one or [])[:_SNIFFED_ROWS]]
    elif rows and not objects and not lines and (names := names_for(rows, wanted)):
        rows = [_named(row, names) for row in rows]
    objects = [row for row in rows if isinstance(row, dict)]
    if not objects:
        if rows:
            raise InputError(_no_objects(file, items[0]))
        return _Sample((), [[] for _ in wanted.names], True, is_alone) if has_tables else None
    found = wanted.pick_nested(_columns(objects), _columns, file.path)
    values = [one.node or [] for one in found]
    return _Sample(tuple(one.path for one in found), values, has_tables, is_alone, names)


def _no_objects(file: InputFile, first: Item) -> str:
    start = first.text[:60].strip()
    if fault_of(first.text) == TOO_DEEP:
        return f"{file.path}, line {first.line} {TOO_DEEP}."
    if first.text.startswith("{") and first.value is None:
        return f"{file.path}, line {first.line} is not valid JSON: {start!r}. Is it cut short?"
    return (
        f"{file.path} should hold JSON objects but starts with {start!r}. "
        "If it has another form, name that with --input-format or --right-input-format."
    )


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
