"""`hetann match`."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from hetann_spark.cli.finished import report_of
from hetann_spark.cli.sentences import about_encoder, summary
from hetann_spark.errors import SettingsError
from hetann_spark.files.base import join
from hetann_spark.pipelines.folder.target import open_target
from hetann_spark.readers import passed_over
from hetann_spark.settings.commands import SENTENCE_SETTINGS, require_sides


def run_match(left: str, right: str | None, out: str, given: Mapping[str, Any]) -> None:
    if not given.get("sentences"):
        for name in (name for name in SENTENCE_SETTINGS if name in given):
            raise SettingsError(f"--{name.replace('_', '-')} is about sentences. Add --sentences.")
    sides = {"left": left} | ({} if right is None else {"right": right})
    target = open_target(sides, out, given, partial(require_sides, has_right=len(sides) > 1))
    if not target.is_finished:
        with target.filling() as spark:
            from hetann_spark.pipelines.folder.match import write_match

            write_match(spark, left, right, target.folder, target.settings)
    print(_summary(report_of(target, out), out))


def _summary(report: dict[str, Any], out: str) -> str:
    documents, recall = report["documents"], report["estimated_recall"]
    lines = [
        f"Matched {report['matches']:,} pairs among {documents['left']:,} left and "
        f"{documents['right']:,} right documents.",
        *_precision(report),
        *_estimates(report),
        f"The search made {report['comparisons']:,} comparisons in {report['tries']} tries"
        + (
            "." if recall is None else f", and met about {recall:.1%} of the true pairs on its way."
        ),
    ]
    lines += about_encoder(report["encoder"], "documents")
    lines += [*_languages(report), *_crawl(report)]
    if below := report["selected"] - report["matches"]:
        cut = report["settings"]["min_probability"]
        lines.append(f"{below:,} pairs under --min-probability {cut} were left out.")
    if skipped := documents["left_skipped"] + documents["right_skipped"]:
        lines.append(f"{skipped:,} rows were skipped; {join(out, 'skipped.tsv')} lists them.")
    if name := report["unmatched"]:
        lines.append(f"{join(out, name)} lists the documents without a partner.")
    if report["settings"]["sentences"]:
        lines += summary(report["sentences"], out)
    lines.append(f"Result: {join(out, report['result'])}  Report: {join(out, 'report.html')}")
    return "\n".join(lines)


def _languages(report: dict[str, Any]) -> Iterator[str]:
    if rows := report["languages"]:
        left, count = report["settings"]["left_language"], report["documents"]["left"]
        yield f"  {left}: {count:,} documents, the left side"
    for row in rows or ():
        outcome = row["left_out"] or f"{row['matches']:,} pairs"
        if count := row.get("untranslated"):
            which = "of them" if report["untranslated_written"] else "more"
            outcome += f", {count:,} {which} untranslated"
        yield f"  {row['language']}: {row['documents']:,} documents, {outcome}"


def _crawl(report: dict[str, Any]) -> Iterator[str]:
    if count := report["untranslated"]:
        yield (
            f"{count:,} of the pairs are untranslated. The column `translated` tells which."
            if report["untranslated_written"]
            else f"{count:,} more pairs are untranslated, and no matches. --keep-all writes them."
        )
    if (groups := report["groups"]) and not report["settings"]["group_column"]:
        sites = "its one site" if groups["shared"] == 1 else f"each of {groups['shared']:,} sites"
        yield f"The crawl was matched within {sites}. --across-sites turns that off."
    if (addresses := report["addresses"]) and addresses["patterns"]:
        yield (
            f"The addresses of {addresses['matches']:,} pairs follow a pattern, such as: "
            f"{addresses['patterns'][0]['pattern']}."
        )
    if told := passed_over.in_words(report["passed_over"]):
        yield told


def _precision(report: dict[str, Any]) -> list[str]:
    if not report["matches"]:
        return []
    own, labelled = report["estimated_precision"], (report["labels"] or {}).get("precision")
    lines = [
        "There are too few sure pairs to tell how many are right. Read some in review.tsv."
        if own is None
        else f"An estimated {own:.1%} of them are right."
    ]
    return lines + [f"Your labels put that share at {labelled or 0:.1%}."] * (labelled is not None)


def _estimates(report: dict[str, Any]) -> list[str]:
    recall, share = report["estimated_result_recall"], report["estimated_paired_share"]
    side = "smaller" if report["settings"]["pairing"] == "one-to-one" else "left"
    if recall is None:
        return ["How many true pairs are missing could not be estimated."]
    return [
        f"The result holds an estimated {recall:.1%} of all true pairs, and about {share:.0%} of "
        f"the {side} side has a partner."
    ]
