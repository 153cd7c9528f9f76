"""Write the links of sentences: as a table, as TMX 1.4, or as the files of Moses and OPUS."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any
from xml.sax.saxutils import escape

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark._version import __version__
from hetann_spark.io.fs.base import join
from hetann_spark.io.fs.resolve import filesystem
from hetann_spark.io.output.trace import RIGHT_LANGUAGE
from hetann_spark.io.output.writers import IDS, chunks, in_parts, write_rows

SENTENCES = "sentences"
NUMBERS = "left_sentences", "right_sentences"

# What XML 1.0 forbids, and what any reader of lines may take for a line's end or a column's.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]+")
_PROPERTIES = "x-left-id", "x-right-id", "x-left-sentences", "x-right-sentences", "x-probability"

Codes = Mapping[str | None, Sequence[str]]  # of both sides, for each right language


def link_order(links: DataFrame) -> list[Column]:
    """That of the texts, for each language."""
    first = [F.col(RIGHT_LANGUAGE)] * (RIGHT_LANGUAGE in links.columns)
    return [*first, *map(F.col, IDS), F.col(NUMBERS[0])[0]]


def write_sentences(links: DataFrame, folder: str, format: str, codes: Codes) -> list[str]:
    """Returns the names of what it wrote."""
    if format == "moses":
        return [name for own in _named(codes) for name in _write_moses(links, folder, *own)]
    if format == "tmx":
        return [_write_tmx(links, folder, codes)]
    if format == "parquet":
        links = links.orderBy(*link_order(links))
    return [write_rows(links, link_order(links), folder, SENTENCES, format)]


def _as_text(links: DataFrame) -> DataFrame:
    """The two texts, the values of `_PROPERTIES`, and the language."""
    ids = (F.col(name).cast("string") for name in IDS)
    numbers = (F.array_join(F.col(name).cast("array<string>"), " ") for name in NUMBERS)
    language = F.col(RIGHT_LANGUAGE) if RIGHT_LANGUAGE in links.columns else F.lit("")
    ordered = links.orderBy(*link_order(links))
    return ordered.select("left_text", "right_text", *ids, *numbers, "probability", language)


def _write_tmx(links: DataFrame, folder: str, codes: Codes) -> str:
    name, source = f"{SENTENCES}.tmx", next(iter(codes.values()))[0]
    head = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n'
        f'<header creationtool="hetann-spark" creationtoolversion="{__version__}" '
        f'segtype="sentence" o-tmf="hetann-spark" adminlang="en" srclang="{source}" '
        'datatype="plaintext"/>\n<body>\n'
    )
    with in_parts(_as_text(links), path := join(folder, name)) as batches:
        body = chunks(batches(), partial(_unit, codes))
        whole = chain([head.encode()], body, [b"</body>\n</tmx>\n"])
        filesystem(links.sparkSession, path).write_chunks(path, whole)
    return name


def _unit(codes: Codes, row: Sequence[Any]) -> str:
    left, right, *values = (escape(_plain(one)) for one in row[:-1])
    properties = zip(_PROPERTIES, values, strict=True)
    variants = zip(codes[row[-1] or None], (left, right), strict=True)
    return (
        "<tu>\n"
        + "".join(f'  <prop type="{name}">{value}</prop>\n' for name, value in properties)
        + "".join(f'  <tuv xml:lang="{code}"><seg>{text}</seg></tuv>\n' for code, text in variants)
        + "</tu>\n"
    )


def _named(codes: Codes) -> Iterator[tuple[str | None, str, str]]:
    """Each language with the two endings of its files, which must differ from all others."""
    taken = {"ids"}
    for number, (language, (left, right)) in enumerate(codes.items(), 1):
        if left == right or {left, right} & {"ids"} or right in taken:
            left, right = "left", "right" + f"{number}" * (len(codes) > 1)
        taken.add(right)
        yield language, left, right


def _write_moses(
    links: DataFrame, folder: str, language: str | None, left: str, right: str
) -> list[str]:
    """A file for each side, and one that tells where each line is from."""
    own = links.where(F.col(RIGHT_LANGUAGE) == language) if language else links
    names = [f"{SENTENCES}.{left}-{right}.{ending}" for ending in (left, right, "ids")]
    with in_parts(_as_text(own), join(folder, names[0])) as batches:
        for name, columns in zip(names, ([0], [1], [2, 3, 4, 5, 6]), strict=True):
            lines = chunks(_only(batches(), columns), _line)
            filesystem(links.sparkSession, folder).write_chunks(join(folder, name), lines)
    return names


def _only(batches: Iterable[pa.RecordBatch], columns: list[int]) -> Iterator[pa.RecordBatch]:
    return (one.select(columns) for one in batches)


def _line(values: Sequence[Any]) -> str:
    return "\t".join(map(_plain, values)) + "\n"


def _plain(value: Any) -> str:
    return _UNSAFE.sub(" ", str(value))
