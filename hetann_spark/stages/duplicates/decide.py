"""The stage that decides which documents go: by the rule for copies, or by their score."""

from dataclasses import dataclass
from typing import TypedDict

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.duplicates.verdicts import Reason
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.readers.columns import ID
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.documents.kept import stored_with_names, with_kept
from hetann_spark.stages.duplicates.copies import drops_of_copies
from hetann_spark.stages.duplicates.rows import exact_pairs, named_drops, named_pairs, numbered
from hetann_spark.stages.duplicates.similar import drops_by_score, similar_pairs
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.run import Run
from hetann_spark.stages.tries.steps import Search

_SURPRISING_SHARE, _FEWEST_SURPRISING = 1 / 3, 10


class DropFigures(TypedDict):
    duplicates: int
    exact_copies: int
    dropped_for: dict[str, int]
    expected_false_drops: None  # nothing here measures that
    clusters: int
    min_score: float


@dataclass(frozen=True)
class Duplicates:
    """The pairs have left_id, right_id, score, probability and a `Reason`."""

    clusters: DataFrame  # id, cluster, keep, the kept columns, and probability
    drops: DataFrame  # each document that goes, with the one that is kept in its place
    pairs: DataFrame  # the duplicates, and with a probability under 0.5 the near misses
    figures: DropFigures


def choose_drops(run: Run, features: Featurised, search: Search, into: Workspace) -> Duplicates:
    """Within the first side, or of it in the second. Only the clusters are kept in `into`."""
    space, settings, corpus, own = run.space, run.settings, features.corpus, features.sides[0]
    cut = settings.similar_score
    with run.progress.stage("select", "Choosing the documents to keep"):
        similar = numbered(similar_pairs(space, search, cut), cut)
        if settings.score_cut:
            verdicts = drops_by_score(space, search, cut)
        else:
            how = features.vocabulary, search.scorer, settings.content
            verdicts = drops_of_copies(space, corpus, *how)
        rows = numbered(verdicts, cut)
        chosen = space.checkpoint_rows("chosen", lambda: rows, rows.schema)
        named = named_drops(corpus, chosen)
        drops = space.checkpoint_rows("drops", lambda: named, named.schema)
        clusters = _clusters(into, own, drops, settings)
        reasons = dict(map(tuple, drops.groupBy("reason").count().collect()))
    figures = DropFigures(
        duplicates=sum(reasons.values()),
        exact_copies=reasons.get(Reason.EXACT, 0),
        dropped_for={one.name.lower(): reasons.get(one, 0) for one in Reason},
        expected_false_drops=None,
        clusters=own.count - sum(reasons.values()),
        min_score=cut,
    )
    _warn_about(run, features, figures["duplicates"], figures["exact_copies"])
    return Duplicates(clusters, drops, _pairs(corpus, similar, chosen, drops, settings), figures)


def _pairs(
    corpus: Corpus, similar: DataFrame, chosen: DataFrame, drops: DataFrame, settings: Settings
) -> DataFrame:
    """Of the `similar` pairs that are no duplicates, only those of which both documents stay."""
    reaches, staying = F.col("probability") >= 0.5, similar
    for end in ("left", "right"):
        staying = staying.join(chosen.select(F.col("left").alias(end)), end, "left_anti")
    if not settings.score_cut:
        near = staying.where(reaches).withColumn("probability", F.lit(0.0))
        return drops.unionByName(named_pairs(corpus, near))
    if not corpus.is_mirrored:
        return drops.unionByName(named_pairs(corpus, staying.where(~reaches)))
    found = similar.where(reaches).unionByName(staying.where(~reaches))
    return named_pairs(corpus, found).unionByName(exact_pairs(corpus))


def _clusters(
    into: Workspace, side: CheckedSide, drops: DataFrame, settings: Settings
) -> DataFrame:
    """A document that was not searched, having no content or no group, is kept."""
    own, kept = F.col(ID), F.col("right_id")
    if drops.schema["right_id"].dataType != side.id_type:
        own, kept = own.cast("string"), kept.cast("string")
    rows = side.ids().join(drops.hint("merge"), F.col(ID) == F.col("left_id"), "left")
    cluster, keep = F.coalesce(kept, own).alias("cluster"), kept.isNull().alias("keep")
    rows = rows.select(ID, cluster, keep, F.col("probability").alias(last := "drop_probability"))
    rows = into.checkpoint_rows("result", lambda: rows, rows.schema)
    rows = stored_with_names(into, with_kept(rows, ID, side.documents, ""), {"": 0}, settings)
    # It comes last, and leaves a kept column its name, since programs rely on both.
    name = last if "probability" in map(str.lower, rows.columns) else "probability"
    return rows.select(
        *(rows[at] for at, one in enumerate(rows.columns) if one != last), rows[last].alias(name)
    )


def _warn_about(run: Run, features: Featurised, dropped: int, exact: int) -> None:
    sides, settings, progress = features.sides, run.settings, run.progress
    for name, side in zip(("collection", "other collection"), sides, strict=False):
        if not side.totals.entries and (side.count or side is not sides[0]):
            progress.warn(f"No document of the {name} has a word or a feature. Check the column.")
    if dropped >= max(_SURPRISING_SHARE * sides[0].count, _FEWEST_SURPRISING):
        progress.warn(
            f"{dropped / sides[0].count:.0%} of the documents are dropped, which is unusually "
            f"many; {exact:,} of these {dropped:,} are exact copies. Before you delete them, look "
            "at the largest clusters, and check that the right columns are compared"
            f"{' and that --min-score is high enough' * bool(settings.min_score)}."
        )
