"""From the lines of a CSV or TSV file to rows of cells, whether or not it uses quoting."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hetann_spark.readers.stored import bounds
from hetann_spark.readers.wanted import ROW_NUMBER

# Files with these are often written without quoting. With commas and semicolons, quotes rule.
_SELDOM_QUOTED = "\t |"
_FENCE = re.compile(r"```\w*\s*")  # round a copied block of code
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


def split_rows(lines: Iterable[str], layout: Layout) -> Iterator[Row]:
    """Empty lines are no rows. A row whose cells are all blank comes without any.

    A row that does not parse costs only its first line, so a stray quote swallows no other rows.
    """
    source, short = _Lines(lines), _ShortRows(layout)
    reader = strict_reader(source, layout)
    while True:
        number = source.start_row()
        try:
            cells = trimmed(next(reader), layout.width)
            problem = f"has {len(cells)} cells where {layout.width} are expected"
        except StopIteration:
            return
        except csv.Error:
            cells, problem = [], "has a quote that is not closed, or not doubled"
        else:
            if not any(cell.strip(" \t\xa0\x1a") for cell in cells):
                yield from [(number, [], None)] * bool(source.row[0].strip(" \r\n"))
                continue
        if len(cells) == layout.width and (apart := _rows_apart(source.row, layout)):
            if not _are_numbered_alike(apart, layout):
                problem = (
                    f"has a quote that closes {len(source.row) - 1} line(s) below, but each of "
                    "these lines could be a row too. Save the file as CSV or JSON Lines"
                )
                yield number, [], problem
                continue
            source.keep_first_line()
            cells = apart[0]
        elif len(cells) != layout.width:
            if _FENCE.fullmatch(source.row[0]):
                continue
            cells = _read_again(source, cells, layout)
        if short.allows(cells):
            yield number, cells + [""] * (layout.width - len(cells)), None
        else:
            yield number, [], f"{problem}: {source.keep_first_line().rstrip()[:60]}"


def strict_reader(lines: Iterable[str], layout: Layout, **dialect: Any) -> Iterator[list[str]]:
    csv.field_size_limit(2**31 - 1)
    return csv.reader(
        lines, delimiter=layout.delimiter, skipinitialspace=layout.is_padded, strict=True, **dialect
    )


def _read_again(source: "_Lines", cells: list[str], layout: Layout) -> list[str]:
    """For a row without the right number of cells: its first line alone, if that does better."""
    line, alone = source.row[0].rstrip("\r\n"), []
    if layout.delimiter in "\t ":  # most TSV has no quoting: a quote is just a character
        alone = trimmed(line.split(layout.delimiter), layout.width)
        alone = [line] if layout.width == 1 and layout.picked[0] == ROW_NUMBER else alone
    elif '\\"' in line:  # a backslash before a quote, in a file that mostly doubles them
        with suppress(csv.Error):
            alone = next(strict_reader([line], layout, escapechar="\\", doublequote=False))
    has_rows_below = any(layout.delimiter in one for one in source.row[1:])
    if len(alone) == layout.width or not cells or (alone and has_rows_below):
        source.keep_first_line()
        return alone
    return cells


class _ShortRows:
    """Tells a row that lacks its empty last cells from the rest of a text that broke its row."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._last_id, self._was_short = layout, "0", False

    def allows(self, cells: list[str]) -> bool:
        width, picked = self._layout.width, self._layout.picked
        if not max(picked[0], 0) < len(cells) <= width:
            return False
        name, is_short = cells[picked[0]], len(cells) < width
        if is_short and picked[0] != ROW_NUMBER:
            if len(cells) <= max(picked[:2]):
                if _manner(name) != _manner(self._last_id):
                    return False
            elif self._was_short and _PROSE.match(name) and not _PROSE.match(self._last_id):
                return False
        self._last_id, self._was_short = name, is_short
        return True


def _manner(name: str) -> tuple[bool, ...]:
    return len(name.split()) > 1, bool(_PROSE.match(name)), bool(re.search(r"\d", name))


def _rows_apart(lines: list[str], layout: Layout) -> list[list[str]]:
    """The lines of one quoted row as rows of their own, if each has all cells and an id."""
    if len(lines) == 1 or layout.width == 1 or layout.delimiter not in _SELDOM_QUOTED:
        return []
    split = (line.rstrip("\r\n").split(layout.delimiter) for line in lines if line.strip())
    rows = [trimmed(cells, layout.width) for cells in split]
    fits = all(len(row) == layout.width and row[layout.picked[0]].strip() for row in rows)
    return rows if fits else []


def _are_numbered_alike(rows: list[list[str]], layout: Layout) -> bool:
    """Whether their ids differ only in their numbers, as no lines of a text would by chance."""
    ids = [row[layout.picked[0]] for row in rows]
    are_alike = len({re.sub(r"\d+", "0", one) for one in ids}) == 1 and len(set(ids)) == len(ids)
    return are_alike or layout.picked[0] == ROW_NUMBER


def trimmed(cells: list[str], width: int) -> list[str]:
    """Without the empty cells that spreadsheets add beyond the table."""
    while len(cells) > width and not cells[-1].strip():
        cells.pop()
    return cells


class _Lines:
    """Lines for a CSV reader, with a way to take back all but the first of the current row."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self._returned: deque[str] = deque()
        self.row: list[str] = []
        self._number, self._size = 1, 0

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        if self._size > bounds.MAX_DOCUMENT_BYTES:
            raise csv.Error
        self.row.append(self._returned.popleft() if self._returned else next(self._lines))
        self._size += len(self.row[-1])
        return self.row[-1]

    def start_row(self) -> int:
        self._number += len(self.row)
        self.row, self._size = [], 0
        return self._number

    def keep_first_line(self) -> str:
        self._returned.extendleft(reversed(self.row[1:]))
        del self.row[1:]
        return self.row[0]
