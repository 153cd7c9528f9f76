"""Bring the sentences of test sets to the driver. A file that is misread would let them leak."""

import csv
import html
import io
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name
from hetann_spark.files.locations import locate
from hetann_spark.files.parquet_batches import row_batches
from hetann_spark.readers.sources import input_files
from hetann_spark.readers.stored.decoding import BOM, INVALID_BYTES, MARK_INVALID, is_damaged
from hetann_spark.readers.stored.foreign import binary_type
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.tables.delimited import likely_delimiter
from hetann_spark.readers.tables.delimited_cells import csv_reader

# Of all files together. Their hashes travel to every executor.
MOST_TEXTS, MOST_BYTES = 1_000_000, 256 << 20

_FORMS = "text with a sentence a line, TSV, CSV, JSON Lines, Parquet, TMX, or WMT's SGML or XML"
_ABOUT_THE_DATA = re.compile(r"(?i)(readme|licen[cs]e)(\.\w+)?")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')
_MARKUP = re.compile(r"(?i)\s*<(\?xml|!doctype|tmx|xliff|(src|ref|tst)set|dataset|doc|seg)\b")
# WMT's SGML has bare & and <, which no XML parser takes.
_SEGMENT = re.compile(r"(?is)<seg(?:\s[^<>]*)?(?<!/)>(.*?)(?=</?seg\b|\Z)")
# Within a segment of TMX: the original's formatting codes, and tags around text.
_INLINE = re.compile(
    r"<(bpt|ept|it|ph|ut)\b[^<>]*(?<!/)>[^<]*|</?(bpt|ept|it|ph|ut|hi|sub)\b[^<>]*>"
    r"|<!\[CDATA\[|\]\]>"
)
_CELL_END = re.compile(r"\t| \|\|\| ")
_FILLED = re.compile(r"\S")


def read_excluded(
    spark: SparkSession | None, names: Sequence[str], encoding: str | None
) -> list[str]:
    """The distinct texts of these files, folders or globs. Only remote ones need `spark`."""
    files = [file for name in names for file in _files(spark, name, encoding)]
    if sum(file.size for file in files) > MOST_BYTES:
        raise _too_much(max(files, key=lambda file: file.size))
    texts: dict[str, None] = {}
    room = MOST_BYTES
    for file in files:
        data, has_sentence = file.read(room + 1), False
        if (room := room - len(data)) < 0:
            raise _too_much(file)
        found = _parquet(file, data) if data.startswith(b"PAR1") else _texts(file, data)
        for text in filter(None, map(str.strip, found)):
            texts[text] = None
            has_sentence = has_sentence or any(map(str.isalpha, text))
            if len(texts) > MOST_TEXTS:
                raise _too_much(file)
        if not has_sentence:
            raise InputError(f"No sentence to exclude was found in {file.path}. Give {_FORMS}.")
    return list(texts)


def _files(spark: SparkSession | None, name: str, encoding: str | None) -> list[InputFile]:
    location = locate(spark, name)
    files = [] if location.table else input_files(spark, location, encoding)
    if not location.is_single_file:
        files = [one for one in files if not _ABOUT_THE_DATA.fullmatch(base_name(one.path))]
    if not files:
        raise InputError(f"{name} has no file with sentences to exclude. Give {_FORMS}.")
    return files


def _too_much(file: InputFile) -> InputError:
    return InputError(
        f"With {file.path}, there is more to exclude than the limit of {MOST_TEXTS:,} texts or "
        f"{MOST_BYTES >> 20} MB unpacked. Name only the test sets, and only in your languages."
    )


def _parquet(file: InputFile, data: bytes) -> Iterator[str]:
    try:
        size = 0
        for batch in row_batches(pq.ParquetFile(pa.BufferReader(data)), 1000):
            if (size := size + batch.nbytes) > MOST_BYTES:
                raise _too_much(file)
            yield from _strings(batch.to_pylist())
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{file.path} is damaged Parquet ({error}). Copy it again.") from None


def _texts(file: InputFile, data: bytes) -> Iterator[str]:
    if kind := binary_type(data):
        raise InputError(f"{file.path} is not text but {kind}. Unpack or convert it to {_FORMS}.")
    text, suffix = data.decode(file.encoding, MARK_INVALID).replace(BOM, ""), suffix_of(file.path)
    if is_damaged(text):
        line = next(at for at, one in enumerate(text.split("\n"), 1) if is_damaged(one))
        raise InputError(f"{file.path}, line {line} {INVALID_BYTES}.")
    if suffix in (".sgm", ".sgml", ".xml", ".tmx") or _MARKUP.match(text):
        yield from (html.unescape(_INLINE.sub("", one[1])) for one in _SEGMENT.finditer(text))
    elif suffix in (".json", ".jsonl", ".ndjson") or _JSON.match(text):
        yield from _json(file, text)
    elif suffix == ".csv":
        yield from _csv(file, text)
    else:
        is_table = 2 * len(_CELL_END.findall(text, 0, 100_000)) >= text.count("\n", 0, 100_000)
        for row in re.finditer(r"[^\r\n]+", text):
            yield from _CELL_END.split(row[0])
            if not is_table:  # a tab may have strayed into a sentence
                yield row[0]


def _json(file: InputFile, text: str) -> Iterator[str]:
    """One value, or one after the other."""
    decoder, at = json.JSONDecoder(strict=False), 0
    while start := _FILLED.search(text, at):
        try:
            value, at = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise InputError(
                f"{file.path}, line {error.lineno} is not valid JSON ({error.msg}). Mend it."
            ) from None
        yield from _strings(value)


def _csv(file: InputFile, text: str) -> Iterator[str]:
    delimiter, _ = likely_delimiter(file.head_lines[:1], ",;\t")
    rows = csv_reader(io.StringIO(text, newline=""), delimiter, strict=True)
    try:
        for row in rows:
            yield from row
    except csv.Error as error:
        raise InputError(
            f"{file.path}, line {rows.line_num} is not valid CSV ({error}). Mend its quotes."
        ) from None


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, tuple):  # an entry of a Parquet map
        yield from _strings(value[1])
    elif isinstance(value, dict | list):
        for one in value.values() if isinstance(value, dict) else value:
            yield from _strings(one)
