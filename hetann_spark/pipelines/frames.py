"""Runs on a caller's DataFrames."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.engine.workspaces import lasting_workspace, temporary_workspace
from hetann_spark.pipelines.pandas_frames import Frame, session_for, side_frame, spark_frame
from hetann_spark.pipelines.sentences import align_sentences, jobs_of
from hetann_spark.pipelines.sides import Sides, checked_sides
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import SIDES
from hetann_spark.readers.pairs import LABEL, frame_pairs
from hetann_spark.readers.sources import frame_rows
from hetann_spark.settings.commands import require_sentences, require_sides
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.encoder.texts import Encoding
from hetann_spark.stages.languages import ONLY
from hetann_spark.stages.learn.saved import Models
from hetann_spark.stages.run import Run
from hetann_spark.stages.sentences.pairs import stored_sides
from hetann_spark.store.sentences import link_order
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS


def rows_of_frames(
    spark: SparkSession, left: Frame, right: Frame | None, settings: Settings
) -> tuple[DataFrame, DataFrame | None]:
    def rows(side: int, frame: Frame) -> DataFrame:
        own = side_frame(spark, frame, SIDES[side], side, settings)
        return frame_rows(own, side=SIDES[side], **settings.columns(side))

    require_sides(settings, right is not None)
    return rows(0, left), None if right is None else rows(1, right)


def links_of_frames(
    left: Frame, right: Frame | None, pairs: Frame, settings: Settings, models: Models
) -> tuple[DataFrame, dict[str, Any]]:
    """The links of sentences, in order, and their figures."""
    settings = replace(settings, keep_columns=(), group_column=None, right_group_column=None)
    require_sentences(settings)
    spark, progress = session_for(left=left, right=right), Progress(settings.quiet)
    rows = [one for one in rows_of_frames(spark, left, right, settings) if one is not None]
    given = _true_pairs(spark_frame(spark, pairs, "pairs"))
    with temporary_workspace(spark, settings.work_dir, settings.partitions) as space:
        encoding = Encoding.if_named(space, settings, progress)
        with progress.stage("read", "Reading the input"):
            sides = stored_sides(space, rows, settings)
        jobs = jobs_of(given, sides[0], lambda _: sides[-1], settings, [*models] or [ONLY])
        found = align_sentences(space, jobs, models, settings, progress, encoding)
        into = lasting_workspace(spark, settings.work_dir)
        links = into.checkpoint_rows("sentences", lambda: found.links, found.links.schema)
        return links.orderBy(*link_order(links)), found.figures


@contextmanager
def run_on_frames(
    spark: SparkSession,
    left: Frame,
    right: Frame | None,
    settings: Settings,
    learned: Iterable[str] | None = None,
) -> Iterator[tuple[Run, Sides]]:
    """Its work files are removed afterwards."""
    rows, progress = rows_of_frames(spark, left, right, settings), Progress(settings.quiet)
    with temporary_workspace(spark, settings.work_dir, settings.partitions) as space:
        encoding = Encoding.if_named(space, settings, progress)
        with progress.stage("read", "Reading the input"):
            inputs = [Collection(one) for one in rows if one is not None]
            sides = checked_sides(inputs, settings, space, progress, learned)
        yield Run(space, settings, progress, encoding), sides


def _true_pairs(frame: DataFrame) -> DataFrame:
    """Their two ids, and their right language if the frame has it."""
    pairs = frame_pairs(frame, "pairs")
    pairs = (pairs.where(LABEL).drop(LABEL) if LABEL in pairs.columns else pairs).toDF(*IDS)
    if not {*IDS, RIGHT_LANGUAGE} <= {*frame.columns}:
        return pairs
    named = frame.select(*(F.col(name).cast("string") for name in (*IDS, RIGHT_LANGUAGE)))
    return named.join(pairs, list(IDS), "semi")
