"""From the command's paths and settings to checked sides, and a run that knows its model."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.errors import InputError
from hetann_spark.pipelines.sides import checked_collections, checked_sides
from hetann_spark.readers.absent import SITE
from hetann_spark.readers.columns import FILE, SIDES
from hetann_spark.readers.dictionaries.read import read_dictionary
from hetann_spark.readers.pairs import read_labels, read_pairs
from hetann_spark.readers.registry import WARC
from hetann_spark.readers.scans import UNREAD, require_whole_files
from hetann_spark.readers.sources import Source, read_side
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.encoder.texts import Encoding
from hetann_spark.stages.features import Featurised, make_features
from hetann_spark.stages.languages import ByLanguage
from hetann_spark.stages.learn.models import Learned, adapt, learn
from hetann_spark.stages.learn.rounds import Given
from hetann_spark.stages.learn.saved import Models, settings_for
from hetann_spark.stages.run import Run
from hetann_spark.store.model_store import load_model

_OUT_OF_MEMORY = re.compile(
    "OutOfMemory|heap space|Too many bytes|Py4J(Network)?Error|Connection ?[Rr]e"
)


def open_sides(
    spark: SparkSession, left: str, right: str | None, settings: Settings
) -> list[Source]:
    names = [left] if right is None else [left, right]
    return [_open_side(spark, name, side, settings) for side, name in enumerate(names)]


def rows_of(sources: Sequence[Source]) -> tuple[DataFrame, DataFrame | None]:
    return sources[0].rows, sources[1].rows if len(sources) > 1 else None


def changed_since(report: Mapping[str, Any], sources: Sequence[Source]) -> str | None:
    """For a command that reads a finished run's inputs: a sentence if one is not as it was."""
    for side, source in zip(SIDES, sources, strict=False):
        if report["inputs"].get(f"{side}_stamp", source.stamp) != source.stamp:
            return f"{report['inputs'][side]} has been changed or copied since the run."
    return None


def open_collections(
    space: Workspace, name: str, settings: Settings, progress: Progress
) -> tuple[list[Source], list[CheckedSide]]:
    """The one of `dedupe`, and that of `against` if there is one."""
    with progress.stage("read", "Reading and checking the input"):
        sources = open_sides(space.spark, name, settings.against, settings)
        with _whole_files(sources, progress) as checked:
            checked += checked_collections(sources, settings, space, progress)
    return sources, checked


def table_digest(spark: SparkSession, role: str, table: str, settings: Settings) -> list[str]:
    """Changes with the rows that a run reads from a table, but not with their order.

    `role` is "left", "right" or the name of the setting that names the table.
    """
    if role == "known_pairs":
        rows = read_labels(spark, table)
    elif role in ("dictionary", "pairs"):
        rows = read_pairs(spark, table, what=role)
    else:
        rows = _open_side(spark, table, int(role == "right"), settings).rows
    columns = [F.col(name) for name in rows.columns if name != FILE]
    # The hash passes over nulls, so a value could otherwise move to the next column unnoticed.
    hashes = F.xxhash64(*columns, *(one.isNull() for one in columns)).cast("decimal(20,0)")
    ((total,),) = rows.agg(F.sum(hashes)).collect()
    return [table, rows.drop(FILE).schema.simpleString(), str(total)]


class Inputs:
    """Everything that a match reads, opened and checked before any long work starts."""

    def __init__(
        self,
        space: Workspace,
        left: str,
        right: str | None,
        settings: Settings,
        progress: Progress,
        encoding: Encoding | None,
    ) -> None:
        spark = space.spark
        self._models: Models = {}
        self.encoding = encoding
        with progress.stage("read", "Reading and checking the input"):
            if path := settings.model or settings.start_from:
                self._models, _ = load_model(spark, path)
                settings = settings_for(next(iter(self._models.values())), settings)
            self.settings, self.sources = settings, open_sides(spark, left, right, settings)
            self._is_by_site = _goes_by_site(self.sources, settings)
            if self._is_by_site:
                self.sources = open_sides(spark, left, right, replace(settings, group_column=SITE))
            is_numbered = settings.format == "bitextor"
            self.lines = [source.line_numbers() if is_numbered else None for source in self.sources]
            self._given, learned = (
                _open_given(spark, settings),
                self._models if settings.model else None,
            )
            with _whole_files(self.sources, progress) as checked:
                self.sides = checked_sides(self.sources, settings, space, progress, learned)
                checked += self.sides.all

    def learn(self, run: Run) -> tuple[ByLanguage[Featurised], ByLanguage[Learned]]:
        features = make_features(run, self.sides.left, self.sides.rights)
        if self._is_by_site and not any(one.has_shared_groups for one in features.values()):
            run.space.remove()
            raise InputError(
                "A WARC crawl is matched within each site, and no site has pages of both sides. "
                "To pair pages of different sites, pass --across-sites."
            )
        if self.settings.model:
            return features, adapt(run, features, self._models, self._given.known_pairs)
        return features, learn(run, features, self._given, self._models)


def _goes_by_site(sources: Sequence[Source], settings: Settings) -> bool:
    is_free = not (settings.group_column or settings.across_sites)
    return is_free and all(one.form == WARC.name for one in sources)


def _open_side(spark: SparkSession, location: str, side: int, settings: Settings) -> Source:
    return read_side(
        spark,
        location,
        form=settings.input_formats[side],
        encoding=settings.encoding,
        urls=(settings.left_urls, settings.right_urls)[side],
        **settings.columns(side),
    )


def _open_given(spark: SparkSession, settings: Settings) -> Given:
    known, words, encoding = settings.known_pairs, settings.dictionary, settings.encoding
    return Given(
        read_labels(spark, known, encoding) if known else None,
        read_dictionary(spark, words, encoding) if words else None,
    )


@contextmanager
def _whole_files(sources: Sequence[Source], progress: Progress) -> Iterator[list[CheckedSide]]:
    """Round the check of these sources: a file that was not read to its end is no row to skip."""
    checked: list[CheckedSide] = []
    try:
        yield checked
    except InputError as error:
        if UNREAD in str(error):
            for source in sources:
                require_whole_files(source.rows)
        raise
    except Exception as error:
        # Spark's own reader takes a line of any length, and dies without naming the file.
        if _OUT_OF_MEMORY.search(f"{type(error).__name__} {error}"):
            for file in (file for one in sources for file in one.text_files if file.is_local):
                file.require_bounded()
        raise
    if refetched := sum(side.refetched for side in checked):
        progress.warn(
            f"{refetched:,} rows repeat a URL. Of each URL the longest text is used, and "
            "skipped.tsv lists the others."
        )
    for source in sources:
        if any(side.skipped_count > side.refetched for side in checked):
            require_whole_files(source.rows)
        for note in source.notes:
            progress.warn(note)
