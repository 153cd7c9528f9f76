"""A pipeline's run for a call in Python, which has no result folder."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from hetann_spark.console.progress import Progress
from hetann_spark.engine.workspaces import lasting_workspace, temporary_workspace
from hetann_spark.pipelines.align import align
from hetann_spark.pipelines.clean import clean
from hetann_spark.pipelines.frames import Input, session_for
from hetann_spark.pipelines.inputs import open_as_two_documents, open_pairs, open_sides
from hetann_spark.readers.bad_rows import REASON, REFETCHED, listed
from hetann_spark.settings.commands import require_corpora, require_sentences, require_sides
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.judge.judge import Judged
from hetann_spark.stages.learn.saved import Models
from hetann_spark.stages.run import Run
from hetann_spark.store.sentences import link_order


@contextmanager
def temporary_run(
    spark: SparkSession, settings: Settings, is_command: bool = False
) -> Iterator[Run]:
    """Its work files are removed afterwards."""
    progress = Progress(settings.quiet, is_command)
    with temporary_workspace(spark, settings.work_dir, settings.partitions) as space:
        yield Run.of(space, settings, progress)


def warn_of_skipped(run: Run, sides: Sequence[CheckedSide]) -> None:
    """In place of the command's skipped.tsv."""
    for side in sides:
        if side.skipped is not None and (count := side.skipped_count - side.refetched):
            _warn_of(run, side.skipped, count)


def links_of(
    left: Input,
    right: Input | None,
    pairs: Input | None,
    settings: Settings,
    models: Models,
    mine: bool = False,
) -> tuple[DataFrame, dict[str, Any]]:
    """The links of sentences, in order, and their figures."""
    spark, settings = session_for(left=left, right=right), replace(settings, index=None)
    settings = replace(settings, keep_columns=())
    if not mine:
        settings = replace(settings, group_column=None, right_group_column=None)
    require_sentences(settings)
    require_sides(settings, right is not None)
    inputs = (open_as_two_documents if pairs is None else open_sides)(spark, left, right, settings)
    given = None if pairs is None else open_pairs(spark, pairs, settings)
    with temporary_run(spark, settings) as run:
        sides, found = align(run, inputs, given, models, mine)
        warn_of_skipped(run, sides.all)
        return _lasting(run, found), found.figures


def cleaned(
    spark: SparkSession, inputs: Sequence[str | DataFrame], settings: Settings
) -> DataFrame:
    require_corpora(settings)
    with temporary_run(spark, settings) as run:
        judged, skipped, count = clean(run, inputs)
        if skipped is not None:
            _warn_of(run, skipped, count)
        return _lasting(run, judged)


def _lasting(run: Run, found: Judged) -> DataFrame:
    into = lasting_workspace(run.space.spark, run.settings.work_dir)
    links = into.checkpoint_rows("sentences", lambda: found.links, found.links.schema)
    return links.orderBy(*link_order(links))


def _warn_of(run: Run, skipped: DataFrame, count: int) -> None:
    rows = listed(skipped.where(skipped[REASON] != REFETCHED), count)
    run.progress.warn("\n".join([f"Bad rows are left out, {count:,} in all:", *rows]))
