"""Open what a finished `hetann match` left, for `evaluate` and `explain`."""

import json
from typing import Any

from pyspark.sql import SparkSession

from hetann_spark.errors import InputError
from hetann_spark.io.fs.base import join
from hetann_spark.io.fs.resolve import filesystem
from hetann_spark.settings.declared import Settings


def read_report(spark: SparkSession, out: str) -> tuple[dict[str, Any], Settings]:
    path = join(out, "report.json")
    try:
        report = json.loads(filesystem(spark, out).read_bytes(path))
        urls = {name: report["inputs"][name] for name in ("left_urls", "right_urls")}
        return report, Settings.restored(report["settings"] | urls, files=True)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is missing or damaged. Give the folder that a finished `hetann match` wrote."
        ) from error
