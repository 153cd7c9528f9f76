"""Spark MLlib's MinHashLSH.approxSimilarityJoin on sets of words."""

import numpy as np
import pyarrow as pa
from pyspark.ml.feature import HashingTF, MinHashLSH, RegexTokenizer
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from benchmarks.dataset import SIDES, Dataset
from benchmarks.peers.found import Found, one_to_one
from hetann_spark.engine.session import start_session


def match(dataset: Dataset, tables: int, seed: int, cap: int | None = None) -> Found:
    """With `cap`, only the words of both sides that are in at most so many documents count."""
    spark = start_session(None)  # the JVM options and memory of our own jobs
    tokeniser = RegexTokenizer(inputCol="text", outputCol="words", pattern=r"(?U)\W+")
    sides = []
    for side in SIDES:
        rows = spark.read.schema("id string, text string").json(str(dataset.path(side)))
        rows = rows.repartition(spark.sparkContext.defaultParallelism)  # gzip is read in one task
        words = tokeniser.transform(rows).select("id", F.array_distinct("words").alias("words"))
        sides.append(words.where(F.size("words") > 0))
    if cap is not None:
        sides = _rare_and_shared([side.localCheckpoint() for side in sides], cap)
        sides = [side.localCheckpoint() for side in sides]  # or each use would count again
    hasher = HashingTF(inputCol="words", outputCol="set", numFeatures=1 << 24, binary=True)
    left, right = (hasher.transform(side).select("id", "set") for side in sides)
    sketcher = MinHashLSH(inputCol="set", outputCol="hashes", numHashTables=tables, seed=seed)
    model = sketcher.fit(left)
    joined = model.approxSimilarityJoin(left, right, threshold=1.0)
    pairs = joined.selectExpr("datasetA.id AS l", "datasetB.id AS r", "1 - distCol AS score")
    spark.conf.set("spark.sql.execution.arrow.pyspark.enabled", "true")
    found = pairs.toPandas()
    (left_rows, left_ids), (right_rows, right_ids) = (found[one].factorize() for one in "lr")
    scores = np.asarray(found["score"])
    return Found(one_to_one(pa.array(left_ids), pa.array(right_ids), left_rows, right_rows, scores))


def _rare_and_shared(sides: list[DataFrame], cap: int) -> list[DataFrame]:
    uses = [side.select("id", F.explode("words").alias("word")) for side in sides]
    left, right = (one.groupBy("word").count().where(F.col("count") <= cap) for one in uses)
    wanted = F.broadcast(left.join(right, "word").select("word"))
    return [
        one.join(wanted, "word").groupBy("id").agg(F.collect_list("word").alias("words"))
        for one in uses
    ]
