"""`hetann dedupe`: find the documents of a collection that can go."""

from collections.abc import Iterator, Mapping
from typing import Any

from hetann_spark.cli.finished import report_of
from hetann_spark.files.base import join
from hetann_spark.pipelines.folder.target import open_target
from hetann_spark.pipelines.options import early_settings
from hetann_spark.settings.commands import require_duplicates

_REASONS = {
    "exact": "exact copies",
    "form": "with other case, blanks, markup or punctuation",
    "stamp": "with another request id or timestamp",
    "frame": "with another header or footer",
}


def run_dedupe(file: str, out: str, given: Mapping[str, Any]) -> None:
    other = early_settings(given).against
    sides = {"left": file} | ({"right": other} if other else {})
    target = open_target(sides, out, given, require_duplicates, method="no weights")
    if not target.is_finished:
        with target.filling() as spark:
            from hetann_spark.pipelines.folder.dedupe import write_dedupe

            write_dedupe(spark, file, target.folder, target.settings)
    report = report_of(target, out)
    print(*_summary(report), sep="\n")
    if skipped := report["documents"]["skipped"] + (report["against"] or {}).get("skipped", 0):
        print(f"{skipped:,} rows were skipped; {join(out, 'skipped.tsv')} lists them.")
    print(f"Result: {join(out, report['result'])}  Report: {join(out, 'report.html')}")


def _summary(report: Mapping[str, Any]) -> Iterator[str]:
    dropped, total = report["duplicates"], report["documents"]["total"]
    where = " of documents in the other collection" * bool(report["against"])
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
