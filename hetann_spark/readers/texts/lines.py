"""One document a line: the text alone, or as in the BUCC shared task an id, a tab and the text."""

import re
from collections.abc import Iterator
from functools import partial

from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.scans import Record
from hetann_spark.readers.stored.decoding import INVALID_BYTES, is_damaged
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.texts.documents import read_texts
from hetann_spark.readers.wanted import Wanted, plain_name

_NEARLY_ALL = 0.9
_HEADER_WORD = re.compile(
    r"(.*_)?((doc|p|q|u)?id|key|url|name|index|text|body|content|sentence|title|description)"
)


def parse_lines(file: InputFile, has_ids: bool = False) -> Iterator[Record]:
    # A stray carriage return must not shift the numbers against those of `wc` and `sed`.
    end = "\r" if b"\r" in file.head and b"\n" not in file.head else "\n"
    for number, line in enumerate(file.lines(end), 1):
        if not line.strip(" \t\r\n\x1a"):
            continue
        text = line.rstrip("\r\n")
        name, tab, rest = text.partition("\t")
        if is_damaged(text):
            yield Record(number, problem=INVALID_BYTES)
        elif not has_ids:
            yield Record(number, [number, text])
        elif tab:
            yield Record(number, [name, rest])
        else:
            yield Record(number, problem=f"has no tab after its id: {text[:60]}")


def _read(request: Request, has_ids: bool) -> Raw:
    return read_texts(request, partial(parse_lines, has_ids=has_ids), has_numbers=not has_ids)


def _has_ids(file: InputFile, wanted: Wanted) -> bool:
    lines = [line.rstrip("\r\n") for line in file.head_lines[:200] if line.strip()]
    rows = [line.split("\t") for line in lines if "\t" in line]
    ids = {row[0] for row in rows if len(row) == 2 and len(row[0].split()) == 1}
    return len(ids) > _NEARLY_ALL * len(lines) and not _starts_with_header(rows, wanted)


def _starts_with_header(rows: list[list[str]], wanted: Wanted) -> bool:
    if wanted.is_among(rows[0]) or any(_names(row, wanted) for row in rows):
        return True
    (name, text, *_), rest = rows[0], rows[1:]
    numbered = sum(bool(re.search(r"\d", row[0])) for row in rest)
    stands_out = not re.search(r"\d", name) and numbered > _NEARLY_ALL * len(rest)
    return len(text.split()) <= 3 and (stands_out or bool(_HEADER_WORD.fullmatch(plain_name(name))))


def _names(row: list[str], wanted: Wanted) -> bool:
    return wanted.is_among(row) and plain_name(wanted.names[0]) in map(plain_name, row)


BUCC = Format(
    ("bucc",), partial(_read, has_ids=True), fits=_has_ids, has_columns=False, overrules_suffix=True
)
LINES = Format(("lines",), partial(_read, has_ids=False), has_columns=False, is_numbered=True)
