"""`hetann explain`: what the run made of one pair, and the evidence for and against it."""

import sys
from dataclasses import replace

from pyspark.sql import SparkSession

from hetann_spark.core.odds.result_rows import weights_of
from hetann_spark.errors import InputError
from hetann_spark.pipelines.inputs import changed_since, open_sides, rows_of
from hetann_spark.report.judging.explanation import explain
from hetann_spark.report.judging.verdict import verdict, verdict_without_trace
from hetann_spark.store.finished import read_report
from hetann_spark.store.model_store import load_model
from hetann_spark.store.results import read_matches
from hetann_spark.store.trace import RIGHT_LANGUAGE, Trace


def run_explain(spark: SparkSession, out: str, left_id: str, right_id: str) -> None:
    (report, settings), ids = read_report(spark, out), (left_id, right_id)
    if "clusters" in report:
        raise InputError(f"{out} is a result of dedupe, which has no model to explain a pair by.")
    if "matches" not in report:
        raise InputError(f"{out} is a result of align, which has matched no documents.")
    inputs, settings = report["inputs"], replace(settings, keep_columns=())
    sources = open_sides(spark, inputs["left"], inputs["right"], settings)
    if change := changed_since(report, sources):
        print(f"Warning: {change} The evidence is that of today's texts.", file=sys.stderr)
    trace, models = Trace.of(spark, out), load_model(spark, out)[0]
    found = trace.documents("right", ids[1:]).first() if trace and len(models) > 1 else None
    language = found[RIGHT_LANGUAGE] if found else None
    explanation = explain(models, rows_of(sources), ids, settings, language)
    if trace:
        first, *remarks = verdict(trace, ids, settings)
        if weights := weights_of(trace.weights(ids)):
            explanation = replace(explanation, weights=weights, _is_from_run=True)
        elif settings.encoder:
            remarks.append(
                "The encoder's weight is left out below: only selected pairs keep theirs."
            )
    else:
        first, *remarks = verdict_without_trace(read_matches(spark, out), ids)
    print(replace(explanation, verdict=first, _remarks=tuple(remarks)))
