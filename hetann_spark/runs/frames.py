"""Runs on a caller's DataFrames."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pyspark.sql import DataFrame, SparkSession

from hetann_spark.console.progress import Progress
from hetann_spark.io.readers.collection import Collection
from hetann_spark.io.readers.columns import SIDES
from hetann_spark.io.readers.sources import frame_rows
from hetann_spark.runs.matching import Matching
from hetann_spark.runs.pandas_frames import Frame, side_frame
from hetann_spark.runs.sides import checked_sides
from hetann_spark.settings.declared import Settings
from hetann_spark.spark.workspaces import temporary_workspace


def rows_of_frames(
    spark: SparkSession, left: Frame, right: Frame | None, settings: Settings
) -> tuple[DataFrame, DataFrame | None]:
    def rows(side: int, frame: Frame) -> DataFrame:
        own = side_frame(spark, frame, SIDES[side], side, settings)
        return frame_rows(own, side=SIDES[side], **settings.columns(side))

    settings.require_sides(right is not None)
    return rows(0, left), None if right is None else rows(1, right)


@contextmanager
def matching_of_frames(
    spark: SparkSession,
    left: Frame,
    right: Frame | None,
    settings: Settings,
    learned: Iterable[str] | None = None,
) -> Iterator[Matching]:
    """Its work files are removed afterwards."""
    rows, progress = rows_of_frames(spark, left, right, settings), Progress(settings.quiet)
    with temporary_workspace(spark, settings.work_dir, settings.partitions) as space:
        with progress.stage("read", "Reading the input"):
            inputs = [Collection(one) for one in rows if one is not None]
            sides = checked_sides(inputs, settings, space, progress, learned)
        yield Matching(space, sides, settings, progress)
