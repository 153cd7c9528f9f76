"""From the lines of a CSV or TSV file to rows of cells, whether or not it uses quoting."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from hetann_spark.readers.stored import bounds
from hetann_spark.readers.wanted import ROW_NUMBER

# Files with these are often written without quoting. With commas and semicolons, quotes rule.
_SELDOM_QUOTED = "\t |"
_FENCE = re.compile(r"```\w*\s*")  # round a copied block of code; it would pass for a short row
_PROSE = re.compile(r"\S+\s+\S+\s+\S|.*[.!?:…。]\s*$")


@dataclass(frozen=True)
class Layout:
    """`skip` counts the lines before the first row. `picked` are the wanted cells' positions."""

    delimiter: str
    skip: int
    width: int
    picked: tuple[int, ...]
    header: tuple[str, ...] = ()
    is_padded: bool = False


Row = tuple[int, list[str], str | None]  # its first line, its cells and its problem


def csv_reader(lines: Iterable[str], delimiter: str, **dialect: Any) -> Any:
    csv.field_size_limit(bounds.MAX_DOCUMENT_BYTES)
    return csv.reader(lines, delimiter=delimiter, **dialect)


def trimmed(cells: list[str], width: int) -> list[str]:
    """Without the empty cells that spreadsheets add beyond the table."""
    while len(cells) > width and not cells[-1].strip():
        cells.pop()
    return cells


def split_rows(text: Iterable[str], layout: Layout) -> Iterator[Row]:
    """Empty lines are no rows. A row whose cells are all blank comes without any.

    A row that does not parse costs only its first line, so a stray quote swallows no other rows.
    """
    source, width = _Lines(text), layout.width
    last_id, was_short = "0", False
    for cells in strict_rows(source, layout):
        number, lines = source.end_row()
        problem = "has a quote that is not closed, or not doubled"
        if cells is not None:
            problem = f"has {len(cells)} cells where {width} are expected"
            if not any(cell.strip(" \t\xa0\x1a") for cell in cells):
                yield from [(number, [], None)] * bool(lines[0].strip(" \r\n"))
                continue
        if cells is None or len(cells) != width:
            if _FENCE.fullmatch(lines[0]):
                continue
            # Read the first line alone, if that gives a row or the quote swallowed other rows.
            alone = _unquoted(lines[0], layout) if layout.delimiter in "\t " else []
            has_rows_below = any(layout.delimiter in line for line in lines[1:])
            if cells is None or len(alone) == width or (alone and has_rows_below):
                cells, lines = alone, source.take_back(lines)
        elif ids := _ids_of_lines(lines, layout):
            if not _are_numbered_alike(ids) and layout.picked[0] != ROW_NUMBER:
                problem = (
                    f"has a quote that closes {len(lines) - 1} line(s) below, but each of "
                    "these lines could be a row too. Save the file as CSV or JSON Lines"
                )
                yield number, [], problem
                continue
            cells, lines = _unquoted(lines[0], layout), source.take_back(lines)
        if len(cells) == width or _lacks_only_empty_cells(cells, layout, last_id, was_short):
            last_id, was_short = cells[layout.picked[0]], len(cells) < width
            yield number, cells + [""] * (width - len(cells)), None
        else:
            yield number, [], f"{problem}: {source.take_back(lines)[0].rstrip()[:60]}"


def strict_rows(lines: Iterable[str], layout: Layout) -> Iterator[list[str] | None]:
    """The cells of each row, or None where its quoting is wrong."""
    reader = csv_reader(lines, layout.delimiter, skipinitialspace=layout.is_padded, strict=True)
    while True:
        try:
            yield from (trimmed(cells, layout.width) for cells in reader)
            return
        except csv.Error:
            yield None


def _unquoted(line: str, layout: Layout) -> list[str]:
    """The cells if a quote is an ordinary character, as it is in most TSV."""
    line = line.rstrip("\r\n")
    is_text_only = layout.width == 1 and layout.picked[0] == ROW_NUMBER
    return [line] if is_text_only else trimmed(line.split(layout.delimiter), layout.width)


def _lacks_only_empty_cells(
    cells: list[str], layout: Layout, last_id: str, was_short: bool
) -> bool:
    """Else the row is too long, or it is the rest of a text that broke the row above."""
    at = layout.picked[0]
    if not max(at, 0) < len(cells) < layout.width:
        return False
    if at == ROW_NUMBER:
        return True
    if len(cells) <= max(layout.picked[:2]):  # it has no text
        return _id_style(cells[at]) == _id_style(last_id)
    return not (was_short and _PROSE.match(cells[at]) and not _PROSE.match(last_id))


def _id_style(name: str) -> tuple[bool, ...]:
    return len(name.split()) > 1, bool(_PROSE.match(name)), bool(re.search(r"\d", name))


def _ids_of_lines(lines: list[str], layout: Layout) -> list[str]:
    """If each line of one quoted row has all cells and an id, and so could be a row: those ids."""
    if len(lines) == 1 or layout.width == 1 or layout.delimiter not in _SELDOM_QUOTED:
        return []
    rows = [_unquoted(line, layout) for line in lines if line.strip()]
    ids = [row[layout.picked[0]] if len(row) == layout.width else "" for row in rows]
    return ids if all(map(str.strip, ids)) else []


def _are_numbered_alike(ids: list[str]) -> bool:
    """Whether they differ only in their numbers, as no lines of a text would by chance."""
    return len({re.sub(r"\d+", "0", one) for one in ids}) == 1 and len(set(ids)) == len(ids)


class _Lines:
    """Lines for a CSV reader, with a way to take back all but the first of a row."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines, self._number = iter(lines), 1
        self._row: list[str] = []
        self._returned: list[str] = []  # the next line is the last

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        self._row.append(self._returned.pop() if self._returned else next(self._lines))
        return self._row[-1]

    def end_row(self) -> tuple[int, list[str]]:
        """The number of the row's first line, and its lines."""
        row, self._row = self._row, []
        self._number += len(row)
        return self._number - len(row), row

    def take_back(self, row: list[str]) -> list[str]:
        """Returns what is left of the row."""
        self._returned += row[:0:-1]
        self._number -= len(row) - 1
        return row[:1]
