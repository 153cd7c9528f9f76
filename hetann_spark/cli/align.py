"""`hetann align`: the sentences of a finished match's pairs, or of given ones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from hetann_spark.cli.options import early_settings
from hetann_spark.cli.result import filled, finished_report, session_if_needed
from hetann_spark.errors import SettingsError
from hetann_spark.io.fs.base import join
from hetann_spark.io.output.addition import Addition
from hetann_spark.settings.declared import READING_SETTINGS, Settings

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hetann_spark.io.output.run_folder import RunFolder

_IS_BRIEF = False  # the JVM sorts and spells whole texts, which its optimising compiler speeds up


def run_align(
    first: str, right: str | None, pairs: str | None, out: str | None, given: Mapping[str, Any]
) -> None:
    """`first` is the left side, or without a right one the folder of a match."""
    given = {**given, "sentences": True}
    if right is None:
        for name in sorted({*given, *["pairs"] * bool(pairs)} & {*READING_SETTINGS, "pairs"}):
            raise SettingsError(
                f"--{name.replace('_', '-')} goes with LEFT and RIGHT. A finished match knows its "
                "pairs, and how to read its input."
            )
        report = _of_match(first, out or first, given)
    elif out is None:
        raise SettingsError("Name the folder to write with -o.")
    else:
        report = _of_pairs(first, right, pairs, out, given)
    print(*summary(report["sentences"], out or first), sep="\n")
    print(f"Report: {join(out or first, 'report.html')}")


def summary(figures: Mapping[str, Any], out: str) -> Iterator[str]:
    yield (
        f"Aligned {figures['links']:,} pairs of sentences in {figures['pairs']:,} pairs of "
        f"documents, which have {figures['left_sentences']:,} left and "
        f"{figures['right_sentences']:,} right sentences."
    )
    if figures["links"]:
        yield f"An estimated {min(figures['mean_probability'], 0.999):.1%} of them are right."
    reasons = {
        "unlikely": f"under --min-probability {figures['settings']['min_probability']}",
        "same_text": "with the same words on both sides",
        "repeats": "that repeat another",
    }
    if left_out := [f"{figures[key]:,} {why}" for key, why in reasons.items() if figures[key]]:
        yield f"Links left out: {', '.join(left_out)}."
    yield "Sentences: " + " ".join(join(out, name) for name in figures["files"])


def _of_pairs(
    left: str, right: str, pairs: str | None, out: str, given: Mapping[str, Any]
) -> dict[str, Any]:
    def work(spark: SparkSession, folder: RunFolder, settings: Settings) -> dict[str, Any]:
        from hetann_spark.cli.sentence_jobs import align_given

        return align_given(spark, (left, right), pairs, folder, settings)

    names = {"left": left, "right": right} | ({"pairs": pairs} if pairs else {})
    return finished_report(names, out, given, Settings.require_sentences, work, _IS_BRIEF)


def _of_match(match: str, out: str, given: Mapping[str, Any]) -> dict[str, Any]:
    def work(spark: SparkSession, folder: RunFolder, settings: Settings) -> dict[str, Any]:
        from hetann_spark.cli.sentence_jobs import align_result

        return align_result(spark, match, folder, settings)

    if join(match, "") != join(out, ""):
        names = {"match": join(match, "report.json")}
        return finished_report(names, out, given, Settings.require_sentences, work, _IS_BRIEF)
    settings = early_settings(given)
    spark = session_if_needed(settings, out)
    folder = Addition(spark, out, settings.of_sentences, settings.overwrite)
    return filled(spark, folder, out, settings, work, _IS_BRIEF)
