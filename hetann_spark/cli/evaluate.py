"""`hetann evaluate`: score a result of match or dedupe against true pairs."""

import json

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.io.output.writers import read_clusters, read_matches
from hetann_spark.io.readers.pairs import read_pairs


def run_evaluate(spark: SparkSession, out: str, gold: str, as_json: bool) -> None:
    true, clusters = read_pairs(spark, gold, what="gold"), read_clusters(spark, out)
    if clusters is None:
        matches, pairs, correct = _of_matches(read_matches(spark, out), true)
    else:
        matches, pairs, correct = _of_clusters(clusters, true)
    rates = {
        "recall": correct / max(pairs, 1),
        "precision": correct / max(matches, 1),
        "f1": 2 * correct / max(matches + pairs, 1),
    }
    if as_json:
        print(json.dumps(rates | {"matches": matches, "gold": pairs, "correct": correct}))
        return
    print(f"{correct:,} of {matches:,} matches are among the {pairs:,} gold pairs.")
    print(
        "recall     {recall:.4f}\nprecision  {precision:.4f}\nF1         {f1:.4f}".format(**rates)
    )
    if matches and pairs and not correct:
        print("None agree. The gold file needs the left id first, spelt as in the input.")


def _of_matches(matches: DataFrame, true: DataFrame) -> tuple[int, int, int]:
    ids = ["left_id", "right_id"]
    found = matches.select(*ids, F.lit(1).alias("found"))
    true = true.distinct().toDF(*ids).withColumn("true", F.lit(1))
    counts = F.count("found"), F.count("true"), F.count(F.col("found") + F.col("true"))
    ((predicted, pairs, correct),) = found.join(true, ids, "full").agg(*counts).collect()
    return predicted, pairs, correct


def _of_clusters(clusters: DataFrame, true: DataFrame) -> tuple[int, int, int]:
    """Any two documents of a cluster are a match. They are counted, and never listed."""
    sizes = clusters.groupBy("cluster").count()
    ((twice,),) = sizes.agg(F.sum(F.col("count") * (F.col("count") - 1))).collect()
    true = true.where("`left` != `right`").select(
        F.least("left", "right"), F.greatest("left", "right")
    )
    true = true.toDF("a", "b").distinct()
    for end in ("a", "b"):
        true = true.join(clusters.toDF(end, f"of_{end}"), end, "left")
    ((pairs, correct),) = true.agg(
        F.count("*"), F.count(F.expr("IF(of_a = of_b, 1, NULL)"))
    ).collect()
    return (twice or 0) // 2, pairs, correct
