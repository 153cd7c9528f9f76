"""JSON Lines, and JSON files that hold an array, a run of objects or a whole table."""

import re
from functools import partial

from hetann_spark.readers.format import Format
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.tables.json.items import items_of
from hetann_spark.readers.tables.json.rows import read_json
from hetann_spark.readers.wanted import Wanted

_OBJECTS, _VALUES = re.compile(r"\s*\[\s*(\{|\]\s*$)"), re.compile(r'\s*\[\s*("|\[\s*["\d{-])')
_SUFFIXES = (".jsonl", ".ndjson", ".json")


def first_keys(file: InputFile) -> set[str]:
    """Of the first row, if the file is JSON Lines."""
    if _is_lines(file):
        for item in items_of(file, True, file.head_encoding):
            return set(item.value) if isinstance(item.value, dict) else set()
    return set()


def _is_lines(file: InputFile, wanted: Wanted | None = None) -> bool:
    lines = _first_lines(file)
    is_one_a_line = any(line.startswith("{") and line.endswith("}") for line in lines)
    return _starts_object(lines) and (is_one_a_line or len(lines) == 1)


def _is_json(file: InputFile, wanted: Wanted) -> bool:
    lines = _first_lines(file)
    start = "".join(line[:1000] for line in lines)
    if _VALUES.match(start):  # as a text may start too
        return suffix_of(file.path) in _SUFFIXES or file.head_lines[-1].rstrip().endswith("]")
    return _starts_object(lines) or bool(_OBJECTS.match(start))


def _first_lines(file: InputFile) -> list[str]:
    return [line.rstrip() for line in file.head_lines[:50] if line.strip()]


def _starts_object(lines: list[str]) -> bool:
    return bool(re.match(r'\s*\{\s*["}]', "".join(line[:1000] for line in lines)))


JSON_LINES = Format(
    ("jsonl",),
    partial(read_json, lines=True),
    _SUFFIXES,
    fits=_is_lines,
    overrules_suffix=True,
)
JSON = Format(("json",), partial(read_json, lines=False), fits=_is_json, overrules_suffix=True)
