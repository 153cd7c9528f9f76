"""One side of a match, from any input form, as rows of one shape.

The rows are lazy: `id`, `content_0` and so on, any labels and kept columns, `origin` (the file,
and the line or row) and `problem` (null, or why the row is malformed). `stages.documents` deals
with the bad ones.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, replace

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.files.locations import Location, locate
from hetann_spark.files.resolve import filesystem
from hetann_spark.readers import notes
from hetann_spark.readers.absent import Labels, completed, further_fields, settled
from hetann_spark.readers.collection import Collection, Snapshot
from hetann_spark.readers.columns import (
    BLOCKS,
    FILE,
    ID,
    LANGUAGE,
    LINKS,
    raw_rows,
    shape_rows,
)
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.recognise import recognise, refuse_foreign
from hetann_spark.readers.registry import (
    BITEXTOR,
    DELIMITED,
    FILES,
    JSON,
    TABLE,
    format_named,
)
from hetann_spark.readers.scans import parse_files, string_fields
from hetann_spark.readers.stored.decoding import check_encoding
from hetann_spark.readers.stored.input_file import InputFile, check_early
from hetann_spark.readers.wanted import Wanted


@dataclass(frozen=True, kw_only=True)
class Source(Collection):
    """A collection of files, whose versions tell a change."""

    _versions: Mapping[str, str]  # of each file that is read, with any file that goes with it
    _versions_now: Callable[[], Mapping[str, str]]
    _rows_of: Callable[[Set[str]], DataFrame]

    def snapshot(self) -> Snapshot:
        versions, schema = dict(self._versions), self.rows.schema

        def typed(files: Set[str]) -> DataFrame:
            if len(files) == len(versions):
                return self.rows
            own = F.col(ID).cast(schema[ID].dataType).alias(ID, metadata=schema[ID].metadata)
            return self._rows_of(files).withColumn(ID, own)

        return Snapshot(versions, typed, lambda _: self._versions_now() == versions)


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
    kept: Sequence[str] = (),
    identify: bool = False,
) -> Collection:
    """Read a file, folder, glob or table. `content` is "text", "features" or "categorical"."""
    wanted = Wanted.of(id_column, content_columns, content, further_fields(labels or {}, kept))
    return read_source(
        spark, location, wanted, labels, form=form, encoding=encoding, urls=urls, identify=identify
    )


def frame_rows(
    frame: DataFrame,
    *,
    id_column: str,
    content_columns: Sequence[str],
    side: str,
    content: str | None = None,
    labels: Labels | None = None,
    kept: Sequence[str] = (),
    identify: bool = False,
) -> DataFrame:
    """A caller's DataFrame as rows. Without `content`, arrays and vectors count as features."""
    further, where = further_fields(labels or {}, kept), f"the {side} DataFrame"
    wanted = Wanted.of(id_column, content_columns, content or "text", further)
    return _of_frame(frame, wanted, labels or {}, where, identify, content is None)


def _of_frame(
    frame: DataFrame,
    asked: Wanted,
    labels: Labels,
    where: str,
    identify: bool,
    may_be_features: bool = False,
) -> DataFrame:
    raw, wanted, missing = settled(asked, lambda own: raw_rows(frame, own, where, F.lit(where)))
    if may_be_features and isinstance(raw.schema[1].dataType, T.ArrayType | T.UserDefinedType):
        wanted = replace(wanted, content="features")
    return completed(shape_rows(raw, wanted, where), asked, labels, missing, where, identify)


