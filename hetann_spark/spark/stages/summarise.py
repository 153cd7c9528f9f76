"""The selected pairs in a few figures, with examples."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

SCORE_BINS = 50

_PROBABILITY_BINS = 20


class Example(NamedTuple):
    left_id: str
    right_id: str
    score: float
    probability: float


@dataclass(frozen=True)
class Summary:
    figures: dict[str, Any]  # for report.json
    examples: list[Example]  # one for each bin of score and probability, the likeliest first


def summarise(selected: DataFrame, min_probability: float) -> Summary:
    ids = [F.col(name).cast("string").alias(name) for name in ("left_id", "right_id")]
    score, probability = F.col("score"), F.col("probability")
    draw = F.xxhash64(*ids)
    bins = selected.groupBy(
        F.least(F.floor(score * SCORE_BINS), F.lit(SCORE_BINS - 1)).alias("bin"),
        (probability >= min_probability).alias("kept"),
        F.floor(probability * _PROBABILITY_BINS),
    ).agg(
        F.count("*").alias("pairs"),
        F.sum(F.round(probability * 1e6).cast("long")).alias("millionths"),
        F.min(draw).alias("example"),  # the least of whole rows would make Spark sort them all
    )
    rows = bins.collect()
    histogram = {"kept": [0] * SCORE_BINS, "cut": [0] * SCORE_BINS}
    for row in rows:
        histogram["kept" if row.kept else "cut"][row.bin] += row.pairs
    matches = sum(histogram["kept"])
    expected = sum(row.millionths for row in rows if row.kept) / 1e6
    figures = {
        "matches": matches,
        "selected": matches + sum(histogram["cut"]),
        "mean_probability": round(expected / matches, 6) if matches else None,
        "score_histogram": histogram,
    }
    drawn = selected.where(draw.isin([row.example for row in rows]))
    examples = [Example(*row) for row in drawn.select(*ids, score, probability).collect()]
    return Summary(figures, sorted(examples, key=lambda one: (-one.probability, -one.score, one)))
