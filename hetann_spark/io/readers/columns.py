"""Find the wanted columns under the names that people give them, and bring rows to one shape.

Every reader gives raw rows: id, content_0 and so on in the types that it found, then `file`,
`position` (the line or row, from 1) and `problem`. `shape_rows` takes it from there.
"""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError
from hetann_spark.io.fs.locations import some_of
from hetann_spark.io.readers.decoding import BOM

SIDES = ("left", "right")
ID, ORIGIN, PROBLEM, FILE, POSITION = "id", "origin", "problem", "file", "position"
GROUP, LANGUAGE = "group", "language"  # labels: further columns of strings, null where blank
PLACE = "place"  # where a task finds the content by itself, if it can
# Metadata of a string id column: the file spelt the first ids as integers.
INTEGER_IDS = "hetann.integer_ids"

# After a scheme any name will do, and without one it takes a dot.
_HOST = r"^(?:(?:[a-z][a-z0-9+.-]*:)?//(?:[^/?#@]*@)?|(?=[^/:?#\s]+\.[a-z]))([^/:?#\s]+)"
_FLAGS = {"features": "--features-column", "text": "--text-column or --right-text-column"}


@dataclass(frozen=True)
class Wanted:
    """The columns of the id, the content and the `labels`, in that order."""

    names: tuple[str, ...]
    content: str = "text"  # or "features" or "categorical"
    labels: tuple[str, ...] = ()

    @property
    def fields(self) -> list[str]:
        contents = len(self.names) - len(self.labels) - 1
        return [ID, *(f"content_{index}" for index in range(contents)), *self.labels]

    def pick(self, available: Sequence[str], where: str) -> list[int]:
        """The positions of the wanted columns among those that are there."""
        flags = ["--id-column or --right-id-column"]
        usual = _FLAGS.get(self.content, "the column settings")
        flags += [f"--{one}-column" if one in self.labels else usual for one in self.fields[1:]]
        return [
            _find(name, list(available), where, flag)
            for name, flag in zip(self.names, flags, strict=True)
        ]


def plain_name(name: str) -> str:
    """A column name without what people vary: case, accents' form, padding and word separators."""
    folded = unicodedata.normalize("NFKC", name).casefold().replace(BOM, "")
    return re.sub(r"[\s_-]+", "_", folded.strip())


def quoted(name: str) -> Column:
    """The column of exactly this name, dots and all."""
    return F.col("`" + name.replace("`", "``") + "`")


def content_names(rows: DataFrame) -> list[str]:
    return [name for name in rows.columns if name.startswith("content_")]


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
    picked = wanted.pick(names, where)
    if len({name.lower() for name in names}) < len(names):  # Spark cannot tell `ID` from `id`
        names = [f"column_{index}" for index in range(len(names))]
        frame = frame.toDF(*names)
    return frame.select(
        *(quoted(names[at]).alias(name) for at, name in zip(picked, wanted.fields, strict=True)),
        file.alias(FILE),
        (F.lit(None) if position is None else position).cast("long").alias(POSITION),
        F.lit(None).cast("string").alias(PROBLEM),
        *further,
    )


def shape_rows(
    raw: DataFrame, wanted: Wanted, where: str, from_text: bool = False, integer_ids: bool = False
) -> DataFrame:
    """id, content_0 and so on, file, origin, problem. Readers of text have checked the bytes."""
    types = {field.name: field.dataType for field in raw.schema}
    if not isinstance(types[ID], T.AtomicType | T.NullType):
        raise InputError(
            f"The id column {wanted.names[0]!r} of {where} holds {types[ID].simpleString()}. "
            "Choose a column of strings or numbers with --id-column or --right-id-column."
        )
    content = [
        _shaped(field, types[field], wanted, f"{name!r} of {where}").alias(field)
        for name, field in zip(wanted.names[1:], wanted.fields[1:], strict=True)
    ]
    invalid = [
        F.when(~is_utf8(F.col(field).cast("string")), f"column {name!r} is not valid UTF-8")
        for name, field in zip(wanted.names, wanted.fields, strict=True)
        if not from_text
        and isinstance(types[field], T.StringType if field == ID else T.StringType | T.BinaryType)
    ]
    place = F.concat(F.lit("line " if from_text else "row "), F.col(POSITION).cast("string"))
    return raw.select(
        F.col(ID).alias(ID, metadata={INTEGER_IDS: integer_ids}),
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


def _shaped(field: str, kind: T.DataType, wanted: Wanted, where: str) -> Column:
    if field not in wanted.labels:
        return _content(F.col(field), kind, wanted.content, where)
    if not isinstance(kind, T.AtomicType | T.NullType):
        raise InputError(f"The column {where} holds {kind.simpleString()}, not one {field} a row.")
    label = F.trim(F.col(field).cast("string"))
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
        raise InputError(
            f"The column {where} holds {kind.simpleString()}, not text. "
            "For ready features, name it with --features-column."
        )
    if isinstance(kind, T.StringType):
        return F.array_remove(F.split(column, r"\s+"), "")
    if isinstance(element, T.StringType | T.IntegralType) or type(kind).__name__ == "VectorUDT":
        return column
    if isinstance(element or kind, T.NullType):
        return column.cast("array<string>")
    raise InputError(
        f"The column {where} holds {kind.simpleString()}. --features-column takes an array of "
        "strings or integers, a Spark ML vector, or a string of features with spaces between them."
    )


def _find(name: str, available: list[str], where: str, flag: str) -> int:
    plain = [plain_name(one) for one in available]
    found = [at for at, one in enumerate(available) if one == name]
    found = found or [at for at, one in enumerate(plain) if one == plain_name(name)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{where} has several columns that could be {name!r}: "
            f"{some_of([available[at] for at in found])}. Rename one, or spell it out with {flag}."
        )
    near = difflib.get_close_matches(plain_name(name), plain, 1)
    hint = f" Did you mean {available[plain.index(near[0])]!r}?" if near else ""
    raise InputError(
        f"{where} has no column {name!r}. It has {some_of(available, 40)}.{hint} "
        f"Name the right one with {flag}."
    )