def read_source(
    spark: SparkSession,
    name: str,
    asked: Wanted,
    labels: Labels | None = None,
    *,
    form: str | None = None,
    encoding: str | None = None,
    urls: str | None = None,
    tables_only: bool = False,
    identify: bool = False,
) -> Collection:
    """With `tables_only`, no file is taken for a document."""
    named, encoding = format_named(form), check_encoding(encoding)
    given, location = name, locate(spark, name, form)
    name = location.name
    if location.table:
        rows = _of_frame(
            spark.table(location.table), asked, labels or {}, f"the table {name}", identify
        )
        return Collection(rows, form=TABLE)

    found = input_files(spark, location, encoding)
    chosen, files, is_laid_out = recognise(
        location, found, named or (BITEXTOR if urls else None), asked
    )
    if tables_only and not chosen.has_columns:
        refuse_foreign(files[:1])
        chosen = DELIMITED
    url_files = chosen.urls_in(found) or _paired_urls(spark, location, files, urls, chosen)
    said = [] if is_laid_out else [*notes.left_out(found, files)]
    said += notes.assumed_encoding(name, files) if files and chosen.is_text else ()
    check_early(of_lines := files if chosen.is_text and chosen not in (FILES, JSON) else [])
    request = Request(spark, location, files, asked, url_files)
    raw, wanted, missing = settled(
        asked, lambda own: _raw(chosen, replace(request, wanted=own)), True
    )
    said += [notes.numbered(name, missing[ID].available, len(files))] if ID in missing else []

    def with_ids(own: DataFrame) -> DataFrame:
        return _row_ids(own, location, len(files)) if chosen.is_numbered or ID in missing else own

    def shaped(own: DataFrame) -> DataFrame:
        had = wanted
        if not chosen.has_columns:
            own, had = _as_columns(own, wanted)
        rows = shape_rows(with_ids(own), had, name, chosen.is_text, chosen.is_crawl)
        return completed(rows, asked, labels or {}, missing, name, identify)

    def rows_of(paths: Set[str]) -> DataFrame:
        own = [file for file in files if file.path in paths]
        return shaped(_raw(chosen, replace(request, files=own, wanted=wanted)).rows)

    def versions(listed: Iterable[InputFile]) -> dict[str, str]:
        of_path = {one.path: one.version() for one in listed}
        each = ([one, *filter(None, [url_files.get(one.path)])] for one in files)
        return {own[0].path: " ".join(of_path.get(one.path, "") for one in own) for own in each}

    def listed_again() -> Iterator[InputFile]:
        for place in filter(None, (given, urls)):
            with suppress(InputError):  # it has gone
                yield from input_files(spark, locate(spark, place), encoding)

    return Source(
        shaped(raw.rows),
        repr((chosen.name, encoding, location.root, wanted.is_numbered)),
        {file.path: file.size for file in files},
        len(found) - len(files) if chosen is FILES else 0,
        form=chosen.name,
        notes=[*said, *raw.notes],
        stamp=hashlib.sha256(
            repr([(one.size, one.modified) for one in files]).encode()
        ).hexdigest()[:16],
        _versions=versions([*files, *url_files.values()]),
        _versions_now=lambda: versions(listed_again()),
        text_files=of_lines,
        has_lines=len(files) <= 1 and raw.has_lines,
        _rows_of=rows_of,
    )


def input_files(
    spark: SparkSession | None, location: Location, encoding: str | None
) -> list[InputFile]:
    system = filesystem(spark, location.each[0].name)
    return [
        InputFile(file.path, file.size, system, encoding, modified=file.modified)
        for file in location.files
    ]


def _raw(form: Format, request: Request) -> Raw:
    if request.files:
        try:
            return form.read(request)
        except MemoryError:
            name = request.location.name
            raise InputError(f"{name} has a part that does not fit in memory. Split it.") from None
    fields = request.wanted.fields if form.has_columns else [ID, "content_0"]
    return Raw(parse_files(request.spark, [], lambda _: (), string_fields(fields)))


def _as_columns(rows: DataFrame, wanted: Wanted) -> tuple[DataFrame, Wanted]:
    """There is one text. Further columns, named for the other side's sake, stay null."""
    further = {name: name for name in (LANGUAGE, LINKS, BLOCKS) if name in rows.columns}
    had = Wanted.of(wanted.names[0], wanted.contents, wanted.content, further)
    blank = [F.lit(None).cast("string").alias(one) for one in had.fields if one not in rows.columns]
    return rows.select("*", *blank), had


def _row_ids(rows: DataFrame, location: Location, files: int) -> DataFrame:
    if files <= 1:
        return rows.withColumn(ID, F.col(ID).cast("long"))
    name = F.regexp_replace(FILE, rf"^\Q{location.root.rstrip('/')}\E/*", "")
    return rows.withColumn(ID, F.concat(name, F.lit(":"), F.col(ID).cast("string")))


def _paired_urls(
    spark: SparkSession, location: Location, files: list[InputFile], urls: str | None, form: Format
) -> Mapping[str, InputFile]:
    if form is not BITEXTOR:
        if urls:
            raise SettingsError(
                f"--left-urls and --right-urls go with Bitextor files, not with {form.name}."
            )
        return {}
    url_files = (
        input_files(spark, locate(spark, urls), files[0].declared_encoding)
        if urls and files
        else []
    )
    if len(url_files) != len(files) and (urls or len(files) > 1):
        raise InputError(
            f"{location.name} has {len(files)} files of documents and {len(url_files)} of "
            "URLs. Give one of URLs for each, with --left-urls or --right-urls."
        )
    return {one.path: url for one, url in zip(files, url_files, strict=False)}
