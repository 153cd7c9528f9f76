"""From pairs of documents to judged pairs of sentences, for `match --sentences` and `align`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.readers.columns import GROUP, SIDES
from hetann_spark.stages.documents.sides import Sides
from hetann_spark.stages.judge.judge import Candidates, Judged, judge_sentences
from hetann_spark.stages.run import Run
from hetann_spark.stages.sentences.align import align_sentences
from hetann_spark.stages.sentences.coverage import with_coverage
from hetann_spark.stages.sentences.mine import mine_sentences
from hetann_spark.store.sentence_lines import ALIGNED, METHOD, MINED
from hetann_spark.store.writers import IDS


def find_sentences(
    run: Run, pairs: DataFrame, sides: Sides, models: Mapping[str, Fitted], mine: bool
) -> Judged:
    aligned = align_sentences(run, pairs, sides, models, mine)
    links = aligned.rows.links.drop(GROUP).withColumn(METHOD, F.lit(ALIGNED))
    if mine and (mined := mine_sentences(run, aligned.rows, aligned.models)) is not None:
        links = links.unionByName(mined.withColumn(METHOD, F.lit(MINED)), allowMissingColumns=True)
    for key, own in zip(
        IDS, ([sides.left], map(sides.rights.__getitem__, aligned.figures)), strict=True
    ):
        if len(kinds := {one.id_type for one in own}) == 1:
            links = links.withColumn(key, F.col(key).cast(kinds.pop()))
    left_language = next(iter(aligned.figures.values()))["codes"][0]
    found = judge_sentences(run, Candidates(links, left_language, *aligned[1:]))
    with run.progress.stage("reasons", "Measuring how much of the text was linked"):
        figures = with_coverage(
            found.figures, found.every, aligned.rows.totals, run.settings.keep_all
        )
    _warn(run, figures)
    return replace(found, figures=figures)


def _warn(run: Run, figures: Mapping[str, Any]) -> None:
    share = max(figures[f"{one}_linked"] / max(figures[f"{one}_sentences"], 1) for one in SIDES)
    if share or figures["mined"]:
        if share < 0.5 and figures["mined"] < figures["links"] / 2:
            run.progress.warn(
                f"Only {share:.0%} of the sentences are in likely links. Many of the pairs seem to "
                "be no translations, or only loose ones."
            )
        return
    if not figures["pairs"]:
        why = "there is no pair of documents"
    elif figures["untranslated_pairs"] == figures["pairs"] and not run.settings.keep_all:
        why = "all pairs of documents have the same text on both sides. --keep-all aligns them"
    else:
        why = "the documents are empty, or do not seem to be translations of each other"
    run.progress.warn(f"There are no pairs of sentences: {why}.")
