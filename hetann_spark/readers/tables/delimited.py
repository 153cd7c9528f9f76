"""CSV and TSV as spreadsheets, databases and people write them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, reduce

from pyspark.sql import DataFrame

from hetann_spark.errors import InputError
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.scans import Record, parse_files, string_fields
from hetann_spark.readers.stored.decoding import INVALID_BYTES, is_damaged
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.tables.delimited_cells import Layout, csv_reader, split_rows, trimmed
from hetann_spark.readers.tables.delimited_escapes import usual_lines
from hetann_spark.readers.tables.delimited_scan import scan_rows
from hetann_spark.readers.wanted import MissingColumnError, Wanted

DELIMITERS = "\t,;|"
HEADER_LINES = 50
# Below this size, parsing in one task is quicker than finding out whether Spark may split the file.
SPLIT_BYTES = 32 << 20

_NAME = re.compile(r"(\w[\w./()#-]*( [\w./()#-]+){0,2})?")

LayoutFinder = Callable[[InputFile], Layout | None]


def layout_finder(wanted: Wanted) -> LayoutFinder:
    """Files of pairs need no header, and have a way of their own."""
    return getattr(wanted, "find_layout", None) or partial(find_header, wanted=wanted)


def read_delimited(request: Request) -> Raw:
    spark, wanted, find = request.spark, request.wanted, layout_finder(request.wanted)
    find(request.files[0])  # a wrong column name is reported now, not as a bad row
    large: dict[Layout, list[InputFile]] = defaultdict(list)
    parsed: list[InputFile] = []
    for file in request.files:
        is_large = file.size > SPLIT_BYTES and file.suits_spark and file.packing != ".gz"
        layout = find(file) if is_large and not wanted.is_numbered else None
        is_plain = layout and layout.skip == bool(layout.header) and not layout.is_padded
        (large[layout] if layout and is_plain else parsed).append(file)
    parts: list[DataFrame] = []
    for layout, group in large.items():
        if (rows := scan_rows(spark, group, layout, wanted)) is None:
            parsed += group
        else:
            parts.append(rows)
    if parsed:
        parser = partial(parse_delimited, find=find)
        parts.append(parse_files(spark, parsed, parser, string_fields(wanted.fields)))
    return Raw(reduce(lambda one, other: one.unionByName(other), parts))


def find_header(file: InputFile, wanted: Wanted) -> Layout | None:
    """The first line that names the wanted columns, under any title. None for a blank file."""
    lines, needed = file.head_lines[:HEADER_LINES], wanted.required
    if not any(line.strip() for line in lines):
        return None
    for start in range(len(lines)):
        for delimiter in DELIMITERS:
            try:
                width = header_layout(file, start, delimiter, needed).width
            except InputError:
                continue
            # One name alone may also be a value. A title has fewer cells than the header.
            above = (_filled(line, delimiter) for line in lines[:start])
            if not wanted.is_numbered or all(cells < width for cells in above):
                return header_layout(file, start, delimiter, wanted)
    # Nothing fits, so complain about the line that looks most like a header.
    delimiter, width = likely_delimiter(lines, DELIMITERS)
    widths = (_filled(line, delimiter) for line in lines)
    start = next((at for at, found in enumerate(widths) if found >= min(width, 2)), 0)
    try:
        return header_layout(file, start, delimiter, wanted)
    except MissingColumnError as error:
        if not _is_header(split_line(lines[start], delimiter)):
            advice = (
                " If it has no header, add one, or pass --input-format lines to read whole lines."
            )
            error.args = (f"{error}{advice}",)
        raise


def header_layout(file: InputFile, start: int, delimiter: str, wanted: Wanted) -> Layout:
    """The layout if the header starts at this line; an InputError if it lacks a wanted column."""
    # A header cell may hold a line break, but a title's stray quote must not cost much.
    lines = [line[:100_000] for line in file.head_lines[start : start + 5]]
    is_padded = lines[0].count(delimiter + " ") == lines[0].count(delimiter) > 0
    reader = csv_reader(lines, delimiter, skipinitialspace=is_padded)
    header = trimmed(next(reader, []), 0)
    picked = tuple(wanted.pick(header, file.path))
    return Layout(delimiter, start + reader.line_num, len(header), picked, tuple(header), is_padded)


def likely_delimiter(lines: list[str], delimiters: str) -> tuple[str, int]:
    """The delimiter that cuts most lines into one number of cells, and that number."""
    best = (0, delimiters[0], 1)
    for delimiter in delimiters:
        widths = Counter(len(trimmed(split_line(line, delimiter), 0)) for line in lines)
        for width, count in widths.items():
            if width > 1 and count > best[0]:
                best = (count, delimiter, width)
    return best[1:]


def split_line(line: str, delimiter: str) -> list[str]:
    return next(csv_reader([line[:10_000]], delimiter, skipinitialspace=True), [])


def parse_delimited(file: InputFile, find: LayoutFinder) -> Iterator[Record]:
    layout, number = find(file), 0
    if layout is None:
        return
    for line, cells, problem in split_rows(usual_lines(file, layout), layout):
        if cells and tuple(cells) == layout.header:  # files joined with `cat` repeat it
            continue
        line, number = line + layout.skip, number + 1
        if problem:
            yield Record(line, problem=problem)
        elif cells:
            cells.append(str(number))
            values = [cells[at] for at in layout.picked]
            yield (
                Record(line, problem=INVALID_BYTES)
                if any(map(is_damaged, values))
                else Record(line, values)
            )


def _filled(line: str, delimiter: str) -> int:
    return sum(map(bool, split_line(line, delimiter)))


def _is_header(cells: list[str]) -> bool:
    return all(_NAME.fullmatch(one.strip()) and not one.strip().isdigit() for one in cells)


def _fits(file: InputFile, wanted: Wanted) -> bool:
    """Whether it is a table, even with other columns than the wanted ones, and not plain lines."""
    with suppress(InputError):
        return bool(layout_finder(wanted.required)(file))
    lines = [line[:100_000] for line in file.head_lines[:200] if line.strip()]
    for delimiter in DELIMITERS:
        rows = list(csv_reader(lines, delimiter, quotechar=None if delimiter == "\t" else '"'))
        if not rows or sum(map(bool, rows[0])) < 2:
            continue
        is_even = sum(len(row) == len(rows[0]) for row in rows) > 0.8 * len(rows)
        is_named = _is_header(rows[0]) and f"{delimiter} " not in lines[0]
        if (is_named and wanted.is_among(rows[0])) or (is_even and (is_named or delimiter == "\t")):
            return True
    return False


DELIMITED = Format(("csv", "tsv"), read_delimited, (".csv", ".tsv", ".tab", ".psv"), fits=_fits)
