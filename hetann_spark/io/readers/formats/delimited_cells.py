"""From the lines of a CSV or TSV file to rows of cells, whether or not it uses quoting."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

# Files with these are often written without quoting. With commas and semicolons, quotes rule.
_SELDOM_QUOTED = "\t |"


@dataclass(frozen=True)
class Layout:
    """`skip` counts the lines before the first row. `picked` are the wanted cells' positions."""

    delimiter: str
    skip: int
    width: int
    picked: tuple[int, ...]
    header: tuple[str, ...] = ()
    is_padded: bool = False


def split_rows(lines: Iterable[str], layout: Layout) -> Iterator[tuple[int, list[str], str | None]]:
    """The first line, the cells and the problem of each row that is not blank.

    A row that does not parse costs only its first line, so a stray quote swallows no other rows.
    """
    csv.field_size_limit(2**31 - 1)
    source = _Lines(lines)
    parse = partial(
        csv.reader, delimiter=layout.delimiter, skipinitialspace=layout.is_padded, strict=True
    )
    reader = parse(source)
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
                continue
        if len(cells) == layout.width and (apart := _rows_apart(source.row, layout)):
            if not _are_numbered_alike([row[layout.picked[0]] for row in apart]):
                problem = (
                    f"has a quote that closes {len(source.row) - 1} line(s) below, but each of "
                    "these lines could be a row too. Save the file as CSV or JSON Lines"
                )
                yield number, [], problem
                continue
            source.keep_first_line()
            cells = apart[0]
        elif len(cells) != layout.width:
            line = source.keep_first_line().rstrip("\r\n")
            if layout.delimiter in "\t ":  # most TSV has no quoting: a quote is just a character
                cells = trimmed(line.split(layout.delimiter), layout.width)
            elif '\\"' in line:  # Spark's and MySQL's way to write a quote
                with suppress(csv.Error):
                    cells = next(parse([line], escapechar="\\", doublequote=False))
            if len(cells) != layout.width:
                yield number, [], f"{problem}: {line[:60]}"
                continue
        yield number, cells, None


def _rows_apart(lines: list[str], layout: Layout) -> list[list[str]]:
    """The lines of one quoted row as rows of their own, if each has all cells and an id."""
    if len(lines) == 1 or layout.width == 1 or layout.delimiter not in _SELDOM_QUOTED:
        return []
    split = (line.rstrip("\r\n").split(layout.delimiter) for line in lines if line.strip())
    rows = [trimmed(cells, layout.width) for cells in split]
    fits = all(len(row) == layout.width and row[layout.picked[0]].strip() for row in rows)
    return rows if fits else []


def _are_numbered_alike(ids: list[str]) -> bool:
    """Whether they differ only in their numbers, as no lines of a text would by chance."""
    return len({re.sub(r"\d+", "0", one) for one in ids}) == 1 and len(set(ids)) == len(ids)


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
        self._number = 1

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        self.row.append(self._returned.popleft() if self._returned else next(self._lines))
        return self.row[-1]

    def start_row(self) -> int:
        self._number += len(self.row)
        self.row = []
        return self._number

    def keep_first_line(self) -> str:
        self._returned.extendleft(reversed(self.row[1:]))
        del self.row[1:]
        return self.row[0]
