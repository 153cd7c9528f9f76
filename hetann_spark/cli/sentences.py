"""What `match`, `align` and `clean` say of their sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

from hetann_spark.core.judge.reasons import EXCLUDED, REASONS
from hetann_spark.files.base import join

_SITES = 5


def summary(figures: Mapping[str, Any], out: str) -> Iterator[str]:
    if "pairs" in figures:
        yield (
            f"Aligned {figures['links'] - figures['mined']:,} pairs of sentences in "
            f"{figures['pairs']:,} pairs of documents, which have {figures['left_sentences']:,} "
            f"left and {figures['right_sentences']:,} right sentences."
        )
        if figures["mined"]:
            yield f"Mined {figures['mined']:,} more among the sentences that had no link."
    else:
        yield f"Kept {figures['links']:,} of {figures['found']:,} pairs of sentences."
    if figures["links"]:
        yield (
            f"An estimated {min(figures['mean_probability'], 0.999):.1%} of them are right: whole "
            f"translations in the right language. They have {_words(figures)}."
        )
    if len(languages := figures["languages"]) > 1:
        yield from (_row(row["language"], row) for row in languages)
    elif None not in (shares := (figures.get("left_share"), figures.get("right_share"))):
        yield "{:.0%} of the left text is linked, and {:.0%} of the right.".format(*shares)
    if count := figures.get("poor_pairs"):
        yield f"{count:,} pairs of documents gave under half their text. See the report."
    if len(sites := figures["sites"]) > 1:
        yield "The largest sources:"
        yield from (_row(row["site"], row) for row in sites[:_SITES])
    if count := figures.get("untranslated_pairs"):
        yield f"In {count:,} of the pairs of documents, most lines are the same on both sides." + (
            "" if figures["settings"]["keep_all"] else " Those were not aligned."
        )
    yield from _left_out(figures)
    yield from about_encoder(figures["encoder"], "sides of links")
    yield "Sentences: " + " ".join(join(out, name) for name in figures["files"])


def about_encoder(figures: Mapping[str, Any] | None, texts: str) -> Iterator[str]:
    if figures:
        yield (
            f"Encoded {figures['texts']:,} {texts} with {figures['model']} in "
            f"{figures['seconds']:,.0f} s. That took {figures['counted']:,} of --encoder-texts "
            f"{figures['budget']}." + " The encoder counts for nothing." * (not figures["contrast"])
        )


def _words(row: Mapping[str, Any]) -> str:
    return f"{row['left_words']:,} left and {row['right_words']:,} right words"


def _row(name: str, row: Mapping[str, Any]) -> str:
    name = "".join(one if one.isprintable() else "?" for one in name)
    right = f", {row['mean_probability']:.0%} right" if row["links"] else ""
    linked = f", {share:.0%} of its text" if (share := row.get("right_share")) else ""
    return f"  {name}: {row['links']:,} pairs, {_words(row)}{right}{linked}"


def _left_out(figures: Mapping[str, Any]) -> Iterator[str]:
    names = sorted((one for one in REASONS if figures[one]), key=lambda one: -figures[one])
    if figures["settings"]["keep_all"]:
        groups = {"Left out:": [EXCLUDED] * (EXCLUDED in names)}
        groups["Written with a `reason`:"] = [one for one in names if one != EXCLUDED]
    else:
        groups = {"Left out, with examples in the report:": names}
    for title, own in groups.items():
        yield from [title] * bool(own)
        yield from (f"  {figures[one]:,} {REASONS[one]}" for one in own)
