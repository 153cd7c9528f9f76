"""The result of `hetann align`: in a folder of its own, or added to that of its match."""

from typing import Any

from pyspark.sql import SparkSession

from hetann_spark.files.base import join
from hetann_spark.files.resolve import filesystem
from hetann_spark.pipelines.align import align
from hetann_spark.pipelines.folder.staging import (
    finish,
    finish_with_sentences,
    inputs_of,
    removed_if_refused,
    run_in,
    stage_sentences,
    stage_skipped,
)
from hetann_spark.pipelines.inputs import (
    changed_since,
    open_as_two_documents,
    open_pairs,
    open_sides,
)
from hetann_spark.readers.columns import SIDES
from hetann_spark.report.page import render_alignment, with_sentences
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.sentences.pairs import with_copies
from hetann_spark.store import migrate
from hetann_spark.store.addition import Addition
from hetann_spark.store.model_store import load_model
from hetann_spark.store.results import read_languages
from hetann_spark.store.run_folder import RunFolder
from hetann_spark.store.trace import Trace


def write_for_pairs(
    spark: SparkSession,
    names: tuple[str, str],
    pairs: str | None,
    folder: RunFolder,
    settings: Settings,
) -> None:
    """Without `pairs`, each side is one document."""
    run = run_in(spark, folder, settings)
    with removed_if_refused(run.space):
        inputs = (open_sides if pairs else open_as_two_documents)(spark, *names, settings)
        sides, found = align(run, inputs, open_pairs(spark, pairs, settings) if pairs else None, {})
    stage_skipped(sides.all, folder.staging)
    if count := sum(one.skipped_count for one in sides.all):
        run.progress.warn(f"{count:,} rows are not used; skipped.tsv lists them.")
    finish_with_sentences(run, folder.staging, found, inputs_of(run, names, inputs))


def write_for_match(
    spark: SparkSession, match: str, report: dict[str, Any], folder: RunFolder, settings: Settings
) -> None:
    """`report` is the match's. `folder` is that of the match itself, or another."""
    names = [report["inputs"][side] for side in SIDES]
    inputs, run = open_sides(spark, names[0], names[1], settings), run_in(spark, folder, settings)
    if change := changed_since(report, inputs):
        run.progress.warn(
            f"{change} Its ids may now be those of other texts than the matched ones."
        )
    pairs = read_languages(spark, match)
    if is_whole := pairs.count() >= report["matches"]:
        pairs = with_copies(pairs, Trace.of(spark, match), report["settings"]["min_probability"])
    else:
        run.progress.say("Rows were struck from the matches, so no other sentences are mined.")
    with removed_if_refused(run.space):
        _, found = align(run, inputs, pairs, load_model(spark, match)[0], mine=is_whole)
    if not isinstance(folder, Addition):
        return finish_with_sentences(run, folder.staging, found, inputs_of(run, names, inputs))
    report["sentences"] = stage_sentences(run, found, folder.staging)
    report["sentences"]["warnings"] = run.progress.warnings
    report["stage_seconds"] |= {k: v for k, v in run.progress.seconds.items() if k != "read"}
    system, path = filesystem(spark, match), join(match, "report.html")
    page = system.read_bytes(path).decode() if system.exists(path) else render_alignment(report)
    page = with_sentences(migrate.page(page), report["sentences"], found)
    finish(run, folder.staging, report, page)
