"""Leave out the links that are unlikely, have the same words on both sides, or repeat another."""

from collections import Counter

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.readers.columns import SIDES
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.sentences.links import IS_COPY, TOTALS
from hetann_spark.store.sentences import NUMBERS, TEXTS
from hetann_spark.store.writers import IDS


def selected(
    space: Workspace, links: DataFrame, settings: Settings
) -> tuple[DataFrame, Counter[str]]:
    """The links that stay, and sums for the report. Of repeats, the likeliest stays."""
    probability, first = F.col("probability"), F.col(NUMBERS[0])[0].alias("first")
    is_likely = probability >= settings.min_probability
    is_same = F.lit(False) if settings.keep_all else F.col(IS_COPY)
    kept, parts = (
        links.where(is_likely & ~is_same).drop(IS_COPY, *TOTALS),
        F.round(probability * 1e4),
    )
    wanted = {
        **{f"{side}_sentences": F.col(name) for side, name in zip(SIDES, TOTALS, strict=True)},
        **{
            f"{side}_linked": F.when(is_likely, F.size(name))
            for side, name in zip(SIDES, NUMBERS, strict=True)
        },
        "found": probability.isNotNull(),
        "unlikely": ~is_likely,
        "same_text": is_likely & is_same,
        "ten_thousandths": F.when(is_likely & ~is_same, parts),
    }
    (row,) = links.agg(*(F.sum(one.cast("long")) for one in wanted.values())).collect()
    sums = Counter({name: value or 0 for name, value in zip(wanted, row, strict=True)})
    if settings.keep_all:
        return kept, sums

    # Only hashes are shuffled, of 128 bits in all.
    hashes = F.xxhash64(*TEXTS).alias("forward"), F.xxhash64(*TEXTS[::-1]).alias("backward")
    order = Window.partitionBy("forward", "backward").orderBy(probability.desc(), *IDS, "first")
    ranked = kept.select(*IDS, first, probability, *hashes)
    ranked = ranked.withColumn("rank", F.row_number().over(order)).where("rank > 1")
    ranked = ranked.select(*IDS, "first", probability)
    repeats = space.checkpoint_rows("repeats", lambda: ranked, ranked.schema)
    ((sums["repeats"], dropped),) = repeats.agg(F.count("*"), F.sum(parts.cast("long"))).collect()
    sums["ten_thousandths"] -= dropped or 0
    rest = kept.select("*", first).join(repeats.drop("probability"), [*IDS, "first"], "anti")
    return rest.select(*kept.columns), sums
