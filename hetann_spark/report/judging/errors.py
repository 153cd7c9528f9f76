"""A result beside the true pairs: its false and missed pairs, and how it does at other cuts."""

from collections.abc import Sequence
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.errors import SettingsError
from hetann_spark.readers.bad_rows import separate
from hetann_spark.readers.columns import ID, LANGUAGE, SIDES, is_identified
from hetann_spark.readers.languages.codes import closest
from hetann_spark.report.judging.causes import IDS, causes
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.kept import named, with_kept
from hetann_spark.store.trace import Trace

COLUMNS = ("error", *IDS, "cause", "score", "probability", "rival_left_id", "rival_right_id")
CUTS = (0.1, 0.3, 0.5, 0.7, 0.9, 0.99)

_MOST_LISTED = 10_000_000  # a cluster has the square of its size in pairs


class Counts(NamedTuple):
    matches: int
    gold: int
    correct: int

    def rates(self) -> dict[str, float]:
        return {
            "recall": self.correct / max(self.gold, 1),
            "precision": self.correct / max(self.matches, 1),
            "f1": 2 * self.correct / max(self.matches + self.gold, 1),
        }


def count_matches(matches: DataFrame, true: DataFrame) -> Counts:
    found, true = matches.select(*IDS, F.lit(1).alias("found")), true.withColumn("true", F.lit(1))
    counts = F.count("found"), F.count("true"), F.count(F.col("found") + F.col("true"))
    return Counts(*found.join(true, IDS, "full").agg(*counts).collect()[0])


def count_at_cuts(
    selected: DataFrame, true: DataFrame, gold: int, cuts: list[float]
) -> dict[float, Counts]:
    rows = selected.join(true.withColumn("true", F.lit(1)), IDS, "left")
    each = [
        F.count(F.when(F.col("probability") >= cut, one))
        for cut in cuts
        for one in (1, F.col("true"))
    ]
    (counts,) = rows.agg(*each).collect()
    return {cut: Counts(counts[2 * at], gold, counts[2 * at + 1]) for at, cut in enumerate(cuts)}


def unordered(true: DataFrame) -> DataFrame:
    """Duplicates have no sides."""
    ends = true.where("left_id != right_id").select(F.least(*IDS), F.greatest(*IDS))
    return ends.toDF(*IDS).distinct()


def count_clusters(clusters: DataFrame, true: DataFrame) -> Counts:
    """Any two documents of a cluster are a match. They are counted, not listed."""
    sizes = clusters.groupBy("cluster").count()
    ((twice,),) = sizes.agg(F.sum(F.col("count") * (F.col("count") - 1))).collect()
    for end in IDS:
        true = true.join(clusters.toDF(end, f"of_{end}"), end, "left")
    same = F.when(F.col("of_left_id") == F.col("of_right_id"), 1)
    return Counts((twice or 0) // 2, *true.agg(F.count("*"), F.count(same)).collect()[0])


def cluster_pairs(clusters: DataFrame, count: int) -> DataFrame:
    if count > _MOST_LISTED:
        raise SettingsError(
            f"The clusters hold {count:,} pairs, and --errors lists {_MOST_LISTED:,} at most."
        )
    left, right = (clusters.toDF(end, "cluster") for end in IDS)
    return left.join(right, "cluster").where("left_id < right_id").drop("cluster")


def errors_of(
    matches: DataFrame, true: DataFrame, trace: Trace | None, settings: Settings
) -> DataFrame:
    """`COLUMNS` and `was_searched`. Without a trace, the missed pairs have no cause."""
    false, missed = matches.join(true, IDS, "anti"), true.join(matches.select(*IDS), IDS, "anti")
    missed = causes(missed, trace.of_pairs(missed), settings) if trace else missed
    both = false.withColumn("error", F.lit("false")).unionByName(
        missed.withColumn("error", F.lit("missed")), allowMissingColumns=True
    )
    blank = F.lit(None).cast("string")
    return both.select(
        *(
            F.col(one) if one in both.columns else blank.alias(one)
            for one in (*COLUMNS, "was_searched")
        )
    )


def with_kept_columns(
    errors: DataFrame, inputs: Sequence[DataFrame], settings: Settings
) -> DataFrame:
    """`inputs` are the rows of the run's sides, or of its one collection."""
    for side, rows in zip(SIDES, (inputs[0], inputs[-1]), strict=True):
        asked = errors.select(F.col(f"{side}_id").alias("asked")).distinct()
        rows = rows.join(asked, F.col(ID).cast("string") == F.col("asked"), "semi")
        if (left := settings.left_language) and not is_identified(
            rows
        ):  # an id may come in several
            labels = [one for (one,) in rows.select(LANGUAGE).distinct().collect() if one]
            codes = [left, *settings.right_language]
            own = [one for one in labels if (closest(one, codes) == left) == (side == "left")]
            rows = rows.where(F.col(LANGUAGE).isin(own))
        errors = with_kept(errors, f"{side}_id", separate(rows, True)[0], f"{side}_")
    return named(errors, {"left_": 0, "right_": 1}, settings)
