"""The work of `hetann match` and `hetann dedupe`, from the inputs to a staged result folder."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.cli.inputs import Inputs, open_collections
from hetann_spark.cli.staging import (
    finish,
    removed_if_refused,
    stage_sentences,
    stage_skipped,
    with_origin,
    workspace_of,
)
from hetann_spark.console.progress import Progress
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.errors import InputError
from hetann_spark.files.base import join
from hetann_spark.files.resolve import filesystem
from hetann_spark.pipelines.duplicates import find_duplicates
from hetann_spark.pipelines.match_report import match_report
from hetann_spark.pipelines.sentences import SENTENCE_WORK, Alignment, align_sentences, jobs_of
from hetann_spark.readers.columns import SIDES
from hetann_spark.report.duplicates import choose_drops, with_differences
from hetann_spark.report.judging.unmatched import unmatched_documents
from hetann_spark.report.page import render_duplicates, render_page, with_sentences
from hetann_spark.report.review import TEXTS, choose_for_review, review_table
from hetann_spark.report.samples import Sample, choose, fetch_samples
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.decide.pairs import Decided, decide, trace_of
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.documents.kept import reading_again
from hetann_spark.stages.encoder.texts import Encoding
from hetann_spark.stages.languages import ByLanguage
from hetann_spark.stages.learn.models import Learned, models_of
from hetann_spark.stages.learn.saved import Models, lexicon_of
from hetann_spark.stages.matches import named_matches
from hetann_spark.stages.plan import plan
from hetann_spark.stages.run import Run
from hetann_spark.stages.search import Found, search
from hetann_spark.stages.sentences.pairs import TextSide
from hetann_spark.stages.summarise import Example, Summary, score_figures, summarise
from hetann_spark.store.model_store import save_model
from hetann_spark.store.run_folder import REVIEW, RunFolder
from hetann_spark.store.trace import Trace, write_trace
from hetann_spark.store.writers import (
    write_clusters,
    write_matches,
    write_table_tsv,
    write_unmatched,
)


def run_job(
    spark: SparkSession, left: str, right: str | None, folder: RunFolder, settings: Settings
) -> dict[str, Any]:
    progress, staging = Progress(settings.quiet, is_command=True), folder.staging
    space = workspace_of(spark, folder, settings)
    encoding = Encoding.if_named(space, settings, progress)  # if it fails, the run can resume
    with removed_if_refused(space):
        inputs = Inputs(space, left, right, settings, progress, encoding)
    settings, sides = inputs.settings, inputs.sides.all
    _write_skipped(sides, staging)
    is_read_again = settings.format == "bitextor" or (settings.unmatched and settings.keep_columns)
    run = Run(space, settings, progress, encoding)
    features, learned = inputs.learn(run)
    plans = plan(run, features, learned)
    with ThreadPoolExecutor(3) as threads:  # each of these leaves cores idle
        saved = threads.submit(_write_learned, spark, staging, learned, settings)
        searched = search(run, features, learned, plans)
        decided = decide(run, features, learned, searched, space)
        matches = named_matches(run, features, decided, space, tells_untranslated=True)
        guard = reading_again(sides if is_read_again else ())
        with progress.stage("write", "Writing the result"), guard:
            described = threads.submit(_describe, searched, decided, inputs, progress)
            traced = threads.submit(_write_trace, searched, decided, inputs, space, staging)
            lines = {"left_lines": inputs.lines[0], "right_lines": inputs.lines[-1]}
            result = write_matches(matches, staging, settings.pair_format, **lines)
            (summaries, samples, review), lexicon = described.result(), saved.result()
            write_table_tsv(filesystem(spark, staging), join(staging, REVIEW), review, TEXTS)
            unmatched = traced.result()

    # Before the sentences add to the encoder's figures.
    figures = match_report(run, inputs.sides, features, learned, plans, decided)
    models = models_of(learned)
    found = _sentences(space, matches, models, inputs, progress) if settings.sentences else None
    sentences = found and stage_sentences(found, staging, settings, progress)
    first, *others = summaries.values()
    report = {"result": result, "unmatched": unmatched, **sum(others, first).figures}
    report |= figures | {"sentences": sentences}
    for row in report["languages"] or ():
        if own := summaries.get(row["language"]):
            row |= {
                key: own.figures[key] for key in ("matches", "mean_probability", "untranslated")
            }
    report = with_origin(report, space, [left, right], inputs.sources, settings, progress)
    page = render_page(report, samples, lexicon, settings)
    page = with_sentences(page, report["sentences"], found.shown) if found else page
    finish(space, staging, report, page, settings)
    return report


def run_dedupe_job(
    spark: SparkSession, file: str, folder: RunFolder, settings: Settings
) -> dict[str, Any]:
    progress, staging = Progress(settings.quiet, is_command=True), folder.staging
    space = workspace_of(spark, folder, settings)
    with removed_if_refused(space):
        sources, sides = open_collections(space, file, settings, progress)
    _write_skipped(sides, staging)
    found, cut = find_duplicates(space, space, sides, settings, progress), 0.5
    with progress.stage("write", "Writing the result"), ThreadPoolExecutor(2) as threads:
        figures = threads.submit(found.report)
        pairs = space.checkpoint_rows("pairs", lambda: found.pairs, found.pairs.schema)

        def describe() -> dict[str, list[Sample]]:
            chosen = choose_drops(found.drops, pairs, figures.result()["largest_clusters"], cut)
            examples = [one for own in chosen.values() for one in own]
            samples = iter(_samples(examples, [sides[0], sides[-1]], settings, cut, progress))
            return {
                name: list(map(with_differences, islice(samples, len(own))))
                for name, own in chosen.items()
            }

        samples, counts = threads.submit(describe), threads.submit(score_figures, pairs, cut)
        written = pairs.where(F.col("probability") >= cut).drop("reason")
        result = write_clusters(found.clusters, written, staging, settings.format)
        report = {"result": result, **figures.result(), "pairs": counts.result()["matches"]}
        # Each pair has its lower number first, and another collection's numbers come last.
        near = pairs.where(F.col("probability") < cut).select(f"{SIDES[len(sides) < 2]}_id")
        report["near_copies"] = None if settings.score_cut else near.distinct().count()
        report["score_histogram"] = counts.result()["score_histogram"]
    report = with_origin(report, space, [file, settings.against], sources, settings, progress)
    finish(space, staging, report, render_duplicates(report, samples.result(), settings), settings)
    return report


def _write_trace(
    found: ByLanguage[Found],
    decided: ByLanguage[Decided],
    inputs: Inputs,
    space: Workspace,
    staging: str,
) -> str | None:
    """And with it the unmatched documents, if they are asked for. Returns their name."""
    write_trace(trace_of(found, decided), staging)
    if not inputs.settings.unmatched or not (trace := Trace.of(space.spark, staging)):
        return None
    rows = unmatched_documents(trace, inputs.sides.left, inputs.sides.rights, inputs.settings)
    return write_unmatched(rows, staging, inputs.settings.pair_format)


def _write_skipped(sides: Sequence[CheckedSide], staging: str) -> None:
    with reading_again(side for side in sides if side.skipped is not None):
        stage_skipped([side.skipped for side in sides], staging)


def _sentences(
    space: Workspace, matches: DataFrame, models: Models, inputs: Inputs, progress: Progress
) -> Alignment:
    sides, settings = inputs.sides, inputs.settings

    def side(own: CheckedSide) -> TextSide:
        return TextSide(own.documents, own.id_type)

    rights = sides.rights
    jobs = jobs_of(matches, side(sides.left), lambda name: side(rights[name]), settings, [*rights])
    try:
        with reading_again(sides.all):
            return align_sentences(space, jobs, models, settings, progress, inputs.encoding)
    except InputError:
        space.remove(SENTENCE_WORK)  # the input may be put back, and the run resumed
        raise


def _write_learned(
    spark: SparkSession, staging: str, learned: ByLanguage[Learned], settings: Settings
) -> pa.Table:
    """The model, and the lexicon, which is also returned."""
    save_model(spark, join(staging, "model"), models_of(learned), settings)
    lexicon = lexicon_of({name: one.fitted.table(one.features) for name, one in learned.items()})
    write_table_tsv(filesystem(spark, staging), join(staging, "lexicon.tsv"), lexicon)
    return lexicon


def _describe(
    found: ByLanguage[Found], decided: ByLanguage[Decided], inputs: Inputs, progress: Progress
) -> tuple[Mapping[str, Summary], list[Sample], pa.Table]:
    """A summary for each language. Of the one with most matches, pairs to show and to review."""
    cut = inputs.settings.min_probability
    summaries = {name: summarise(one.selected, cut) for name, one in decided.items()}
    shown = max(summaries, key=lambda name: summaries[name].figures["matches"])
    sides = [inputs.sides.left, inputs.sides.rights[shown]]
    examples, scorer = summaries[shown].examples, found[shown].search.scorer
    on_page = choose(examples, cut)
    chosen = [*on_page, *choose_for_review(examples)]
    samples = _samples(chosen, sides, inputs.settings, cut, progress, scorer)
    return summaries, samples[: len(on_page)], review_table(samples[len(on_page) :])


def _samples(
    chosen: Sequence[Example],
    sides: Sequence[CheckedSide],
    settings: Settings,
    cut: float,
    progress: Progress,
    scorer: Scorer | None = None,
) -> list[Sample]:
    try:
        return fetch_samples(chosen, [side.parts for side in sides], settings, cut, scorer)
    except Exception as error:  # an index that has gone since must not cost the finished result
        reason = str(error).strip().partition("\n")[0][:200]
        progress.warn(
            f"There are no sample pairs to show or to review: reading them failed ({reason})"
        )
        return []
