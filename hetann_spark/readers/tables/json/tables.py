"""Whole tables inside one JSON value: pandas' orients, and lists under a key such as `data`."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from hetann_spark.errors import InputError
from hetann_spark.files.locations import some_of
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.json.items import Item, items_of, peeked
from hetann_spark.readers.wanted import ID, Wanted, plain_name

Rows = list[Any]

_ENCODER = json.JSONEncoder(ensure_ascii=False)
_DEEPEST = 4
_FEWEST_KEYS = 5  # of a mapping from ids to texts; fewer may be the fields of one row


def rows_of(
    file: InputFile, wanted: Wanted, lines: bool, encoding: str | None = None
) -> tuple[Iterator[Item], bool]:
    """The file's rows as objects, and whether they were taken out of tables."""
    first, items = peeked(items_of(file, lines, encoding))
    values, is_alone = [item.value for item in first], len(first) == 1
    objects = [value for value in values if isinstance(value, dict)]

    def rows_inside(item: Item) -> Iterator[Item]:
        if (rows := _rows_in(item.value, wanted, is_alone, file.path)) is None:
            yield item
        for row in rows or ():
            yield Item(item.line, _ENCODER.encode(row), row)

    are_rows = not is_alone and any(map(wanted.is_among, objects))
    tables = (_rows_in(one, wanted, is_alone, file.path) for one in objects)
    if not are_rows and any(table is not None for table in tables):
        return (row for item in items for row in rows_inside(item)), True
    if values and not objects and not lines and (names := _names_for(values, wanted)):
        return (item._replace(value=_named(item.value, names)) for item in items), False
    return items, False


def _rows_in(item: Any, wanted: Wanted, is_alone: bool, where: str) -> Rows | None:
    """The rows that it holds, or None if it is a row itself. `is_alone`: the file has no other."""
    if not isinstance(item, dict) or not item:
        return None
    if is_alone and (rows := _of_grid(item, wanted)) is not None:
        return rows
    if not is_alone and plain_name(wanted.names[0]) in map(plain_name, item):
        return None
    if wanted.is_among(item):
        return None
    if {"columns", "data"} <= item.keys() and _are_lists([item["columns"], item["data"]]):
        return _of_split(item, where)
    lists = dict(_lists_of_objects(item, ()))
    fitting = [path for path, rows in lists.items() if wanted.is_among(_keys(rows))]
    if len(fitting) > 1:
        raise InputError(
            f"{where} holds several lists of rows: {some_of(fitting)}. Save each to its own file."
        )
    if fitting or (is_alone and lists):
        return lists[fitting[0]] if fitting else max(lists.values(), key=len)
    is_mapping = len(item) >= _FEWEST_KEYS and all(isinstance(v, str | None) for v in item.values())
    if (
        is_alone
        and is_mapping
        and sum(not key.replace("_", "").isalpha() for key in item) > len(item) / 2
    ):
        return _indexed([{"text": value} for value in item.values()], list(item))
    return None


def _names_for(rows: Sequence[Any], wanted: Wanted) -> list[str] | None:
    """For rows that are bare texts or arrays of values. Of two, the longer is the text."""
    if all(isinstance(row, str | None) for row in rows):
        return ["text"]
    if not _are_lists(rows):
        return None
    width = max(map(len, rows))
    if width > 2 or any(name.isdigit() for name in wanted.names):
        return list(map(str, range(width)))
    first, last = (sum(len(str(row[at])) for row in rows if row) for at in (0, -1))
    is_turned = first > last and wanted.content != "categorical"
    return ["text"] if width < 2 else ["text", ID] if is_turned else [ID, "text"]


def _named(row: Any, names: list[str]) -> dict[str, Any] | None:
    values = row if isinstance(row, list) else [row]
    return dict(zip(names, values, strict=False)) if len(values) <= len(names) else None


def _of_grid(item: dict[str, Any], wanted: Wanted) -> Rows | None:
    """pandas' orients `columns` and `index`, and a list for each column."""
    values = list(item.values())
    if _are_lists(values) and len(set(map(len, values))) == 1:
        is_wrapped = any(_is_wrapper(one) and wanted.is_among(_keys(one)) for one in values)
        if not wanted.is_among(item) or is_wrapped:
            return None
        return [dict(zip(item, row, strict=True)) for row in zip(*values, strict=True)]
    if not all(isinstance(one, dict) and one.keys() == values[0].keys() for one in values):
        is_keyed = all(isinstance(one, dict) for one in values) and not wanted.is_among(item)
        return _indexed(values, list(item)) if is_keyed and wanted.is_among(_keys(values)) else None
    inner = list(values[0])
    if any(name.partition(".")[2] in inner for name in wanted.contents):
        return None  # one row, with a nested column
    if not wanted.is_among(item) and (wanted.is_among(inner) or len(item) > len(inner)):
        return _indexed(values, list(item))
    if not wanted.is_among(item) and any(_lists_of_objects(item, ())):
        return None
    return _indexed([{name: one[key] for name, one in item.items()} for key in inner], inner)


def _of_split(item: dict[str, Any], where: str) -> Rows:
    names, data = list(map(str, item["columns"])), item["data"]
    if all(isinstance(row, dict) for row in data):
        return data
    if not all(isinstance(row, list) and len(row) == len(names) for row in data):
        raise InputError(f"{where} has rows under `data` that do not fit its `columns`.")
    rows, index = [dict(zip(names, row, strict=True)) for row in data], item.get("index")
    return _indexed(rows, index) if isinstance(index, list) and len(index) == len(rows) else rows


def _indexed(rows: Rows, index: Sequence[Any]) -> Rows:
    """An index that is more than a count from 0 serves as the ids of rows that have none."""
    is_count = all(str(key) == str(at) for at, key in enumerate(index))
    if is_count or ID in map(plain_name, _keys(rows)):
        return rows
    return [{ID: key} | row for key, row in zip(index, rows, strict=True)]


def _lists_of_objects(item: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[str, Rows]]:
    for key, value in item.items():
        if _is_wrapper(value):
            yield ".".join((*path, key)), value
        elif isinstance(value, dict) and len(path) + 1 < _DEEPEST:
            yield from _lists_of_objects(value, (*path, key))


def _is_wrapper(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(one, dict) for one in value[:10])


def _are_lists(values: Sequence[Any]) -> bool:
    return all(isinstance(one, list) for one in values)


def _keys(rows: Rows) -> list[str]:
    return list(dict.fromkeys(key for row in rows[:100] if isinstance(row, dict) for key in row))
