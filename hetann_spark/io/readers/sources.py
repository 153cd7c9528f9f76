"""One side of a match, from any input form, as rows of one shape.

The rows are lazy: `id`, `content_0` and so on, any labels, `origin` (the file, and the line or
row) and `problem` (null, or why the row is malformed). `reading.check` deals with the bad ones.
"""

from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.io.fs.base import base_name
from hetann_spark.io.fs.locations import Location, locate, some_of
from hetann_spark.io.fs.resolve import filesystem
from hetann_spark.io.readers.collection import Collection, Snapshot
from hetann_spark.io.readers.columns import (
    GROUP,
    ID,
    LANGUAGE,
    POSITION,
    PROBLEM,
    Wanted,
    host_of,
    plain_name,
    raw_rows,
    shape_rows,
)
from hetann_spark.io.readers.decoding import WESTERN, check_encoding
from hetann_spark.io.readers.formats.delimited import LayoutFinder, find_header, read_delimited
from hetann_spark.io.readers.formats.documents import parse_bitextor, parse_document, parse_lett
from hetann_spark.io.readers.formats.json_rows import read_json
from hetann_spark.io.readers.formats.parquet_rows import read_parquet
from hetann_spark.io.readers.input_file import InputFile
from hetann_spark.io.readers.recognise import FORMS, check_form, recognise
from hetann_spark.io.readers.scans import Parser, parse_files, portable, string_fields

__all__ = ["FORMS", "Source", "frame_rows", "read_side"]

_WITHOUT_COLUMNS = ("files", "bitextor", "lett")
_HOST = "host"

Labels = Mapping[str, str | None]  # for `GROUP` and `LANGUAGE`, the column if one is named


@dataclass(frozen=True, kw_only=True)
class Source(Collection):
    """`notes` tell the user what was assumed or left out while reading."""

    form: str
    notes: list[str] = field(default_factory=list)
    # Of each file that is read, with any file that goes with it. A table has none.
    versions: Callable[[], dict[str, str]] = dict
    _location: str
    _numbered: DataFrame | None = None
    _rows_of: Callable[[Set[str]], DataFrame] | None = None

    def snapshot(self) -> Snapshot:
        if self._rows_of is None:
            return super().snapshot()
        versions, rows_of, schema = self.versions(), self._rows_of, self.rows.schema

        def typed(files: Set[str]) -> DataFrame:
            if len(files) == len(versions):
                return self.rows
            own = F.col(ID).cast(schema[ID].dataType).alias(ID, metadata=schema[ID].metadata)
            return rows_of(files).withColumn(ID, own)

        return Snapshot(versions, typed, lambda _: self.versions() == versions)

    def line_numbers(self) -> DataFrame:
        """`id` as a string and its `line`, from 1. Lazy, but refuses at once if there are none."""
        if self._numbered is None:
            raise SettingsError(
                f"--format bitextor writes line numbers, and {self._location} is not one file with "
                "a document on each line. Join its parts into one, or choose another --format."
            )
        rows = self._numbered.where(F.col(PROBLEM).isNull())
        return rows.groupBy(F.col(ID).cast("string").alias(ID)).agg(F.min(POSITION).alias("line"))


def read_side(
    spark: SparkSession,
    location: str,
    *,
    id_column: str,
    content_columns: Sequence[str],
    content: str,
    form: str | None = None,
    encoding: str | None = None,
    urls: str | None = None,
    labels: Labels | None = None,
) -> Source:
    """Read a file, folder, glob or table. `content` is "text", "features" or "categorical"."""

    def read(named: Mapping[str, str], form: str | None) -> Source:
        wanted = Wanted((id_column, *content_columns, *named.values()), content, tuple(named))
        find = partial(find_header, wanted=wanted)
        return read_source(spark, location, wanted, find, form=form, encoding=encoding, urls=urls)

    named = {field: name for field, name in (labels or {}).items() if name}
    may_be_host = named.get(GROUP) == _HOST
    source = read({k: v for k, v in named.items() if k != GROUP or not may_be_host}, form)
    if may_be_host and source.form not in _WITHOUT_COLUMNS:
        with suppress(InputError):  # all else was read, so only that column can be missing
            source = read(named, source.form)
    label, rows_of = partial(_labelled, labels=labels or {}, where=location), source._rows_of
    return replace(
        source, rows=label(source.rows), _rows_of=rows_of and (lambda files: label(rows_of(files)))
    )


def frame_rows(
    frame: DataFrame,
    *,
    id_column: str,
    content_columns: Sequence[str],
    side: str,
    content: str | None = None,
    labels: Labels | None = None,
) -> DataFrame:
    """A caller's DataFrame as rows. Without `content`, arrays and vectors count as features."""
    where = f"the {side} DataFrame"
    named = {field: name for field, name in (labels or {}).items() if name}
    if named.get(GROUP) == _HOST and _HOST not in map(plain_name, frame.columns):
        del named[GROUP]
    wanted = Wanted((id_column, *content_columns, *named.values()), content or "text", tuple(named))
    raw = raw_rows(frame, wanted, where, F.lit(where))
    if content is None and isinstance(raw.schema[1].dataType, T.ArrayType | T.UserDefinedType):
        wanted = replace(wanted, content="features")
    return _labelled(shape_rows(raw, wanted, where), labels or {}, where)


