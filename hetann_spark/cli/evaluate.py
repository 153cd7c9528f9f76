"""`hetann evaluate`: score a result of match or dedupe against true pairs."""

import json
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.console.tables import text_table
from hetann_spark.engine.workspaces import temporary_workspace
from hetann_spark.errors import InputError, OutputError
from hetann_spark.files.base import writing
from hetann_spark.files.resolve import filesystem
from hetann_spark.pipelines.inputs import changed_since, open_sides
from hetann_spark.readers.pairs import read_pairs
from hetann_spark.report.judging import errors as judged
from hetann_spark.report.judging.causes import BELOW_CUT, CAUSES, IDS, LOST_TO_RIVAL, NEVER_COMPARED
from hetann_spark.settings.declared import Settings
from hetann_spark.store.finished import read_report
from hetann_spark.store.results import read_clusters, read_matches
from hetann_spark.store.trace import UNTRANSLATED, WITHHELD, Trace
from hetann_spark.store.writers import PAIRS, write_text

_ADVICE = {
    NEVER_COMPARED: ("never compared", "A higher --recall or --window compares more pairs."),
    LOST_TO_RIVAL: ("lost to a rival", "Another document came closer to one of the two."),
    BELOW_CUT: ("below the cut", "A lower --min-probability keeps more pairs."),
    UNTRANSLATED: ("untranslated", "--keep-all writes those too."),
}


def run_evaluate(
    spark: SparkSession, out: str, gold: str, as_json: bool, errors: str | None = None
) -> None:
    if errors:
        _require_free(spark, errors)
    true = read_pairs(spark, gold, what="gold").distinct().toDF(*IDS)
    trace, report, settings, cuts = None, None, Settings(), {}
    with suppress(InputError):  # `out` may be the matches alone
        report, settings = read_report(spark, out)
        trace = Trace.of(spark, out)
    if report and report.get("against"):  # each dropped document, with the other collection's
        matches = read_matches(spark, out, PAIRS)
        counts = judged.count_matches(matches, true)
    elif (clusters := read_clusters(spark, out)) is not None:
        counts = judged.count_clusters(clusters, true := judged.unordered(true))
        matches = judged.cluster_pairs(clusters, counts.matches) if errors else clusters
    else:
        counts = judged.count_matches(matches := read_matches(spark, out), true)
        if (errors or not as_json) and report and (trace or settings.format != "wmt"):
            own = settings.min_probability
            shown = sorted(cut for cut in {*judged.CUTS, own} if trace or cut >= own)
            cuts = judged.count_at_cuts(
                trace.selected().where(~F.col(WITHHELD)) if trace else matches,
                true,
                counts.gold,
                shown,
            )
    figures: dict[str, Any] = counts.rates() | counts._asdict()
    if errors:
        figures["cuts"] = [
            {"cut": cut} | one.rates() | {"matches": one.matches} for cut, one in cuts.items()
        ]
        rows = judged.errors_of(matches, true, trace, settings)
        missed = _write_errors(rows, errors, _inputs(spark, report, settings), settings)
        figures["missed"] = missed if trace else None
    if as_json:
        print(json.dumps(figures))
        return
    print(*_lines(counts, cuts, settings.min_probability), sep="\n")
    if errors:
        print(*_error_lines(counts, figures["missed"], errors), sep="\n")


def _require_free(spark: SparkSession, path: str) -> None:
    with writing(path):
        system = filesystem(spark, path)
        if not system.exists(path):
            return
        start = b"/" if system.is_dir(path) else b"".join(system.read_chunks(path, 20))
    if start and not start.startswith((b"error\tleft_id", b"error,left_id", b'{"error": ')):
        raise OutputError(f"{path} is there, and is no list of errors. Give --errors another name.")


def _inputs(
    spark: SparkSession, report: Mapping[str, Any] | None, settings: Settings
) -> list[DataFrame]:
    """The run's own, if it kept columns and they are still there."""
    if not report or not settings.keep_columns:
        return []
    try:
        sides = open_sides(spark, report["inputs"]["left"], report["inputs"]["right"], settings)
    except InputError as error:
        print(f"Warning: The errors are listed without the kept columns. {error}", file=sys.stderr)
        return []
    if change := changed_since(report, sides):
        print(f"Warning: {change} The kept columns are today's.", file=sys.stderr)
    return [one.rows for one in sides]


def _write_errors(
    rows: DataFrame, path: str, inputs: list[DataFrame], settings: Settings
) -> dict[str, int]:
    """Returns the number of missed pairs by cause, and of those that name an unknown document."""
    folder = path[: path.rfind("/") + 1] or "."
    with temporary_workspace(rows.sparkSession, folder, 1) as space:
        rows = space.checkpoint_rows("errors", lambda: rows, rows.schema)
        form = next((one for one in ("csv", "jsonl") if path.lower().endswith(f".{one}")), "tsv")
        order = [F.asc("error"), F.asc("cause"), F.desc("score"), *map(F.asc, IDS)]
        listed = rows.select(*judged.COLUMNS)
        listed = judged.with_kept_columns(listed, inputs, settings) if inputs else listed
        write_text(listed, order, path, form)
        counts: Counter[str] = Counter()
        for cause, was_searched, count in rows.groupBy("cause", "was_searched").count().collect():
            counts.update({cause: count, "unknown_ids": count * (was_searched is False)})
    return {name: counts[name] for name in (*CAUSES, "unknown_ids")}


def _lines(counts: judged.Counts, cuts: Mapping[float, judged.Counts], own: float) -> Iterator[str]:
    matches, gold, correct = counts
    yield f"{correct:,} of {matches:,} matches are among the {gold:,} gold pairs."
    yield "recall     {recall:.4f}\nprecision  {precision:.4f}\nF1         {f1:.4f}".format(
        **counts.rates()
    )
    if matches and gold and not correct:
        yield "None agree. The gold file needs the left id first, spelt as in the input."
    elif any(one.matches for one in cuts.values()):
        rows = [
            (
                f"{cut:g}",
                f"{one.matches:,}",
                *(f"{rate:.4f}" for rate in one.rates().values()),
                "this result" * (cut == own),
            )
            for cut, one in cuts.items()
        ]
        yield "\n" + text_table(
            [("--min-probability", "matches", "recall", "precision", "F1", ""), *rows]
        )


def _error_lines(
    counts: judged.Counts, missed: Mapping[str, int] | None, path: str
) -> Iterator[str]:
    false, lacking = counts.matches - counts.correct, counts.gold - counts.correct
    yield f"\n{path} lists {false:,} false and {lacking:,} missed pairs."
    if lacking and missed is None:
        yield "Their causes are known only for the folder of a match that has a trace."
    elif lacking and missed:
        yield text_table([(f"{missed[cause]:,}", *_ADVICE[cause]) for cause in CAUSES])
        if unknown := missed["unknown_ids"]:
            yield f"{unknown:,} of the first name a document that is missing or has no features."
