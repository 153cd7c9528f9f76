"""The selected pairs in a few figures, with examples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.odds.result_rows import weights_of
from hetann_spark.store.trace import UNTRANSLATED, WEIGHTS, WITHHELD

SCORE_BINS = 50

_PROBABILITY_BINS = 20
_SHARES = 2  # examples of a bin, so that a run whose pairs all score alike has some to review


class Example(NamedTuple):
    left_id: str
    right_id: str
    score: float
    probability: float
    id_hashes: Sequence[int] = ()  # by which parts know the two documents
    draw: int = 0  # a hash of the pair
    weights: Mapping[str, float] = {}  # that add up to its log-odds

    @property
    def is_labelled(self) -> bool:
        return self.probability == 1 and ("label" in self.weights or not self.weights)


@dataclass(frozen=True)
class Summary:
    figures: dict[str, Any]  # for report.json
    examples: list[Example]  # a few for each bin of score and probability, the likeliest first

    def __add__(self, other: "Summary") -> "Summary":
        both = self.figures, other.figures
        figures = {key: both[0][key] + both[1][key] for key in ("matches", "selected")}
        counted = [one["untranslated"] for one in both if one["untranslated"] is not None]
        figures["untranslated"] = sum(counted) if counted else None
        expected = sum((one["mean_probability"] or 0) * one["matches"] for one in both)
        figures["mean_probability"] = (
            round(expected / figures["matches"], 6) if figures["matches"] else None
        )
        figures["score_histogram"] = {
            kind: [
                a + b for a, b in zip(counts, other.figures["score_histogram"][kind], strict=True)
            ]
            for kind, counts in self.figures["score_histogram"].items()
        }
        return Summary(figures, self.examples)


def score_figures(pairs: DataFrame, min_probability: float) -> dict[str, Any]:
    """The figures of a summary alone."""
    return _binned(pairs, min_probability)[0]


def summarise(selected: DataFrame, min_probability: float) -> Summary:
    figures, draws = _binned(selected, min_probability)
    ids = [F.col(name).cast("string").alias(name) for name in ("left_id", "right_id")]
    draw, hashes = F.xxhash64("left_id", "right_id"), F.array(*map(F.xxhash64, ids))
    weights = F.col(WEIGHTS) if WEIGHTS in selected.columns else F.lit(None)
    drawn = selected.where(draw.isin(draws))
    rows = drawn.select(*ids, "score", "probability", hashes, draw, weights).collect()
    examples = [Example(*row[:-1])._replace(weights=weights_of(row[-1])) for row in rows]
    return Summary(
        figures, sorted(examples, key=lambda one: (-one.probability, -one.score, one[:2]))
    )


def _binned(selected: DataFrame, min_probability: float) -> tuple[dict[str, Any], list[int]]:
    """The figures, and the hash of a pair from each bin."""
    score, probability = F.col("score"), F.col("probability")
    draw, has_languages = F.xxhash64("left_id", "right_id"), UNTRANSLATED in selected.columns
    bins = selected.groupBy(
        (F.col(WITHHELD) if WITHHELD in selected.columns else F.lit(False)).alias(WITHHELD),
        F.least(F.floor(score * SCORE_BINS), F.lit(SCORE_BINS - 1)).alias("bin"),
        (probability >= min_probability).alias("kept"),
        F.floor(probability * _PROBABILITY_BINS),
        probability >= 0.99,
        F.pmod(draw, F.lit(_SHARES)),
    ).agg(
        F.count("*").alias("pairs"),
        F.sum(F.round(probability * 1e6).cast("long")).alias("millionths"),
        F.count_if(F.col(UNTRANSLATED) if has_languages else F.lit(False)).alias(UNTRANSLATED),
        F.min(draw).alias("example"),  # the least of whole rows would make Spark sort them all
    )
    every = bins.collect()
    rows = [row for row in every if not row.withheld]
    histogram = {"kept": [0] * SCORE_BINS, "cut": [0] * SCORE_BINS}
    for row in rows:
        histogram["kept" if row.kept else "cut"][row.bin] += row.pairs
    matches = sum(histogram["kept"])
    expected = sum(row.millionths for row in rows if row.kept) / 1e6
    figures = {
        "matches": matches,
        "selected": matches + sum(histogram["cut"]),
        "mean_probability": round(expected / matches, 6) if matches else None,
        "untranslated": sum(row.untranslated for row in every if row.kept)
        if has_languages
        else None,
        "score_histogram": histogram,
    }
    return figures, [row.example for row in rows]
