"""The stage that decides which of the scored candidates are pairs."""

from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.stages.decide.addresses import with_addresses
from hetann_spark.stages.decide.attach_ids import attach_ids, no_pairs, result_schema
from hetann_spark.stages.decide.figures import DecisionFigures, EncoderFigures
from hetann_spark.stages.decide.select import select
from hetann_spark.stages.decide.shortfalls import shortfalls
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.languages import ByLanguage, as_one_frame, for_each_language, space_of
from hetann_spark.stages.learn.models import Learned
from hetann_spark.stages.run import Run
from hetann_spark.stages.search import Found
from hetann_spark.store.trace import RIGHT_LANGUAGE, TRANSLATED, UNTRANSLATED, WEIGHTS


@dataclass(frozen=True)
class Decided:
    selected: DataFrame  # whatever their probability, with their weights
    matches: DataFrame | None  # those that pass the cut; None if only candidates were listed
    figures: DecisionFigures
    encoder_figures: EncoderFigures


def decide(
    run: Run,
    features: ByLanguage[Featurised],
    learned: ByLanguage[Learned],
    found: ByLanguage[Found],
    into: Workspace,
) -> ByLanguage[Decided]:
    """The pairs are kept in `into`, which may outlast the run's own workspace.

    After a search that listed its candidates, all of them count as selected.
    """

    def decide_one(own: Run, name: str) -> Decided:
        lasting = space_of(into, features, name)
        return _decide(own, features[name], learned[name], found[name], lasting)

    return for_each_language(run, features, decide_one)


def all_candidates(decided: ByLanguage[Decided]) -> DataFrame:
    """After a search that listed them: the ids of every compared pair."""
    unknown = "score", "probability", TRANSLATED, UNTRANSLATED, WEIGHTS
    return as_one_frame({name: one.selected.drop(*unknown) for name, one in decided.items()})


def trace_of(found: ByLanguage[Found], decided: ByLanguage[Decided]) -> DataFrame:
    """The rows that `write_trace` takes."""
    each = (
        found[name].search.trace(one.selected).withColumn(RIGHT_LANGUAGE, F.lit(name))
        for name, one in decided.items()
    )
    return shuffle.stacked(list(each))


def _decide(
    run: Run, features: Featurised, learned: Learned, found: Found, into: Workspace
) -> Decided:
    corpus, known, search, batches = features.corpus, learned.known, found.search, found.batches
    settings, estimates, addresses = run.settings, batches.estimates, None
    cut, calibration = settings.min_probability, batches.calibration
    schema = result_schema(corpus, learned.features.languages is not None)

    def named() -> DataFrame:
        links = search.candidates() if search.list_candidates else select(search, calibration)
        return attach_ids(corpus, links, schema)

    with run.progress.stage("select", "Selecting the pairs and naming them"):
        if not search.has_run:
            selected = no_pairs(into.spark, schema)
        else:
            selected = into.checkpoint_rows("result", named, schema)
            if search.list_candidates:
                if found.revision:  # a try may have brought up a neighbour, and dropped it
                    selected = selected.dropDuplicates(["left_id", "right_id"])
            elif corpus.has_addresses and not (settings.ignore_addresses or settings.top_k):
                odds = search.scorer, calibration, search.pruning.labels
                selected, addresses = with_addresses(
                    (run.space, into), corpus, features.sides, selected, odds, cut
                )
        if known is not None and not search.list_candidates:
            bound = known.bound(selected, [side.ids() for side in features.sides], settings)
            selected = into.checkpoint_rows("bound-result", lambda: bound, schema)
    if addresses:
        estimates = addresses.revised(estimates, calibration.seekers)
    for text in shortfalls(batches, estimates, settings):
        run.progress.warn(text)
    pairs = batches.found_pairs
    figures = DecisionFigures(
        tries=batches.tries,
        comparisons=batches.comparisons,
        estimated_recall=estimates.recall,
        estimated_result_recall=estimates.result_recall,
        estimated_paired_share=estimates.paired_share,
        estimated_precision=estimates.precision,
        stopped=batches.stopped,
        within_reach=batches.within_reach(),
        found_by_join=round(max(pairs.joined - batches.found_by_encoder, 0), 1),
        found_by_try=pairs.curve(),
        even_odds_score=calibration.score_at(0),
        labels=None if known is None else known.figures(pairs.labelled_precision(cut)),
        addresses=addresses.figures() if addresses else None,
    )
    contrast = round(found.revision.contrast, 1) if found.revision else 0.0
    encoder = EncoderFigures(contrast=contrast, found=round(batches.found_by_encoder, 1))
    matches = selected.where(F.col("probability") >= cut).drop(WEIGHTS, UNTRANSLATED)
    return Decided(selected, None if search.list_candidates else matches, figures, encoder)
