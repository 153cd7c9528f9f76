"""The commands that only look: `plan`, `evaluate` and `explain`."""

import json

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from hetann_spark.commands.inputs import Inputs, open_sides
from hetann_spark.errors import InputError
from hetann_spark.explanation import explain
from hetann_spark.io.files import filesystem, join
from hetann_spark.io.model_store import load_model
from hetann_spark.io.pairs import read_pairs
from hetann_spark.io.writers import read_matches
from hetann_spark.progress import Progress
from hetann_spark.settings import Settings
from hetann_spark.stages.workspace import temporary_workspace


def run_plan(spark: SparkSession, left: str, right: str, settings: Settings) -> None:
    inputs = Inputs(spark, left, right, settings, Progress(settings.quiet, is_command=True))
    with temporary_workspace(spark, settings.work_dir, settings.partitions) as space:
        print(inputs.pipeline(space).plan)
    if not settings.tries:
        print(f"\nThese tries find about half of the pairs. `match` goes on to {settings.recall}.")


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


def run_explain(spark: SparkSession, out: str, left_id: str, right_id: str) -> None:
    path = join(out, "report.json")
    try:
        report = json.loads(filesystem(spark, out).read_bytes(path))
        inputs, saved = report["inputs"], report["settings"]
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{path} is missing or damaged. Give the folder that a finished `hetann match` wrote."
        ) from error
    urls = {name: inputs[name] for name in ("left_urls", "right_urls")}
    settings = Settings().changed(saved | urls, files=True)
    left, right = open_sides(spark, inputs["left"], inputs["right"], settings)
    print(explain(load_model(spark, out)[0], (left.rows, right.rows), (left_id, right_id)))
