"""The result of `hetann dedupe`."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from itertools import islice
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.pipelines.dedupe import Deduplicated, dedupe
from hetann_spark.pipelines.folder.staging import (
    finish,
    inputs_of,
    removed_if_refused,
    run_in,
    samples_of,
    stage_skipped,
    with_origin,
)
from hetann_spark.pipelines.inputs import open_sides
from hetann_spark.report.duplicates import choose_drops, cluster_figures, with_differences
from hetann_spark.report.page import render_duplicates
from hetann_spark.report.samples import Sample
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.run import Run
from hetann_spark.stages.summarise import score_figures
from hetann_spark.store.run_folder import RunFolder
from hetann_spark.store.writers import write_clusters

_CUT = 0.5  # on the column `probability`: under it a pair is a near miss


def write_dedupe(spark: SparkSession, file: str, folder: RunFolder, settings: Settings) -> None:
    run, staging = run_in(spark, folder, settings), folder.staging
    with removed_if_refused(run.space):
        inputs = open_sides(spark, file, settings.against, settings)
        done = dedupe(run, inputs, run.space)
    found = done.duplicates
    stage_skipped(done.features.sides, staging)
    with run.progress.stage("write", "Writing the result"), ThreadPoolExecutor(2) as threads:
        pairs = run.space.checkpoint_rows("pairs", lambda: found.pairs, found.pairs.schema)
        described = threads.submit(_describe, run, done, pairs)
        counted = threads.submit(_pair_figures, pairs, settings)
        written = pairs.where(F.col("probability") >= _CUT).drop("reason")
        result = write_clusters(found.clusters, written, staging, settings.format)
        (sizes, samples), pair_figures = described.result(), counted.result()
    report = {
        "result": result,
        "settings": asdict(settings),
        "documents": _counts(done.features, 0),
        "against": _counts(done.features, 1) if settings.against else None,
        **found.figures,
        **done.searched.figures,
        **sizes,
        **pair_figures,
        "stage_seconds": run.progress.seconds,
        "warnings": run.progress.warnings,
    }
    report = with_origin(run, report, inputs_of(run, [file, settings.against], inputs))
    finish(run, staging, report, render_duplicates(report, samples, settings))


def _counts(features: Featurised, side: int) -> dict[str, int]:
    return {
        "total": features.sides[side].count,
        "distinct": features.corpus.documents[side],
        "featureless": features.corpus.featureless[side],
        "skipped": features.sides[side].skipped_count,
    }


def _pair_figures(pairs: DataFrame, settings: Settings) -> dict[str, Any]:
    """Of each pair one document counts as the near-copy, and never the other collection's."""
    counts, end = score_figures(pairs, _CUT), "left_id" if settings.against else "right_id"
    near = pairs.where(F.col("probability") < _CUT).select(end).distinct()
    return {
        "pairs": counts["matches"],
        "near_copies": None if settings.score_cut else near.count(),
        "score_histogram": counts["score_histogram"],
    }


def _describe(
    run: Run, done: Deduplicated, pairs: DataFrame
) -> tuple[dict[str, Any], dict[str, list[Sample]]]:
    """The sizes of the clusters, and the pairs to show."""
    found, sides = done.duplicates, done.features.sides
    sizes = cluster_figures(found.drops, found.figures["clusters"], len(sides) > 1)
    chosen = choose_drops(found.drops, pairs, sizes["largest_clusters"], _CUT)
    examples = [one for own in chosen.values() for one in own]
    samples = iter(samples_of(run, examples, [sides[0], sides[-1]], _CUT))
    shown = {name: islice(samples, len(own)) for name, own in chosen.items()}
    return sizes, {name: list(map(with_differences, own)) for name, own in shown.items()}
