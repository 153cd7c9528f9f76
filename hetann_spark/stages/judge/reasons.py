"""The reason for which each pair is left out, where that takes a look at the other pairs."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from hetann_spark.core.judge.reasons import NOTICES, REPEATS, UNLIKELY
from hetann_spark.stages.judge.columns import (
    DIGITS,
    EVIDENCE,
    FAULT,
    KEYS,
    ROW,
    SITE,
    WORDS,
    draw,
)
from hetann_spark.store.sentence_lines import NUMBERS, REASON
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

DRAW, IS_CHANGED = "draw", "is_changed"

_NOTICE_PARTNERS = 4
_AGAINST, _VOUCHING = 0.0, 3.0  # the evidence of the words


def with_reasons(judged: DataFrame, min_probability: float) -> DataFrame:
    """A row for each pair, with its figures and its `REASON` but without its texts.

    A notice is a text with several different partners against which the words speak. Only a pair
    for which they vouch is then believed. Of repeats, the likeliest stays.
    """
    probability, fault = F.col("probability"), F.col(FAULT)
    rows = judged.select(
        *(ROW, RIGHT_LANGUAGE, *KEYS, *WORDS, *IDS, SITE, FAULT, EVIDENCE, probability),
        F.get(NUMBERS[0], 0).alias("first"),
        draw().alias(DRAW),
    )
    best = fault.isNotNull(), probability.desc(), *IDS, "first", DRAW
    rank = F.row_number().over(Window.partitionBy(RIGHT_LANGUAGE, *KEYS).orderBy(*best))
    rows = rows.repartition(RIGHT_LANGUAGE, KEYS[0]).withColumn("rank", rank).drop(*IDS)
    is_new = (F.col("rank") == 1) & fault.isNull() & (F.col(EVIDENCE) < _AGAINST)
    for key in KEYS:
        rows = rows.withColumn(
            key + "s", F.count_if(is_new).over(Window.partitionBy(RIGHT_LANGUAGE, key))
        )
    partners = F.greatest(*(key + "s" for key in KEYS))
    is_notice = fault.isNull() & (F.col(EVIDENCE) < _VOUCHING) & (partners >= _NOTICE_PARTNERS)
    reason = (
        F.when(is_notice, NOTICES)
        .when(fault.isNotNull(), fault)
        .when(probability < min_probability, UNLIKELY)
        .when(F.col("rank") > 1, REPEATS)
    )
    capped = F.least(probability, F.when(is_notice, F.round(1 / partners, DIGITS)))
    return rows.select(
        *(ROW, RIGHT_LANGUAGE, *WORDS, SITE, DRAW),
        capped.alias("probability"),
        reason.alias(REASON),
        reason.isin(NOTICES, REPEATS).alias(IS_CHANGED),
    )


def marked(judged: DataFrame, reasons: DataFrame, min_probability: float) -> DataFrame:
    """The pairs with their `REASON`. Only notices and repeats need the join."""
    changed = reasons.where(IS_CHANGED).select(ROW, REASON, F.col("probability").alias("_capped"))
    unlikely = F.when(F.col("probability") < min_probability, UNLIKELY)
    return judged.join(changed, ROW, "left").withColumns(
        {
            REASON: F.coalesce(REASON, FAULT, unlikely),
            "probability": F.coalesce("_capped", "probability"),
        }
    )
