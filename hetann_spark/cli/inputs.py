"""From the command's paths and settings to a pipeline that knows its model."""

from collections.abc import Sequence

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.errors import InputError
from hetann_spark.io.model_store import load_model
from hetann_spark.io.readers.dictionaries.read import read_dictionary
from hetann_spark.io.readers.pairs import read_pairs
from hetann_spark.io.readers.scans import UNREAD, require_whole_files
from hetann_spark.io.readers.sources import Source, read_side
from hetann_spark.pipeline import Pipeline, settings_for
from hetann_spark.progress import Progress
from hetann_spark.settings import Settings
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.stages.check import CheckedSide, check_sides
from hetann_spark.spark.stages.learn import Given

_SEEDS = {"known_pairs": "known pairs", "dictionary": "dictionary"}


def open_sides(spark: SparkSession, left: str, right: str, settings: Settings) -> list[Source]:
    return [_open_side(spark, name, side, settings) for side, name in enumerate((left, right))]


def table_digest(spark: SparkSession, role: str, table: str, settings: Settings) -> list[str]:
    """Changes with the rows that a run reads from a table, but not with their order.

    `role` is "left", "right" or the name of the setting that names the table.
    """
    if role in _SEEDS:
        rows = read_pairs(spark, table, what=_SEEDS[role])
    else:
        rows = _open_side(spark, table, int(role == "right"), settings).rows
    columns = [F.col(name) for name in rows.columns]
    # The hash passes over nulls, so a value could otherwise move to the next column unnoticed.
    hashes = F.xxhash64(*columns, *(one.isNull() for one in columns)).cast("decimal(20,0)")
    ((total,),) = rows.agg(F.sum(hashes)).collect()
    return [table, rows.schema.simpleString(), str(total)]


class Inputs:
    """Everything that a run reads, opened and checked before any long work starts."""

    def __init__(
        self, spark: SparkSession, left: str, right: str, settings: Settings, progress: Progress
    ) -> None:
        model: Fitted | None = None
        with progress.stage("read", "Reading and checking the input"):
            if path := settings.model or settings.start_from:
                model, _ = load_model(spark, path)
                settings = settings_for(model, settings)
            self.settings, self._progress = settings, progress
            self.sources = open_sides(spark, left, right, settings)
            is_numbered = settings.format == "bitextor"
            self.lines = [source.line_numbers() if is_numbered else None for source in self.sources]
            self._given = _open_given(spark, settings, model)
            self.sides = _check(self.sources, settings.on_bad_rows)
        for source in self.sources:
            for note in source.notes:
                progress.warn(note)

    def pipeline(self, space: Workspace) -> Pipeline:
        pipeline = Pipeline(space, self.sides, self.settings, self._progress)
        if self._given.model and self.settings.model:
            pipeline.use(self._given.model)
        else:
            pipeline.learn(self._given)
        return pipeline


def _open_side(spark: SparkSession, location: str, side: int, settings: Settings) -> Source:
    return read_side(
        spark,
        location,
        form=settings.input_formats[side],
        encoding=settings.encoding,
        urls=(settings.left_urls, settings.right_urls)[side],
        **settings.columns(side),
    )


def _open_given(spark: SparkSession, settings: Settings, model: Fitted | None) -> Given:
    known, words, encoding = settings.known_pairs, settings.dictionary, settings.encoding
    return Given(
        read_pairs(spark, known, what="known pairs", encoding=encoding) if known else None,
        read_dictionary(spark, words, encoding) if words else None,
        model,
    )


def _check(sources: Sequence[Source], on_bad_rows: str) -> Sequence[CheckedSide]:
    try:
        sides = check_sides(*(source.rows for source in sources), on_bad_rows=on_bad_rows)
    except InputError as error:
        if UNREAD in str(error):  # its advice to skip the row would not help
            for source in sources:
                require_whole_files(source.rows)
        raise
    for source, side in zip(sources, sides, strict=True):
        if side.skipped_count:
            require_whole_files(source.rows)
    return sides
