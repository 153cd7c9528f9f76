"""`hetann align`: the sentences of a finished match's pairs, or of given ones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from hetann_spark.cli.options import early_settings
from hetann_spark.cli.result import finished_report, session_if_needed
from hetann_spark.errors import InputError, SettingsError
from hetann_spark.files.address import plain
from hetann_spark.files.base import join
from hetann_spark.files.locations import locate
from hetann_spark.files.resolve import filesystem
from hetann_spark.settings.commands import READING_SETTINGS, require_sentences
from hetann_spark.settings.declared import Settings
from hetann_spark.store.addition import Addition
from hetann_spark.store.run_folder import RunFolder

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_OF_LANGUAGES = "language_column", "left_language", "right_language", "ignore_addresses"
_IS_BRIEF = False  # the JVM sorts and spells whole texts, which its optimising compiler speeds up


def run_align(
    first: str, right: str | None, pairs: str | None, out: str | None, given: Mapping[str, Any]
) -> None:
    """`first` is the left side, or without a right one the folder of a match."""
    given = {**given, "sentences": True}
    if right is None:
        known = {*READING_SETTINGS} - {"on_bad_rows"}
        for name in ["pairs"] * bool(pairs) + sorted(known & given.keys()):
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
    yield from about_encoder(figures.get("encoder"), "sides of links")
    yield "Sentences: " + " ".join(join(out, name) for name in figures["files"])


def about_encoder(figures: Mapping[str, Any] | None, texts: str) -> Iterator[str]:
    if figures:
        yield (
            f"Encoded {figures['texts']:,} {texts} with {figures['model']} in "
            f"{figures['seconds']:,.0f} s. That took {figures['counted']:,} of --encoder-texts "
            f"{figures['budget']}." + " The encoder counts for nothing." * (not figures["contrast"])
        )


def _of_pairs(
    left: str, right: str, pairs: str | None, out: str, given: Mapping[str, Any]
) -> dict[str, Any]:
    def work(spark: SparkSession, folder: RunFolder, settings: Settings) -> dict[str, Any]:
        from hetann_spark.cli.sentence_jobs import align_given

        return align_given(spark, (left, right), pairs, folder, settings)

    names = {"left": left, "right": right} | ({"pairs": pairs} if pairs else {})
    return finished_report(names, out, given, require_sentences, work, _IS_BRIEF)


def _of_match(match: str, out: str, given: Mapping[str, Any]) -> dict[str, Any]:
    from hetann_spark.cli.finished import read_report

    spark = session_if_needed(early_settings(given), match, out)
    (own := Addition(spark, match, "", [], False)).settle()
    report, earlier = read_report(spark, match)
    if "matches" not in report:
        raise InputError(f"{match} is no result of `hetann match`, so it has no pairs to align.")
    names = {side: name for side in ("left", "right") if (name := report["inputs"][side])}
    for name in names.values():
        try:
            locate(spark or session_if_needed(early_settings(given), out, name), name)
        except InputError as error:
            raise InputError(
                f"{error} It is an input of the match. Put it back, or name both sides anew: "
                f"hetann align LEFT RIGHT --pairs {match} -o OTHER"
            ) from error

    def work(spark: SparkSession, folder: RunFolder, settings: Settings) -> dict[str, Any]:
        from hetann_spark.cli.sentence_jobs import align_result

        return align_result(spark, match, report, folder, settings)

    reading = {name: getattr(earlier, name) for name in (*READING_SETTINGS, *_OF_LANGUAGES)}
    given = {k: v for k, v in reading.items() if v != getattr(Settings, k)} | dict(given)
    names |= {"matches": join(match, report.get("result", "matches"))}
    is_in_place = plain(filesystem(spark, out).absolute(out)) == plain(own.out)
    kind = Addition if is_in_place else RunFolder
    return finished_report(names, out, given, require_sentences, work, _IS_BRIEF, kind)
