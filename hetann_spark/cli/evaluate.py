"""`hetann evaluate`: score a result against true pairs."""

import json

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from hetann_spark.io.output.writers import read_matches
from hetann_spark.io.readers.pairs import read_pairs


def run_evaluate(spark: SparkSession, out: str, gold: str, as_json: bool) -> None:
    ids = ["left_id", "right_id"]
    found = read_matches(spark, out).select(*ids, F.lit(1).alias("found"))
    true = read_pairs(spark, gold, what="gold").distinct().toDF(*ids).withColumn("true", F.lit(1))
    counts = F.count("found"), F.count("true"), F.count(F.col("found") + F.col("true"))
    ((matches, pairs, correct),) = found.join(true, ids, "full").agg(*counts).collect()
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
