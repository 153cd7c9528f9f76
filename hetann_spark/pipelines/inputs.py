"""Open a run's inputs, which are paths or DataFrames. Their rows are read by the first stage."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.files.base import base_name, join
from hetann_spark.files.locations import AND, TABLE_PREFIX, locate
from hetann_spark.files.resolve import filesystem
from hetann_spark.pipelines.frames import Input, Path, is_paths, side_frame, spark_frame
from hetann_spark.pipelines.match import Knowledge
from hetann_spark.pipelines.paths import sides_among
from hetann_spark.readers.absent import SITE
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import FILE, SIDES
from hetann_spark.readers.dictionaries.read import frame_entries, read_dictionary
from hetann_spark.readers.pairs import LABEL, frame_pairs, read_labels, read_pairs
from hetann_spark.readers.registry import FILES, LINES, WARC
from hetann_spark.readers.sources import frame_rows, read_side
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.learn.rounds import Given
from hetann_spark.stages.learn.saved import settings_for
from hetann_spark.store.model_store import load_model
from hetann_spark.store.results import read_languages
from hetann_spark.store.run_folder import MANIFEST
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS, MATCHES


def open_sides(
    spark: SparkSession,
    left: Input,
    right: Input | None,
    settings: Settings,
    names: Sequence[str] = SIDES,
) -> list[Collection]:
    """`names` are what messages call DataFrames."""
    if isinstance(left, Path) and isinstance(right, Path):
        left, right = sides_among(spark, [os.fspath(left), os.fspath(right)], settings)

    def opened(side: int, given: Input) -> Collection:
        if is_paths(given):
            given = AND.join(os.fspath(one) for one in given)
        if isinstance(given, Path):
            return _open_path(spark, os.fspath(given), side, settings)
        frame = side_frame(spark, given, names[side], side, settings)
        return Collection(frame_rows(frame, side=names[side], **settings.columns(side)))

    return [opened(side, one) for side, one in enumerate([left, right]) if one is not None]


def open_to_match(
    spark: SparkSession, left: Input, right: Input | None, settings: Settings
) -> list[Collection]:
    """The pages of a WARC crawl are grouped by their site, unless the settings say otherwise."""
    inputs = open_sides(spark, left, right, settings)
    for name, one in zip((left, right), inputs, strict=False):
        if settings.format == "bitextor" and not one.has_lines:
            raise SettingsError(
                f"--format bitextor writes line numbers, and {name} is not one file with a "
                "document on each line. Join its parts into one, or choose another --format."
            )
    if (
        settings.group_column
        or settings.across_sites
        or any(one.form != WARC.name for one in inputs)
    ):
        return inputs
    return open_sides(spark, left, right, replace(settings, group_column=SITE))


def open_as_two_documents(
    spark: SparkSession, left: Input, right: Input | None, settings: Settings
) -> list[Collection]:
    """A plain text file is then one document, and not one for each line."""
    inputs = open_sides(spark, left, right, settings)
    forms = [FILES.name if one.form == LINES.name else one.form or None for one in inputs]
    whole = replace(settings, input_format=forms[0], right_input_format=forms[-1])
    return open_sides(spark, left, right, whole)


def open_knowledge(spark: SparkSession, settings: Settings) -> tuple[Knowledge, Settings]:
    """From the files that the settings name. Also the settings that suit the model among them."""
    given = open_given(spark, settings.known_pairs, settings.dictionary, settings)
    if not (path := settings.model or settings.start_from):
        return Knowledge(given), settings
    models, _ = load_model(spark, path)
    known = Knowledge(given, models, is_final=bool(settings.model))
    return known, settings_for(next(iter(models.values())), settings)


def open_given(
    spark: SparkSession, known_pairs: Input | None, dictionary: Input | None, settings: Settings
) -> Given:
    given = Given(None)
    if isinstance(known_pairs, Path):
        given = Given(read_labels(spark, os.fspath(known_pairs), settings.encoding))
    elif known_pairs is not None:
        given = Given(_frame_pairs(spark, known_pairs, "known_pairs"))
    if isinstance(dictionary, Path):
        words = read_dictionary(spark, os.fspath(dictionary), settings.encoding)
        return given._replace(dictionary=words)
    if dictionary is None:
        return given
    return given._replace(dictionary=frame_entries(_frame_pairs(spark, dictionary, "dictionary")))


def open_pairs(spark: SparkSession, given: Input, settings: Settings) -> DataFrame:
    """The true pairs to align: their two ids, and their right language if they name it."""
    if isinstance(given, Path):
        if _is_of_a_match(spark, name := os.fspath(given)):
            pairs = read_languages(spark, name)  # as they were written
        else:
            pairs = read_pairs(spark, name, what="pairs", encoding=settings.encoding).toDF(*IDS)
        if not pairs.take(1):
            raise InputError(f"{name} holds no pair. Each row must have a left and a right id.")
        return pairs
    pairs = frame_pairs(frame := spark_frame(spark, given, "pairs"), "pairs")
    pairs = (pairs.where(LABEL).drop(LABEL) if LABEL in pairs.columns else pairs).toDF(*IDS)
    if not {*IDS, RIGHT_LANGUAGE} <= {*frame.columns}:
        return pairs
    named = frame.select(*(F.col(name).cast("string") for name in (*IDS, RIGHT_LANGUAGE)))
    return named.join(pairs, list(IDS), "semi")


def rows_of(inputs: Sequence[Collection]) -> tuple[DataFrame, DataFrame | None]:
    return inputs[0].rows, inputs[1].rows if len(inputs) > 1 else None


def changed_since(report: Mapping[str, Any], sources: Sequence[Collection]) -> str | None:
    """For a command that reads a finished run's inputs: a sentence if one is not as it was."""
    for side, source in zip(SIDES, sources, strict=False):
        if report["inputs"][f"{side}_stamp"] not in (None, source.stamp):
            return f"{report['inputs'][side]} has been changed or copied since the run."
    return None


