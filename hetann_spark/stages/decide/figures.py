"""What the report tells of a search and its decision."""

from typing import TypedDict

from hetann_spark.core.batches import Batches
from hetann_spark.stages.decide.addresses import AddressFigures
from hetann_spark.stages.learn.known import Known, LabelFigures


class DecisionFigures(TypedDict):
    tries: int
    comparisons: int
    estimated_recall: float | None
    estimated_result_recall: float | None
    estimated_paired_share: float | None
    estimated_precision: float | None
    stopped: str
    within_reach: dict[str, float] | None
    found_by_join: float
    found_by_try: list[float]
    even_odds_score: float  # this and `labels` replace what learning said
    labels: LabelFigures | None
    addresses: AddressFigures | None


def decision_figures(
    searched: Batches, decided: Batches, known: Known | None, addresses: AddressFigures | None
) -> DecisionFigures:
    estimates, pairs = decided.estimates, decided.found_pairs
    cut = decided.forecast.settings.min_probability
    return DecisionFigures(
        tries=decided.tries,
        comparisons=decided.comparisons,
        estimated_recall=estimates.recall,
        estimated_result_recall=estimates.result_recall,
        estimated_paired_share=estimates.paired_share,
        estimated_precision=estimates.precision,
        stopped=decided.stopped,
        within_reach=decided.within_reach(),
        found_by_join=round(searched.found_pairs.joined, 1),
        found_by_try=pairs.curve(),
        even_odds_score=decided.calibration.score_at(0),
        labels=None if known is None else known.figures(pairs.labelled_precision(cut)),
        addresses=addresses,
    )
