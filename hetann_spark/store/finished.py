"""Open what a finished `hetann match` left, for `align`, `evaluate` and `explain`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from hetann_spark.errors import InputError
from hetann_spark.files.base import join
from hetann_spark.files.resolve import filesystem
from hetann_spark.settings.declared import Settings
from hetann_spark.store import migrate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def read_report(spark: SparkSession | None, out: str) -> tuple[dict[str, Any], Settings]:
    path = join(out, "report.json")
    try:
        report = migrate.report(json.loads(filesystem(spark, out).read_bytes(path)))
        urls = {name: report["inputs"].get(name) for name in ("left_urls", "right_urls")}
        return report, Settings.restored(report["settings"] | urls, files=True)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is missing or damaged. Give the folder that a finished `hetann match` wrote."
        ) from error
