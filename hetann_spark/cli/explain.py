"""`hetann explain`: the evidence for and against one pair of a result."""

import json

from pyspark.sql import SparkSession

from hetann_spark.cli.inputs import open_sides, rows_of
from hetann_spark.errors import InputError
from hetann_spark.explanation import explain
from hetann_spark.io.fs.base import join
from hetann_spark.io.fs.resolve import filesystem
from hetann_spark.io.model_store import load_model
from hetann_spark.settings import Settings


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
    if "clusters" in report:
        raise InputError(f"{out} is a result of dedupe, which has no model to explain a pair by.")
    rows = rows_of(open_sides(spark, inputs["left"], inputs["right"], settings))
    print(explain(load_model(spark, out)[0], rows, (left_id, right_id), settings))