def table_digest(spark: SparkSession, role: str, table: str, settings: Settings) -> list[str]:
    """Changes with the rows that a run reads from a table, but not with their order.

    `role` is "left", "right", the name of the setting that names the table, or that of a corpus.
    """
    if role == "known_pairs":
        rows = read_labels(spark, table)
    elif role in ("dictionary", "pairs"):
        rows = read_pairs(spark, table, what=role)
    elif role in SIDES:
        rows = _open_path(spark, table, int(role == "right"), settings).rows
    else:
        rows = spark.table(table.removeprefix(TABLE_PREFIX))
        rows = rows.select(F.to_json(F.struct("*")).alias("row"))
    columns = [F.col(name) for name in rows.columns if name != FILE]
    # The hash passes over nulls, so a value could otherwise move to the next column unnoticed.
    hashes = F.xxhash64(*columns, *(one.isNull() for one in columns)).cast("decimal(20,0)")
    ((total,),) = rows.agg(F.sum(hashes)).collect()
    return [table, rows.drop(FILE).schema.simpleString(), str(total)]


def _open_path(spark: SparkSession, location: str, side: int, settings: Settings) -> Collection:
    return read_side(
        spark,
        location,
        form=settings.input_formats[side],
        encoding=settings.encoding,
        urls=(settings.left_urls, settings.right_urls)[side],
        **settings.columns(side),
    )


def _frame_pairs(spark: SparkSession, frame: Input, name: str) -> DataFrame:
    return frame_pairs(spark_frame(spark, frame, name), name)


def _is_of_a_match(spark: SparkSession, name: str) -> bool:
    if locate(spark, name).table:
        return False
    system = filesystem(spark, name)
    path = system.absolute(name)
    folder = path.rpartition("/")[0] if base_name(path).partition(".")[0] == MATCHES else path
    return system.is_dir(folder) and system.exists(join(folder, MANIFEST))
