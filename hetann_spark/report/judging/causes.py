"""Why a pair is not a match: never compared, lost to a rival, unlikely or untranslated."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.odds.calibration import ONE_TO_ONE
from hetann_spark.readers.columns import SIDES
from hetann_spark.settings.declared import Settings
from hetann_spark.store.trace import RIGHT_LANGUAGE, UNTRANSLATED, WITHHELD, Trace

NEVER_COMPARED, LOST_TO_RIVAL, BELOW_CUT = "never_compared", "lost_to_rival", "below_cut"
CAUSES = NEVER_COMPARED, LOST_TO_RIVAL, BELOW_CUT, UNTRANSLATED
NOT_SEARCHED = "not_searched"  # of a document that has no features or no group, or is not there
IDS = ["left_id", "right_id"]


def taken(pairs: DataFrame, side: str, settings: Settings) -> DataFrame:
    """The documents of a side that can have no further partner, and their best `partner`."""
    is_exclusive = settings.pairing == ONE_TO_ONE and not settings.top_k
    most = {"left": settings.partners or 1, "right": 1 if is_exclusive else float("inf")}[side]
    other = IDS[side == "left"]
    best = F.max(F.struct("probability", "score", other))[other]
    each = pairs.groupBy(RIGHT_LANGUAGE, f"{side}_id").agg(
        best.alias("partner"), F.count("*").alias("partners")
    )
    return each.where(F.col("partners") >= most).drop("partners")


def causes(pairs: DataFrame, trace: Trace, settings: Settings) -> DataFrame:
    """For each pair its `cause`, `score`, `probability`, the rivals, and whether it `was_searched`.

    Only a selected pair has a probability, and only one of its left document's best has a score.
    `rival_left_id` took the right document, and `rival_right_id` the left one.
    """
    language, selected = [RIGHT_LANGUAGE], trace.selected()
    known = pairs.join(trace.documents("left"), "left_id").join(
        trace.documents("right"), [*language, "right_id"]
    )
    ends = [*language, *SIDES]
    known = known.join(trace.compared().withColumn("compared", F.lit(True)), ends, "left")
    known = known.join(trace.scored(), ends, "left").join(
        selected.drop("score"), [*language, *IDS], "left"
    )
    for side, other in (SIDES, SIDES[::-1]):
        rivals = taken(selected, side, settings).withColumnRenamed("partner", f"rival_{other}_id")
        known = known.join(rivals, [*language, f"{side}_id"], "left")
    with_candidates = trace.scored().groupBy(*language, "left").agg(F.max("score").alias("best"))
    known = known.join(with_candidates, [*language, "left"], "left")
    is_outranked = F.col("score").isNull() & F.col("best").isNotNull()
    is_taken = F.coalesce("rival_left_id", "rival_right_id").isNotNull()
    is_lost = F.col("probability").isNull() & (is_taken | is_outranked)
    cause = (
        # A pair that its addresses brought up is selected without having been compared.
        F.when(F.col("compared").isNull() & F.col("probability").isNull(), NEVER_COMPARED)
        .when(is_lost, LOST_TO_RIVAL)
        .when(F.col(WITHHELD) & (F.col("probability") >= settings.min_probability), UNTRANSLATED)
        .otherwise(BELOW_CUT)
    )
    rivals_of = (F.when(is_lost, F.col(f"rival_{one}")).alias(f"rival_{one}") for one in IDS)
    # A right id may come in several languages. The one in which the pair got furthest counts.
    facts = F.struct("probability", "compared", cause.alias("cause"), "score", *rivals_of)
    best = known.groupBy(*IDS).agg(F.max(facts).alias("facts")).select(*IDS, "facts.*")
    return pairs.join(best, IDS, "left").select(
        *IDS,
        F.coalesce("cause", F.lit(NEVER_COMPARED)).alias("cause"),
        "score",
        "probability",
        "rival_left_id",
        "rival_right_id",
        F.col("cause").isNotNull().alias("was_searched"),
    )
