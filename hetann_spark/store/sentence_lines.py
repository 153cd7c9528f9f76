"""A link of sentences as text: a line of JSON, a unit of TMX 1.4, or the lines of Moses' files."""

import html
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark._version import __version__
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS, printable

NUMBERS, TEXTS = ("left_sentences", "right_sentences"), ("left_text", "right_text")
ALIGNMENT, REASON = "alignment_probability", "reason"
METHOD, ALIGNED, MINED = "method", "aligned", "mined"
TMX_FOOT = "</body>\n</tmx>\n"

# What XML 1.0 forbids, and what any reader of lines may take for a line's end or a column's.
_UNSAFE = r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]+"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_FIRST_FIELDS = (*IDS, *NUMBERS, "probability", ALIGNMENT)

Codes = Mapping[str | None, Sequence[str]]  # of both sides, for each right language


def of_language(values: Mapping[Any, str | int]) -> Column:
    """The value for each link's right language, or the one for None."""
    if None in values:
        return F.lit(values[None])
    return F.create_map(*(F.lit(one) for both in values.items() for one in both))[
        F.col(RIGHT_LANGUAGE)
    ]


def json_line(links: DataFrame) -> Column:
    fields = (printable(one, "jsonl").alias(one.name) for one in links.schema)
    return F.to_json(F.struct(*fields), {"ignoreNullFields": "false"})


def moses_lines(links: DataFrame) -> list[Column]:
    """One for each side, and one that tells where they are from."""
    fields = (F.coalesce(one, F.lit("")) for one in _fields(links).values())
    return [*map(_text, TEXTS), F.concat_ws("\t", *fields)]


def tmx_head(codes: Codes) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n'
        f'<header creationtool="hetann-spark" creationtoolversion="{__version__}" '
        'segtype="sentence" o-tmf="hetann-spark" adminlang="en" '
        f'srclang="{next(iter(codes.values()))[0]}" datatype="plaintext"/>\n<body>\n'
    )


def tmx_unit(links: DataFrame, codes: Codes) -> Column:
    parts = [F.lit("<tu>\n")]
    for name, value in _fields(links).items():
        if name == ALIGNMENT:  # it tells a reader that `probability` is the judge's
            value = F.coalesce(value, F.lit(""))
        kind = html.escape(re.sub(f"{_UNSAFE}|[_ ]", "-", name))
        parts += [F.concat(F.lit(f'  <prop type="x-{kind}">'), _escaped(value), F.lit("</prop>\n"))]
    for side, name in enumerate(TEXTS):
        code = of_language({language: own[side] for language, own in codes.items()})
        parts += [F.lit('  <tuv xml:lang="'), code, F.lit('"><seg>')]
        parts += [_escaped(_text(name)), F.lit("</seg></tuv>\n")]
    return F.concat_ws("", *parts, F.lit("</tu>"))  # which leaves out a null, and so its prop


def _fields(links: DataFrame) -> dict[str, Column]:
    """All but the texts and their language, as strings that may be null."""
    fields = {}
    for name in dict.fromkeys([*_FIRST_FIELDS, *links.columns]):
        if name in NUMBERS:
            fields[name] = F.array_join(F.col(name).cast("array<string>"), " ")
        elif name in links.columns and name not in (*TEXTS, RIGHT_LANGUAGE):
            fields[name] = _plain(printable(links.schema[name], "tsv"))
    return fields


def _text(name: str) -> Column:
    return F.coalesce(_plain(F.col(name)), F.lit(""))


def _plain(value: Column) -> Column:
    return F.regexp_replace(value.cast("string"), _UNSAFE, " ")


def _escaped(text: Column) -> Column:
    for character, entity in _ESCAPES.items():
        text = F.replace(text, F.lit(character), F.lit(entity))
    return text
