"""`hetann align`: the sentences of a finished match's pairs, or of given ones."""

from collections.abc import Mapping
from typing import Any

from hetann_spark.cli.finished import report_of
from hetann_spark.cli.sentences import summary
from hetann_spark.errors import SettingsError
from hetann_spark.files.base import join
from hetann_spark.pipelines.folder.target import open_target, open_target_of_match
from hetann_spark.settings.commands import READING_SETTINGS, require_sentences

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
        target, earlier = open_target_of_match(first, out or first, given)
    elif out is None:
        raise SettingsError("Name the folder to write with -o.")
    else:
        names = {"left": first, "right": right} | ({"pairs": pairs} if pairs else {})
        target = open_target(names, out, given, require_sentences)
    if not target.is_finished:
        with target.filling(_IS_BRIEF) as spark:
            from hetann_spark.pipelines.folder.align import write_for_match, write_for_pairs

            if right is None:
                write_for_match(spark, first, earlier, target.folder, target.settings)
            else:
                write_for_pairs(spark, (first, right), pairs, target.folder, target.settings)
    report = report_of(target, out or first)
    print(*summary(report["sentences"], out or first), sep="\n")
    print(f"Report: {join(out or first, 'report.html')}")
