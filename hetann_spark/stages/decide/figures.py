"""What the report tells of a search and its decision."""

from typing import TypedDict

from hetann_spark.core.scoring.addressed import AddressFigures
from hetann_spark.stages.learn.known import LabelFigures


class EncoderFigures(TypedDict):
    contrast: float
    found: float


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
