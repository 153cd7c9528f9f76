"""CSV and TSV as spreadsheets, databases and people write them."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, reduce
from itertools import islice

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.errors import InputError
from hetann_spark.io.readers.columns import FILE, POSITION, PROBLEM, Wanted, is_utf8
from hetann_spark.io.readers.decoding import INVALID_BYTES, is_damaged
from hetann_spark.io.readers.formats.delimited_cells import Layout, split_rows, trimmed
from hetann_spark.io.readers.input_file import InputFile
from hetann_spark.io.readers.scans import (
    LINE,
    Record,
    line_position,
    parse_files,
    scan_lines,
    string_fields,
)

DELIMITERS = "\t,;|"
HEADER_LINES = 50
# Below this size, parsing in one task is quicker than finding out whether Spark may split the file.
SPLIT_BYTES = 32 << 20

_QUOTED = '"(?:[^"]++|"")*+"'


LayoutFinder = Callable[[InputFile], Layout | None]


def read_delimited(
    spark: SparkSession, files: list[InputFile], wanted: Wanted, find: LayoutFinder
) -> DataFrame:
    find(files[0])  # a wrong column name is reported now, not as a bad row
    large: dict[Layout, list[InputFile]] = defaultdict(list)
    parsed: list[InputFile] = []
    for file in files:
        is_large = file.size > SPLIT_BYTES and file.suits_spark and file.packing != ".gz"
        layout = find(file) if is_large else None
        is_plain = layout and layout.skip == bool(layout.header) and not layout.is_padded
        (large[layout] if layout and is_plain else parsed).append(file)
    parts = []
    for layout, group in large.items():
        if (rows := _scan(spark, group, layout, wanted)) is None:
            parsed += group
        else:
            parts.append(rows)
    if parsed:
        parser = partial(parse_delimited, find=find)
        parts.append(parse_files(spark, parsed, parser, string_fields(wanted.fields)))
    return reduce(lambda one, other: one.unionByName(other), parts)


def find_header(file: InputFile, wanted: Wanted) -> Layout | None:
    """The first line that names the wanted columns, under any title. None for a blank file."""
    lines = file.head_lines[:HEADER_LINES]
    if not any(line.strip() for line in lines):
        return None
    for start in range(len(lines)):
        for delimiter in DELIMITERS:
            with suppress(InputError):
                return header_layout(file, start, delimiter, wanted)
    # Nothing fits, so complain about the line that looks most like a header.
    delimiter, width = likely_delimiter(lines, DELIMITERS)
    widths = (sum(map(bool, split_line(line, delimiter))) for line in lines)
    start = next((at for at, found in enumerate(widths) if found >= min(width, 2)), 0)
    return header_layout(file, start, delimiter, wanted)


def header_layout(file: InputFile, start: int, delimiter: str, wanted: Wanted) -> Layout:
    """The layout if the header starts at this line; an InputError if it lacks a wanted column."""
    # A header cell may hold a line break, but a title's stray quote must not cost much.
    lines = [line[:100_000] for line in file.head_lines[start : start + 5]]
    is_padded = lines[0].count(delimiter + " ") == lines[0].count(delimiter) > 0
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=is_padded)
    csv.field_size_limit(2**31 - 1)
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
    return next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])


def parse_delimited(file: InputFile, find: LayoutFinder) -> Iterator[Record]:
    layout = find(file)
    if layout is None:
        return
    for line, cells, problem in split_rows(islice(file.lines(), layout.skip, None), layout):
        line += layout.skip
        if problem:
            yield Record(line, problem=problem)
        elif any(map(is_damaged, values := [cells[at] for at in layout.picked])):
            yield Record(line, problem=INVALID_BYTES)
        elif tuple(cells) != layout.header:  # files joined with `cat` repeat it
            yield Record(line, values)


def _scan(
    spark: SparkSession, files: list[InputFile], layout: Layout, wanted: Wanted
) -> DataFrame | None:
    """Rows from Spark's splittable reader; None unless each line is one well-formed row."""
    delimiter = re.escape(layout.delimiter)
    cell = f'(?:{_QUOTED}|(?!")[^{delimiter}]*+)'
    lines, line = scan_lines(spark, files), F.col(LINE)
    is_blank = line.rlike(rf'\A(?:[{delimiter} \t\xa0\x1a]|""(?!"))*+\z')
    is_row = line.rlike(rf"\A{cell}(?:{delimiter}{cell}){{{layout.width - 1}}}\z")
    if not lines.where(~(is_utf8(line) & (is_row | is_blank))).select(FILE).isEmpty():
        return None

    def unquoted(text: Column) -> Column:
        inner = F.regexp_replace(text.substr(F.lit(2), F.length(text) - 2), '""', '"')
        return F.when(text.startswith('"'), inner).otherwise(text)

    dropped = is_blank
    if layout.header:
        names = (re.escape(name.replace('"', '""')) for name in layout.header)
        dropped |= line.rlike(r"\A" + delimiter.join(f'"?{name}"?' for name in names) + r"\z")
    cells = [
        F.regexp_extract(line, rf"\A(?:{cell}{delimiter}){{{at}}}({cell})", 1).alias(name)
        for at, name in zip(layout.picked, wanted.fields, strict=True)
    ]
    rows = lines.select(*cells, FILE, "block", "order", dropped.alias("dropped"))
    return (
        rows.withColumn(POSITION, line_position())
        .where(~F.col("dropped"))
        .select(
            *(unquoted(F.col(name)).alias(name) for name in wanted.fields),
            FILE,
            POSITION,
            F.lit(None).cast("string").alias(PROBLEM),
        )
    )
