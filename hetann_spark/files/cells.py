"""Cells of CSV and TSV that cannot break their row or run as a formula, and the way back.

A cell that a spreadsheet would take for a formula gets an apostrophe in front. So does one that
would look like such a cell after the apostrophe is added, which keeps the rule reversible. CSV
then quotes as RFC 4180 has it; TSV writes tabs, line ends and backslashes with a backslash.

`Prose` often starts with a quote. It needs no apostrophe for that, and is quoted in TSV too.
"""

import re
from collections.abc import Iterable
from typing import Any

from pyspark.sql import Column
from pyspark.sql import functions as F

# A leading quote is guarded too: in TSV it would make a spreadsheet read on past the cell's end.
_RISKY = re.compile(r"""'*(?:[\t\r]|\s*[=+\-@"＝＋－＠])""")
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
# Spreadsheets in many countries split at semicolons, whatever the file is called.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}
_TO_ESCAPE = str.maketrans(_ESCAPES)
_UNESCAPED = {escape: character for character, escape in _ESCAPES.items()}


class Prose(str):
    """A kept column's value, as opposed to an id."""


def csv_line(values: Iterable[Any]) -> str:
    cells = map(_guarded, values)
    return ",".join(_quoted(one) if _NEEDS_QUOTES.search(one) else one for one in cells) + "\n"


def tsv_line(values: Iterable[Any]) -> str:
    cells = (_guarded(value).translate(_TO_ESCAPE) for value in values)
    return "\t".join(_quoted(one) if one.lstrip()[:1] == '"' else one for one in cells) + "\n"


def from_csv_cell(cell: str) -> str:
    """The true value of a cell that a CSV parser has already unquoted."""
    return cell[1:] if cell.startswith("'") and _is_risky(cell[1:]) else cell


def from_tsv_cell(cell: str) -> str:
    return from_csv_cell(re.sub(r"\\[\\tnr]", lambda escape: _UNESCAPED[escape[0]], cell))


def from_cells(cells: Column, form: str) -> Column:
    """Either of the two for a column that Spark has read. `form` is "csv" or "tsv"."""

    def unescaped(part: Column) -> Column:
        for escape, character in _UNESCAPED.items():
            part = F.replace(part, F.lit(escape), F.lit(character))
        return part

    if form == "tsv":
        cells = F.array_join(F.transform(F.split(cells, r"\\\\"), unescaped), "\\")
    is_guarded = cells.rlike(rf"(?U)^'(?!{_NUMBER.pattern}\z){_RISKY.pattern}")
    return F.when(is_guarded, F.regexp_replace(cells, "^'", "")).otherwise(cells)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _guarded(value: Any) -> str:
    text = "" if value is None else str(value)
    return "'" + text if _is_risky(text, _FORMULA if isinstance(value, Prose) else _RISKY) else text


def _is_risky(text: str, start: re.Pattern[str] = _RISKY) -> bool:
    return bool(start.match(text)) and not _NUMBER.fullmatch(text)
