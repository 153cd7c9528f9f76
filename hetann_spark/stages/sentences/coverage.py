"""How much of each language's text was linked, and which pairs of documents gave little."""

from collections.abc import Mapping
from typing import Any

from pyspark.sql import Column, DataFrame, Row, Window
from pyspark.sql import functions as F

from hetann_spark.core.judge.reasons import CODE, EXCLUDED, NO_WORDS, REPEATS, SAME_TEXT
from hetann_spark.readers.columns import SIDES
from hetann_spark.stages.judge.columns import FAULT
from hetann_spark.stages.judge.tally import written
from hetann_spark.stages.languages import ONLY
from hetann_spark.stages.sentences.links import CHARACTERS
from hetann_spark.store.sentence_lines import METHOD, MINED, REASON, TEXTS
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

_LINKED, _MINED = ("left_linked", "right_linked"), "mined"
_POOR_SHARE, _POOR_CHARACTERS, _NAMED = 0.5, 300, 10


def with_coverage(
    figures: Mapping[str, Any], judged: DataFrame, totals: DataFrame, keep_all: bool
) -> dict[str, Any]:
    """`judged` has all links with their reasons, and `totals` a row for each pair or lone document.

    Code, numbers and copies are no text to translate, so they count on neither side of a share.
    """
    rows = _sums(judged, totals, written(keep_all)).collect()
    each = {row[RIGHT_LANGUAGE]: row for row in rows if row["rank"] == 0}
    poor = sorted((row for row in rows if row["rank"]), key=lambda row: row["rank"])
    languages = []
    for own in figures["languages"]:
        name = own["language"] or ONLY
        named = [_named(row) for row in poor if row[RIGHT_LANGUAGE] == name]
        languages.append(own | _figures([each[name]] if name in each else []) | {"poorest": named})
    return {**figures, **_figures(list(each.values())), "languages": languages}


def _sums(judged: DataFrame, totals: DataFrame, is_written: Column) -> DataFrame:
    """A row of rank 0 for each language, and its poorest pairs."""
    reason = F.col(REASON)
    keys = F.col(RIGHT_LANGUAGE), *(F.col(one).cast("string") for one in IDS)
    is_linked = reason.isNull() | reason.isin(REPEATS, EXCLUDED)
    sizes = [F.length(F.replace(F.col(one), F.lit(" "))).cast("long") for one in TEXTS]
    links = judged.select(
        *keys,
        *(F.when(reason.isin(CODE, NO_WORDS, SAME_TEXT), -one) for one in sizes),
        *(F.when(is_linked, one) for one in sizes),
        (is_written & (F.col(METHOD) == MINED)).cast("long"),
    ).toDF(RIGHT_LANGUAGE, *IDS, *(counts := (*CHARACTERS, *_LINKED, _MINED)))
    whole = totals.where(F.col(FAULT).isNull()).select(*keys, *CHARACTERS)
    sums = [F.coalesce(F.sum(one), F.lit(0)).alias(one) for one in counts]
    pairs = links.unionByName(whole, True).groupBy(RIGHT_LANGUAGE, *IDS).agg(*sums)

    # The shorter side tells what a pair can give at most.
    both = [(F.col(a), F.col(b)) for a, b in zip(CHARACTERS, _LINKED, strict=True)]
    lost = F.least(*(size - linked for size, linked in both))
    is_poor = lost >= _POOR_CHARACTERS
    for size, linked in both:
        is_poor &= linked < _POOR_SHARE * size
    rank = F.row_number().over(Window.partitionBy(RIGHT_LANGUAGE).orderBy(lost.desc(), *IDS))
    poorest = pairs.where(is_poor).withColumn("rank", rank).where(F.col("rank") <= _NAMED)
    poorest = poorest.withColumns({name: F.col(name).cast("binary") for name in IDS})
    languages = pairs.groupBy(RIGHT_LANGUAGE).agg(*sums, F.count_if(is_poor).alias("poor"))
    return languages.withColumn("rank", F.lit(0)).unionByName(poorest, True)


def _shares(rows: list[Row]) -> dict[str, float | None]:
    shares = {}
    for side, size, linked in zip(SIDES, CHARACTERS, _LINKED, strict=True):
        whole, part = (sum(row[name] for row in rows) for name in (size, linked))
        shares[f"{side}_share"] = round(min(part / whole, 1), 4) if whole > 0 else None
    return shares


def _figures(rows: list[Row]) -> dict[str, Any]:
    mined, poor = (sum(row[name] for row in rows) for name in (_MINED, "poor"))
    return {"mined": mined, **_shares(rows), "poor_pairs": poor}


def _named(row: Row) -> dict[str, Any]:
    ids = {name: row[name].decode(errors="replace") for name in IDS}
    return ids | {name: row[name] for name in CHARACTERS} | _shares([row])
