"""The documents without a partner, each with its best rejected candidate and why that lost."""

from collections.abc import Mapping

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.readers.columns import ID, SIDES
from hetann_spark.readers.wanted import KEPT
from hetann_spark.report.judging.causes import BELOW_CUT, LOST_TO_RIVAL, NOT_SEARCHED, taken
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.documents.kept import named, with_kept
from hetann_spark.store.trace import RIGHT_LANGUAGE, UNTRANSLATED, WITHHELD, Trace

NO_CANDIDATE = "no_candidate"


def unmatched_documents(
    trace: Trace, left: CheckedSide, rights: Mapping[str, CheckedSide], settings: Settings
) -> DataFrame:
    """With several languages, a left document has a row for each in which it lacks a partner."""
    whole = None
    for language, right in rights.items():
        own = Trace(trace.rows.where(F.col(RIGHT_LANGUAGE) == language))
        for side, (checked, others) in zip(SIDES, ((left, right), (right, left)), strict=True):
            rows = _of_side(own, side, checked.ids(), settings)
            rows = rows.withColumn(RIGHT_LANGUAGE, F.lit(language)) if language else rows
            rows = with_kept(
                with_kept(rows, ID, checked.documents, ""),
                "candidate_id",
                others.documents,
                "candidate_",
            )
            rows = _as_strings(rows)  # the sides' types may differ
            whole = rows if whole is None else whole.unionByName(rows, allowMissingColumns=True)
    assert whole is not None
    return named(whole, {"": 0, "candidate_": 0}, settings)


def _of_side(trace: Trace, side: str, ids: DataFrame, settings: Settings) -> DataFrame:
    other = SIDES[side == "left"]
    own_id, other_id = f"{side}_id", f"{other}_id"
    is_kept = (F.col("probability") >= settings.min_probability) & ~F.col(WITHHELD)
    matches, rejected = trace.selected().where(is_kept), trace.selected().where(~is_kept)

    # Of a candidate's copies, one that is still free comes first.
    free_first = F.struct(F.col("partner").isNotNull().alias("is_taken"), other_id, "partner")
    candidates = trace.documents(other).join(
        _merged(taken(matches, other, settings)), [RIGHT_LANGUAGE, other_id], "left"
    )
    candidates = candidates.groupBy(other).agg(F.min(free_first).alias("best"))
    scored = trace.scored().groupBy(side).agg(F.max(F.struct("score", other)).alias("edge"))
    scored = scored.select(side, "edge.*").join(_merged(candidates), other)
    chosen = F.max(F.struct("probability", "score", other_id)).alias("chosen")

    rows = ids.select(F.col(ID).cast("string").alias(own_id)).join(
        _merged(matches.select(own_id)), own_id, "anti"
    )
    rows = rows.join(_merged(trace.documents(side)), own_id, "left")
    rows = rows.join(_merged(scored), side, "left")
    rows = rows.join(_merged(rejected.groupBy(own_id).agg(chosen)), own_id, "left")
    is_copy = F.coalesce(F.col("chosen.probability") >= settings.min_probability, F.lit(False))
    is_lost = F.coalesce(F.col("best.is_taken"), F.lit(False)) & ~is_copy
    selected = F.when(~is_lost, F.col("chosen"))
    reason = (
        F.when(F.col(side).isNull(), NOT_SEARCHED)
        .when(F.col("best").isNull() & F.col("chosen").isNull(), NO_CANDIDATE)
        .when(is_copy, UNTRANSLATED)
        .when(is_lost, LOST_TO_RIVAL)
        .otherwise(BELOW_CUT)
    )
    return rows.select(
        F.lit(side).alias("side"),
        F.col(own_id).alias(ID),
        reason.alias("reason"),
        F.coalesce(selected[other_id], F.col("best")[other_id]).alias("candidate_id"),
        F.coalesce(selected["score"], "score").alias("score"),
        selected["probability"].alias("probability"),
        F.when(~is_copy, F.col("best.partner")).alias("rival_id"),
    )


def _merged(rows: DataFrame) -> DataFrame:
    """A broadcast holds a page of memory however small it is, and each language has ten joins."""
    return rows.hint("merge")


def _as_strings(rows: DataFrame) -> DataFrame:
    return rows.withColumns(
        {name: F.col(name).cast("string") for name in rows.columns if KEPT in name}
    )