def _labelled(rows: DataFrame, labels: Labels, where: str) -> DataFrame:
    if GROUP in labels and GROUP not in rows.columns:
        if labels[GROUP] != _HOST:
            raise SettingsError(f"{where} has no columns, so its only group is `{_HOST}`.")
        rows = rows.withColumn(GROUP, host_of(F.col(ID)))
    if LANGUAGE in labels and LANGUAGE not in rows.columns:
        raise SettingsError(
            f"{where} does not tell each row's language. Name its column with --language-column."
        )
    return rows


def read_source(
    spark: SparkSession,
    name: str,
    wanted: Wanted,
    find: LayoutFinder,
    *,
    form: str | None = None,
    encoding: str | None = None,
    urls: str | None = None,
    tables_only: bool = False,
) -> Source:
    """`find` finds a CSV file's layout. With `tables_only`, no file is taken for a document."""
    form, encoding = check_form(form), check_encoding(encoding)
    location = locate(spark, name, form)
    name = location.name
    if location.table:
        where = f"the table {name}"
        raw = raw_rows(spark.table(location.table), wanted, where, F.lit(where))
        return Source(shape_rows(raw, wanted, where), form="table", _location=name)

    found = input_files(spark, location, encoding)
    form, files = recognise(location, found, form or ("bitextor" if urls else None), find)
    if tables_only and form in _WITHOUT_COLUMNS:
        form = "csv"
    if urls and form != "bitextor":
        raise SettingsError(
            f"--left-urls and --right-urls go with Bitextor files, not with {form}."
        )
    url_location = locate(spark, urls) if urls else None
    if form in _WITHOUT_COLUMNS:
        names, labels = (
            wanted.names[: len(wanted.names) - len(wanted.labels)],
            (LANGUAGE,) * (form == "lett"),
        )
        wanted = replace(wanted, names=names + labels, labels=labels)
    url_files = _paired_urls(spark, location, files, url_location) if form == "bitextor" else {}

    def read(own: list[InputFile]) -> tuple[DataFrame, DataFrame]:
        raw, integer_ids = _read_files(spark, location, own, form, wanted, find, url_files)
        return raw, shape_rows(raw, wanted, name, form != "parquet", integer_ids)

    def versions() -> dict[str, str]:
        each = ([one, *filter(None, [url_files.get(one.path)])] for one in files)
        return {own[0].path: " ".join(one.version() for one in own) for own in each}

    raw, rows = read(files)
    return Source(
        rows,
        repr((form, encoding, location.root)),
        {file.path: file.size for file in files},
        form=form,
        notes=_notes(found, files, form),
        versions=versions,
        _location=name,
        _numbered=raw if len(files) <= 1 and form not in ("files", "json") else None,
        _rows_of=lambda paths: read([file for file in files if file.path in paths])[1],
    )


def input_files(
    spark: SparkSession | None, location: Location, encoding: str | None
) -> list[InputFile]:
    system = filesystem(spark, location.name)
    return [
        InputFile(file.path, file.size, system, encoding, modified=file.modified)
        for file in location.files
    ]


def _read_files(
    spark: SparkSession,
    location: Location,
    files: list[InputFile],
    form: str,
    wanted: Wanted,
    find: LayoutFinder,
    urls: dict[str, InputFile],
) -> tuple[DataFrame, bool]:
    """The raw rows, and whether the first ids are spelt as integers."""
    fields = string_fields(wanted.fields)
    parser: Parser = partial(parse_lett, texts=len(fields) - 2)
    if files and form == "parquet":
        return read_parquet(spark, location, files, wanted), False
    if files and form in ("jsonl", "json"):
        return read_json(spark, files, wanted, lines=form == "jsonl")
    if files and form in ("csv", "tsv"):
        return read_delimited(spark, files, wanted, find), False
    if form == "files":
        parser = partial(parse_document, root=location.root)
    elif files and form == "bitextor":
        paired = {one.path: portable(urls[one.path]) for one in files if urls}
        parser = partial(parse_bitextor, urls=paired)
        if not urls:
            fields[0] = T.StructField(ID, T.LongType())
    # These forms have one text. Further columns, named for the other side's sake, stay null.
    return parse_files(spark, files, parser, fields), False


def _paired_urls(
    spark: SparkSession, location: Location, files: list[InputFile], urls: Location | None
) -> dict[str, InputFile]:
    url_files = input_files(spark, urls, files[0].declared_encoding) if urls and files else []
    if len(url_files) != len(files) and (urls or len(files) > 1):
        raise InputError(
            f"{location.name} has {len(files)} files of documents and {len(url_files)} of "
            "URLs. Give one of URLs for each, with --left-urls or --right-urls."
        )
    return {one.path: url for one, url in zip(files, url_files, strict=False)}


def _notes(found: list[InputFile], read: list[InputFile], form: str) -> list[str]:
    notes = []
    paths = {file.path for file in read}
    if unread := [base_name(file.path) for file in found if file.size and file.path not in paths]:
        notes.append(f"These files hold no documents and were left out: {some_of(unread, 5)}.")
    first = read[0] if read and form not in ("parquet", *_WITHOUT_COLUMNS) else None
    if first and first.declared_encoding is None and first.head_encoding == WESTERN:
        notes.append(
            f"{first.path} is not UTF-8 and was read as windows-1252. "
            "If that is wrong, name its encoding with --encoding."
        )
    return notes
