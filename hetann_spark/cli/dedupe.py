"""`hetann dedupe`: cluster the duplicates of one collection."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hetann_spark.cli.result import finished_report
from hetann_spark.io.fs.base import join
from hetann_spark.settings.declared import Settings

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hetann_spark.io.output.run_folder import RunFolder


def run_dedupe(file: str, out: str, given: Mapping[str, Any]) -> None:
    def work(spark: SparkSession, folder: RunFolder, settings: Settings) -> dict[str, Any]:
        from hetann_spark.cli.job import run_dedupe_job

        return run_dedupe_job(spark, file, folder, settings)

    report = finished_report({"left": file}, out, given, Settings.require_one_collection, work)
    cut = "" if report["settings"]["min_score"] else ", chosen from the data; --min-score moves it"
    print(
        f"{report['duplicates']:,} of {report['documents']['total']:,} documents are duplicates, "
        f"and {report['clusters']:,} are kept.\nThe cut is a score of {report['min_score']}{cut}."
    )
    if skipped := report["documents"]["skipped"]:
        print(f"{skipped:,} rows were skipped; {join(out, 'skipped.tsv')} lists them.")
    print(f"Result: {join(out, report['result'])}  Report: {join(out, 'report.html')}")
