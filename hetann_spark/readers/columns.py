"""Bring the rows of any reader to one shape.

Every reader gives raw rows: id, content_0 and so on in the types that it found, then `file`,
`position` (the line or row, from 1) and `problem`. `shape_rows` takes it from there.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import getitem
from typing import Any, cast

import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.core.features.hosts import site_name
from hetann_spark.errors import InputError
from hetann_spark.readers.wanted import ID as ID
from hetann_spark.readers.wanted import KEPT, Wanted

SIDES = ("left", "right")
ORIGIN, PROBLEM, FILE, POSITION = "origin", "problem", "file", "position"
GROUP, LANGUAGE = "group", "language"  # labels: further columns of strings, null where blank
LINKS = "links"  # a label too: the addresses that a page names as its translations, one a line
BLOCKS = "blocks"  # and the kind of each line of a page, as `core.prose.blocks` spells it
PLACE = "place"  # where a task finds the content by itself, if it can
# Metadata of a string id column: the file spelt the first ids as integers.
INTEGER_IDS = "hetann.integer_ids"
# Metadata of an id column: the ids are a crawl's URLs, and a page may have been fetched again.
CRAWLED = "hetann.crawled"
# Metadata of the language column: the input names none, so it is null until they are identified.
IDENTIFIED = "hetann.identified"
# Metadata of a kept column: the type that its first strings spell, and why the input lacks it.
SPELT_TYPE, LACKING = "hetann.spelt_type", "hetann.lacking"
DENSE = (
    "Features must be sparse, since only their presence counts, and dense embedding vectors have "
    "them all. Match on the text, or use a vector index such as Faiss."
)

# After a scheme any name will do, and without one it takes a dot.
_HOST = r"^(?:(?:[a-z][a-z0-9+.-]*:)?//(?:[^/?#@]*@)?|(?=[^/:?#\s]+\.[a-z]))([^/:?#\s]+)"
# In brackets, or codes with signs between them. A name such as `Chinese, Traditional` is no list.
_FIRST_OF_A_LIST = (
    r"""(?is)^(?:\[["'\s]*(?:__label__)?([^\]"',]*).*"""
    r"|(?:__label__)?([a-z]{2,3}(?:[-_]\w{2,8})*)(?:\s*[,;|].*)?)$"
)


def quoted(name: str) -> Column:
    """The column of exactly this name, dots and all."""
    return F.col("`" + name.replace("`", "``") + "`")


def content_names(rows: DataFrame) -> list[str]:
    return [name for name in rows.columns if name.startswith("content_")]


def whole_text(rows: DataFrame) -> Column:
    return F.concat_ws("\n\n", *content_names(rows))


def kept_names(rows: DataFrame) -> list[str]:
    """Of the kept columns, those that the input has."""
    own = (one for one in rows.schema if one.name.startswith(KEPT))
    return [one.name for one in own if LACKING not in one.metadata]


def with_spelt_types(stored: DataFrame, frame: DataFrame) -> DataFrame:
    """JSON's numbers are read as strings, and become numbers again if all of a column are."""
    kinds = {
        one.name: one.metadata[SPELT_TYPE] for one in frame.schema if SPELT_TYPE in one.metadata
    }
    if not kinds:
        return stored
    cast = {name: F.expr(f"TRY_CAST({name} AS {kind})") for name, kind in kinds.items()}
    same = (
        F.col(name).isNull()
        | (
            one.isNotNull()
            if kinds[name] == "double"
            else one.cast("string").eqNullSafe(F.col(name))
        )
        for name, one in cast.items()
    )
    (fits,) = stored.agg(*map(F.bool_and, same)).collect()
    return stored.withColumns(
        {name: cast[name] for name, ok in zip(cast, fits, strict=True) if ok is not False}
    )


def is_identified(rows: DataFrame) -> bool:
    return LANGUAGE in rows.columns and IDENTIFIED in rows.schema[LANGUAGE].metadata


def is_utf8(text: Column) -> Column:
    """Spark keeps a string's bytes as they came; only valid ones survive being encoded."""
    if hasattr(F, "is_valid_utf8"):  # from Spark 4 on, and several times quicker
        return F.is_valid_utf8(text)
    return text.cast("binary") == F.encode(text, "UTF-8")


def scanned_file() -> Column:
    """The path of the file that a scan's row comes from, as people write it."""
    path = F.url_decode(F.regexp_replace("_metadata.file_path", r"\+", "%2B"))
    return F.regexp_replace(path, "^file:(//)?", "")


def raw_rows(
    frame: DataFrame,
    wanted: Wanted,
    where: str,
    file: Column,
    position: Column | None = None,
    further: Sequence[Column] = (),
) -> DataFrame:
    """The raw rows of a frame that has named, typed columns."""
    names = frame.columns
    picked = wanted.pick_nested(((one.name, one.dataType) for one in frame.schema), _inside, where)
    renamed = dict(zip(names, names, strict=True))
    if len({name.lower() for name in names}) < len(names):  # Spark cannot tell `ID` from `id`
        frame = frame.toDF(*(f"column_{index}" for index in range(len(names))))
        renamed = dict(zip(names, frame.columns, strict=True))
    position = (F.lit(None) if position is None else position).cast("long")
    columns = (
        reduce(getitem, path[1:], quoted(renamed[path[0]])) if path else position
        for path, _ in picked
    )
    return frame.select(
        *(column.alias(name) for column, name in zip(columns, wanted.fields, strict=True)),
        file.alias(FILE),
        position.alias(POSITION),
        F.lit(None).cast("string").alias(PROBLEM),
        *further,
    )


def shape_rows(
    raw: DataFrame, wanted: Wanted, where: str, from_text: bool = False, is_crawl: bool = False
) -> DataFrame:
    """id, content_0 and so on, file, origin, problem. Readers of text have checked the bytes."""
    types = {field.name: field.dataType for field in raw.schema}
    if not isinstance(types[ID], T.AtomicType | T.NullType):
        raise InputError(
            f"The id column {wanted.names[0]!r} of {where} holds {types[ID].simpleString()}. "
            "Choose a column of strings or numbers with --id-column or --right-id-column."
        )
    content = [
        F.col(field)
        if field.startswith(KEPT)
        else _shaped(field, types[field], wanted, f"{name!r} of {where}").alias(field)
        for name, field in zip(wanted.names[1:], wanted.fields[1:], strict=True)
    ]
    invalid = [
        F.when(~is_utf8(F.col(field).cast("string")), f"column {name!r} is not valid UTF-8")
        for name, field in zip(wanted.names, wanted.fields, strict=True)
        if not from_text
        and not field.startswith(KEPT)
        and isinstance(types[field], T.StringType if field == ID else T.StringType | T.BinaryType)
    ]
    place = F.concat(F.lit("line " if from_text else "row "), F.col(POSITION).cast("string"))
    integer_ids = bool(raw.schema[ID].metadata.get(INTEGER_IDS))
    return raw.select(
        F.col(ID).alias(ID, metadata={INTEGER_IDS: integer_ids, CRAWLED: is_crawl}),
        *content,
        FILE,
        F.concat_ws(", ", FILE, place).alias(ORIGIN),
        F.coalesce(F.col(PROBLEM), *invalid).alias(PROBLEM),
        *{PLACE} & {*raw.columns},
    )


def host_of(url: Column) -> Column:
    """In lower case and without `www.`; null if there is none."""
    host = F.regexp_extract(F.lower(F.trim(url.cast("string"))), _HOST, 1)
    return F.when(host != "", F.regexp_replace(host, r"^www\.|\.$", ""))


def site_of(url: Column) -> Column:
    """The `site_name` of the URL's host; null if there is none."""

    def sites(hosts: pd.Series) -> pd.Series:
        names = {host: site_name(host) for host in hosts.dropna().unique()}
        return pd.Series(map(names.get, hosts), dtype=object)

    return cast(Any, F.pandas_udf)(sites, "string")(host_of(url))


def _inside(kind: T.DataType) -> Iterable[tuple[str | None, T.DataType]]:
    if isinstance(kind, T.MapType) and isinstance(kind.keyType, T.StringType):
        return [(None, kind.valueType)]
    return [(one.name, one.dataType) for one in kind] if isinstance(kind, T.StructType) else []


def _shaped(field: str, kind: T.DataType, wanted: Wanted, where: str) -> Column:
    if field not in wanted.further:
        return _content(F.col(field), kind, wanted.content, where)
    is_list = isinstance(kind, T.ArrayType) and isinstance(kind.elementType, T.StringType)
    if not (isinstance(kind, T.AtomicType | T.NullType) or (is_list and field == LANGUAGE)):
        raise InputError(f"The column {where} holds {kind.simpleString()}, not one {field} a row.")
    label = F.trim(F.col(field).cast("string"))
    if field == LANGUAGE:
        label = F.regexp_replace(label, _FIRST_OF_A_LIST, "$1$2")
    if isinstance(kind, T.FractionalType):  # as pandas stores integers with gaps
        label = F.regexp_replace(label, r"\.0+$|^NaN$", "")
    return F.when(label != "", F.lower(label) if field == LANGUAGE else label)


def _content(column: Column, kind: T.DataType, content: str, where: str) -> Column:
    element = kind.elementType if isinstance(kind, T.ArrayType) else None
    if content != "features":
        if isinstance(kind, T.AtomicType | T.NullType):
            return column.cast("string")
        if content == "text" and isinstance(element, T.StringType):
            return F.array_join(column, "\n")
        advice = "For ready features, name it with --features-column."
        if isinstance(kind, T.StructType | T.MapType):
            advice = "Name the field inside it with a dot, as in translation.de."
        raise InputError(f"The column {where} holds {kind.simpleString()}, not text. {advice}")
    if isinstance(kind, T.StringType):
        return F.array_remove(F.split(column, r"\s+"), "")
    if isinstance(element, T.StringType | T.IntegralType) or type(kind).__name__ == "VectorUDT":
        return column
    if isinstance(element or kind, T.NullType):
        return column.cast("array<string>")
    if isinstance(element, T.FractionalType):
        raise InputError(f"The column {where} holds dense vectors. {DENSE}")
    raise InputError(
        f"The column {where} holds {kind.simpleString()}. --features-column takes an array of "
        "strings or integers, a Spark ML vector, or a string of features with spaces between them."
    )
