"""Corpora with columns: which of them hold the texts, and their rows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name
from hetann_spark.files.cells import from_cells
from hetann_spark.files.locations import Location, some_of
from hetann_spark.readers.columns import (
    FILE,
    ID,
    LANGUAGE,
    POSITION,
    PROBLEM,
    content_names,
    kept_names,
    raw_rows,
    shape_rows,
)
from hetann_spark.readers.corpora.languages import SIDE_WORDS, language_named, languages_in
from hetann_spark.readers.corpora.part import (
    LABELS,
    OWN,
    SAMPLED_ROWS,
    TEXTS,
    Part,
    Reading,
    Sample,
    part_rows,
)
from hetann_spark.readers.format import Format, Request
from hetann_spark.readers.registry import DELIMITED, JSON_LINES, XLSX
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.wanted import KEPT, Wanted, plain_name
from hetann_spark.settings.declared import Settings

_TRANSLATION = "translation"
_NO_MAP = (
    "does not hold a text for each of several languages. Name the columns of the two texts with "
    "--text-column and --right-text-column"
)
_NO_ID = "#row"  # in place of the id's column, since rows are numbered
# Fields that are named like kept ones, and so are read in whatever type they have.
_WHOLE, _OWN = f"{KEPT}translation", {name: f"{KEPT}{name}" for name in OWN}
_BUCKETS = 1024

Sides = list[tuple[str, ...]]  # the columns of each text; none if `translation` is read whole


def names_columns(settings: Settings) -> bool:
    return settings.text_column != ("text",) or bool(settings.right_text_column)


def text_columns(available: Iterable[str], settings: Settings) -> Sides | None:
    """None if these are not the columns of a corpus."""
    plain = {plain_name(one): one.strip() for one in available}
    left = ("left_text",) if settings.text_column == ("text",) else settings.text_column
    right = settings.right_text_column or ("right_text",)
    for sides in ([left, right], [("text",), right]):
        if all(plain_name(name) in plain for side in sides for name in side):
            return sides
    if names_columns(settings):
        return None
    inner = [one for key, one in plain.items() if key.startswith(f"{_TRANSLATION}.")]
    codes = [one for one in plain.values() if language_named(one)]
    codes = surer if len(surer := [one for one in codes if one.lower() != "id"]) > 1 else codes
    codes = surer if len(surer := [one for one in codes if one.lower() != "no"]) > 1 else codes
    if len(inner) > 1 or (len(codes) > 1 and _TRANSLATION not in plain):
        return [(one,) for one in (inner if len(inner) > 1 else codes)]
    if words := next((pair for pair in SIDE_WORDS if {*pair} <= plain.keys()), None):
        return [(one,) for one in words]
    return [] if _TRANSLATION in plain else None


class _Seen(Exception):
    """Ends the reading once the names of the columns are known."""


@dataclass(frozen=True)
class _Probe(Wanted):
    """Makes any reader of tables look for the columns of a corpus, and tell all that it has."""

    settings: Settings | None = None

    def is_among(self, columns: Iterable[str]) -> bool:
        assert self.settings
        own, named = list(columns), (*self.settings.text_column, *self.settings.right_text_column)
        is_inside = any("." in name and Wanted((ID, name)).is_among(own) for name in named)
        return is_inside or text_columns(own, self.settings) is not None

    def pick(self, available: Sequence[str], where: str) -> list[int]:
        assert self.settings
        if text_columns(available, self.settings) is None:
            named = [*self.settings.text_column, *self.settings.right_text_column]
            usual = "left_text and right_text, two that are named like en and de, or translation"
            raise InputError(
                f"{where} lacks the columns of the two texts: "
                f"{some_of(named) if names_columns(self.settings) else usual}. It has "
                f"{some_of(list(available), 40)}. Name the right ones with --text-column and "
                "--right-text-column."
            )
        raise _Seen(*available)


def _columns(read: Callable[[Wanted], object], settings: Settings) -> Sequence[str]:
    """All that an input has, and none if it is empty. A map shows only keys that are asked for."""
    asked = (*settings.text_column, *settings.right_text_column, *settings.keep_columns)
    names = (_NO_ID, f"{_TRANSLATION}.en", *asked)
    try:
        read(_Probe(names, is_numbered=True, settings=settings))
    except _Seen as seen:
        return seen.args
    return ()


def _wanted(sides: Sides, available: Sequence[str], settings: Settings) -> Wanted:
    plain = set(map(plain_name, available))
    further = {f"{KEPT}{at}": name for at, name in enumerate(settings.keep_columns)}
    if {*OWN[:4]} <= plain:
        further |= {field: name for name, field in _OWN.items()}
    if not sides:
        further[_WHOLE] = _TRANSLATION
    elif len(sides) == 2:
        further[LANGUAGE] = settings.language_column or "right_language"
    had = {field: name for field, name in further.items() if plain_name(name) in plain}
    if settings.language_column and LANGUAGE in further and not all(_languages(sides)):
        had[LANGUAGE] = settings.language_column  # so that its absence is an error
    contents = [name for side in sides for name in side]
    return replace(Wanted.of(_NO_ID, contents, "text", had), is_numbered=True)


def _languages(sides: Sides) -> list[str]:
    return [language_named(side[0].rpartition(".")[2]) for side in sides]


def file_part(reading: Reading, files: list[InputFile], form: Format) -> Part | None:
    """The files are shards of one table. None if the first is blank."""
    first, settings = files[0], reading.settings
    request = partial(Request, reading.spark, Location(first.path, []), memo={})
    available = _columns(lambda probe: form.read(request([first], probe)), settings)
    if (sides := text_columns(available, settings)) is None:
        return None
    keys = _languages(sides)
    is_nested = all(keys) and all(side[0].startswith(f"{_TRANSLATION}.") for side in sides)
    if form is JSON_LINES and is_nested and first.head_lines[1:] and not names_columns(settings):
        sides = []  # its keys may vary from row to row
    wanted, raw = _wanted(sides, available, settings), None
    if form is JSON_LINES:  # Spark's quicker parser needs an id, and any column will do
        names = (wanted.names[1], *wanted.names[1:])
        raw = form.read(request(files, replace(wanted, names=names, is_numbered=False)))
    if raw and raw.has_lines:
        rows = raw.rows.withColumn(ID, F.col(POSITION))
    else:
        raw = form.read(request(files, wanted))
        rows = raw.rows.withColumn(ID, F.coalesce(F.col(ID).cast("long"), POSITION))
    reading.notes.extend(raw.notes if form is XLSX else ())
    rows = shape_rows(rows, wanted, first.path, form.is_text)
    if form is DELIMITED and _OWN[OWN[0]] in rows.columns:
        kind = "csv" if suffix_of(first.path) == ".csv" else "tsv"
        escaped = [*content_names(rows), *kept_names(rows)]
        rows = rows.withColumns({name: from_cells(F.col(name), kind) for name in escaped})
    named = keys if any(keys) else languages_in(base_name(first.path)) or keys
    return _part(first.path, rows, sides, named, reading.short_name(files, F.col(FILE)))


def frame_part(reading: Reading, frame: DataFrame, name: str, where: str) -> Part:
    def read(wanted: Wanted) -> DataFrame:
        return raw_rows(frame, wanted, where, F.lit(where))

    available = _columns(read, reading.settings)
    sides = text_columns(available, reading.settings) or []
    rows = read(wanted := _wanted(sides, available, reading.settings))
    numbered = rows if _OWN[OWN[0]] in rows.columns else _numbered(rows, wanted.fields[1:])
    part = _part(where, shape_rows(numbered, wanted, where), sides, _languages(sides), F.lit(name))
    plain = _part(where, shape_rows(rows, wanted, where), sides, part.languages, F.lit(name))
    return replace(part, sample=plain.sample)  # which spares the sample the sorting


def _numbered(rows: DataFrame, fields: Sequence[str]) -> DataFrame:
    """A DataFrame has no order, so its rows are numbered in that of their hashes."""
    content, bucket = F.to_json(F.struct(*fields)), F.col("bucket")
    rows = rows.withColumn("bucket", F.pmod(F.xxhash64(content), F.lit(_BUCKETS)))
    up_to = Window.partitionBy(bucket < 0).orderBy(bucket)  # all in one, without Spark's warning
    sizes = rows.groupBy("bucket").count()
    starts = sizes.select("bucket", (F.sum("count").over(up_to) - F.col("count")).alias("start"))
    number = F.col("start") + F.row_number().over(Window.partitionBy(bucket).orderBy(content))
    return rows.join(F.broadcast(starts), "bucket").withColumns({ID: number, POSITION: number})


def _part(
    where: str, rows: DataFrame, sides: Sides, languages: Sequence[str], name: Column
) -> Part:
    if sides:
        contents = iter(content_names(rows))
        each = ([next(contents) for _ in side] for side in sides)
        texts = F.array(*(F.concat_ws(" ", *one) if one[1:] else F.col(one[0]) for one in each))
        if LANGUAGE in rows.columns and not all(_languages(sides)):
            rows = rows.withColumn(LABELS, F.concat(F.lit("\t"), F.coalesce(LANGUAGE, F.lit(""))))
    else:
        as_map = _as_map(rows, where)
        is_unfit = as_map.isNull() & F.col(_WHOLE).isNotNull()
        problem = F.coalesce(F.col(PROBLEM), F.when(is_unfit, f"its {_TRANSLATION!r} {_NO_MAP}"))
        rows = rows.withColumns({_WHOLE: as_map, PROBLEM: problem})
        texts = F.map_values(_WHOLE)
        rows = rows.withColumn(LABELS, F.array_join(F.map_keys(_WHOLE), "\t"))
    own = {name: F.col(field) for name, field in _OWN.items() if field in rows.columns}
    rows = part_rows(rows.withColumn(POSITION, F.col(ID)), texts, [name], own)

    def sample() -> Sample:
        labels = F.col(LABELS) if LABELS in rows.columns else F.lit(None).cast("string")
        return [(one or (), label) for one, label in rows.select(TEXTS, labels).take(SAMPLED_ROWS)]

    is_known = not sides and bool(languages) and all(languages)
    return Part(where, rows, languages, None if is_known else sample)


def _as_map(rows: DataFrame, where: str) -> Column:
    kind = rows.schema[_WHOLE].dataType
    if isinstance(kind, T.MapType) and isinstance(kind.valueType, T.StringType):
        return F.col(_WHOLE)
    if isinstance(kind, T.StringType):
        return F.from_json(_WHOLE, "map<string,string>", {"allowUnquotedControlChars": "true"})
    raise InputError(
        f"The column {_TRANSLATION!r} of {where}, of type {kind.simpleString()}, {_NO_MAP}."
    )
