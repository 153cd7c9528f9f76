"""`hetann dedupe`: find the documents of a collection that can go."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from hetann_spark.cli.options import early_settings
from hetann_spark.cli.result import finished_report
from hetann_spark.files.base import join
from hetann_spark.settings.commands import require_duplicates
from hetann_spark.settings.declared import Settings

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hetann_spark.store.run_folder import RunFolder

_REASONS = {
    "exact": "exact copies",
    "form": "with other case, blanks, markup or punctuation",
    "stamp": "with another request id or timestamp",
    "frame": "with another header or footer",
}


def run_dedupe(file: str, out: str, given: Mapping[str, Any]) -> None:
    def work(spark: SparkSession, folder: RunFolder, settings: Settings) -> dict[str, Any]:
        from hetann_spark.cli.job import run_dedupe_job

        return run_dedupe_job(spark, file, folder, settings)

    other = early_settings(given).against
    sides = {"left": file} | ({"right": other} if other else {})
    report = finished_report(sides, out, given, require_duplicates, work, method="no weights")
    print(*_summary(report), sep="\n")
    if skipped := report["documents"]["skipped"] + (report.get("against") or {}).get("skipped", 0):
        print(f"{skipped:,} rows were skipped; {join(out, 'skipped.tsv')} lists them.")
    print(f"Result: {join(out, report['result'])}  Report: {join(out, 'report.html')}")


def _summary(report: Mapping[str, Any]) -> Iterator[str]:
    dropped, total = report["duplicates"], report["documents"]["total"]
    where = " of documents in the other collection" * bool(report.get("against"))
    yield (
        f"{dropped:,} of {total:,} documents ({dropped / max(total, 1):.1%}) are dropped as "
        f"duplicates{where}, and {report['clusters']:,} are kept."
    )
    if (near := report["near_copies"]) is None:
        yield f"The cut is a score of {report['min_score']}; --min-score moves it."
        return
    counts = (f"{n:,} {_REASONS[name]}" for name, n in report["dropped_for"].items() if n)
    if dropped:
        yield f"Dropped: {'; '.join(counts)}."
    yield (
        f"{near:,} near-{'copy' if near == 1 else 'copies'} stayed, where a difference may matter. "
        f"--min-score {report['min_score']} drops whatever is that similar."
    )
