"""The result of `hetann match`."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import SparkSession

from hetann_spark.engine.shuffle import stacked
from hetann_spark.files.base import join
from hetann_spark.files.resolve import filesystem
from hetann_spark.pipelines.folder.staging import (
    finish,
    inputs_of,
    removed_if_refused,
    run_in,
    samples_of,
    stage_sentences,
    stage_skipped,
    with_origin,
)
from hetann_spark.pipelines.inputs import open_knowledge, open_to_match
from hetann_spark.pipelines.match import Matched, Prepared, find_matches, prepare
from hetann_spark.pipelines.sentences import find_sentences
from hetann_spark.readers.columns import ID
from hetann_spark.report.judging.unmatched import unmatched_documents
from hetann_spark.report.page import render_page, with_sentences
from hetann_spark.report.review import TEXTS, choose_for_review, review_table
from hetann_spark.report.samples import Sample, choose
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.decide.pairs import trace_of
from hetann_spark.stages.documents.sides import Sides
from hetann_spark.stages.languages import ByLanguage
from hetann_spark.stages.learn.models import Learned, models_of
from hetann_spark.stages.learn.saved import lexicon_of
from hetann_spark.stages.run import Run
from hetann_spark.stages.sentences.pairs import with_copies
from hetann_spark.stages.summarise import Summary, summarise
from hetann_spark.store.model_store import save_model
from hetann_spark.store.run_folder import REVIEW, RunFolder
from hetann_spark.store.trace import Trace, write_trace
from hetann_spark.store.writers import write_matches, write_table_tsv, write_unmatched


class _Described(NamedTuple):
    summaries: ByLanguage[Summary]
    shown: list[Sample]  # on the report's page


def write_match(
    spark: SparkSession, left: str, right: str | None, folder: RunFolder, settings: Settings
) -> None:
    known, settings = open_knowledge(spark, settings)
    run, staging = run_in(spark, folder, settings), folder.staging
    with removed_if_refused(run.space):
        inputs = open_to_match(spark, left, right, settings)
        ready = prepare(run, inputs, known)
    stage_skipped(ready.sides.all, staging)
    with ThreadPoolExecutor(3) as threads:  # each of these leaves cores idle
        lexicon = threads.submit(_write_learned, run, ready.learned, staging)
        matched = find_matches(run, ready, run.space, for_folder=True)
        with run.progress.stage("write", "Writing the result"):
            described = threads.submit(_write_review, run, ready.sides, matched, staging)
            unmatched = threads.submit(_write_trace, run, ready.sides, matched, staging)
            report: dict[str, Any] = {"result": _write_matches(run, ready.sides, matched, staging)}
            report |= _figures(run, ready, matched, described.result(), unmatched.result())
    found = None
    if settings.sentences:
        pairs = with_copies(matched.pairs, Trace.of(spark, staging), settings.min_probability)
        found = find_sentences(run, pairs, ready.sides, models_of(ready.learned), mine=True)
    report["sentences"] = found and stage_sentences(run, found, staging)
    report = with_origin(run, report, inputs_of(run, [left, right], inputs))
    page = render_page(report, described.result().shown, lexicon.result(), settings)
    page = with_sentences(page, report["sentences"], found) if found else page
    finish(run, staging, report, page)


def _figures(
    run: Run, ready: Prepared, matched: Matched, described: _Described, unmatched: str | None
) -> dict[str, Any]:
    first, *others = described.summaries.values()
    report = ready.report(run, matched.decided)
    for row in report["languages"] or ():
        if own := described.summaries.get(row["language"]):
            row |= {
                key: own.figures[key] for key in ("matches", "mean_probability", "untranslated")
            }
    written = {"unmatched": unmatched, "untranslated_written": run.settings.keep_all}
    return {**written, **sum(others, first).figures, **report}


def _write_matches(run: Run, sides: Sides, matched: Matched, staging: str) -> str:
    lines = {}
    if run.settings.format == "bitextor":
        rights = stacked([one.line_numbers() for one in sides.rights.values()])
        lines = {
            "left_lines": sides.left.line_numbers(),
            "right_lines": rights.groupBy(ID).min("line"),
        }
    return write_matches(matched.pairs, staging, run.settings.pair_format, **lines)


def _write_learned(run: Run, learned: ByLanguage[Learned], staging: str) -> pa.Table:
    """The model, and the lexicon, which is also returned."""
    spark = run.space.spark
    save_model(spark, join(staging, "model"), models_of(learned), run.settings)
    lexicon = lexicon_of({name: one.fitted.table(one.features) for name, one in learned.items()})
    write_table_tsv(filesystem(spark, staging), join(staging, "lexicon.tsv"), lexicon)
    return lexicon


def _write_trace(run: Run, sides: Sides, matched: Matched, staging: str) -> str | None:
    """And with it the unmatched documents, if they are asked for. Returns their name."""
    write_trace(trace_of(matched.found, matched.decided), staging)
    if not run.settings.unmatched or not (trace := Trace.of(run.space.spark, staging)):
        return None
    rows = unmatched_documents(trace, sides.left, sides.rights, run.settings)
    return write_unmatched(rows, staging, run.settings.pair_format)


def _write_review(run: Run, sides: Sides, matched: Matched, staging: str) -> _Described:
    """The pairs to show are of the language with most matches, and those to review of all."""
    cut = run.settings.min_probability
    summaries = {name: summarise(one.selected, cut) for name, one in matched.decided.items()}
    largest = max(summaries, key=lambda name: summaries[name].figures["matches"])
    chosen = choose_for_review({name: one.examples for name, one in summaries.items()})
    on_page, shown, samples = choose(summaries[largest].examples, cut), [], []
    for name, own in chosen.items():
        first, scorer = on_page * (name == largest), matched.found[name].search.scorer
        parts = [sides.left, sides.rights[name]]
        found = samples_of(run, [*first, *own], parts, cut, scorer if first else None)
        shown += found[: len(first)]
        samples += found[len(first) :]
    system = filesystem(run.space.spark, staging)
    write_table_tsv(system, join(staging, REVIEW), review_table(samples), TEXTS)
    return _Described(summaries, shown)
