"""A run that finds duplicates: a search for similar documents, then those that go."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.core.batches import Batches
from hetann_spark.core.duplicates.similarity import Similarity, search_settings
from hetann_spark.core.duplicates.verdicts import Reason
from hetann_spark.core.planning.setup import SearchSetup, reach_of
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.plan import make_plan
from hetann_spark.readers.columns import ID
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.documents.kept import stored_with_names, with_kept
from hetann_spark.stages.duplicates.copies import drops_of_copies
from hetann_spark.stages.duplicates.rows import exact_pairs, named_drops, named_pairs, numbered
from hetann_spark.stages.duplicates.similar import drops_by_score, similar_pairs
from hetann_spark.stages.features import featurised
from hetann_spark.stages.run import Run
from hetann_spark.stages.tries.steps import Search

_LARGEST = 10
_SURPRISING_SHARE, _FEWEST_SURPRISING = 1 / 3, 10


@dataclass(frozen=True)
class Duplicates:
    """The pairs have left_id, right_id, score, probability and a `Reason`."""

    clusters: DataFrame  # id, cluster, keep, the kept columns, and probability
    drops: DataFrame  # each document that goes, with the one that is kept in its place
    pairs: DataFrame  # the duplicates, and with a probability under 0.5 the near misses
    figures: dict[str, Any]

    def report(self) -> dict[str, Any]:
        """A cluster's size counts the document that is kept, also if that is the other's."""
        sizes = self.drops.groupBy("right_id").agg((F.count("*") + 1).alias("size"))
        counts = dict(map(tuple, sizes.groupBy("size").count().orderBy("size").collect()))
        several = sizes.orderBy(F.desc("size"), "right_id")
        largest = several.select(F.col("right_id").cast("string").alias("cluster"), "size")
        kept = self.figures["clusters"]
        alone = kept - sum(counts.values()) * (self.figures["against"] is None)
        counts = ({1: alone} if alone else {}) | counts
        return self.figures | {
            "cluster_sizes": [{"size": size, "clusters": n} for size, n in counts.items()],
            "largest_clusters": [row.asDict() for row in largest.take(_LARGEST)],
        }


def find_duplicates(
    space: Workspace,
    into: Workspace,
    sides: Sequence[CheckedSide],
    settings: Settings,
    progress: Progress,
) -> Duplicates:
    """Within the first side, or of it in the second. Only the clusters are kept in `into`."""
    features = featurised(Run(space, settings, progress), sides, for_duplicates=True)
    corpus, tokens = features.corpus, features.vocabulary
    with progress.stage("plan", "Planning"):
        wide = search_settings(settings)
        similarity = Similarity.of(tokens, corpus.documents, settings)
        plan, ordering, forecast = make_plan(similarity, corpus.documents, wide)
    setup, scoring = SearchSetup(reach_of(corpus.documents, wide)), similarity.scorer
    search = Search(space, corpus, scoring, similarity.pruning, ordering, setup, wide, progress)
    batches = Batches(forecast, say=progress.say)
    batches.run(search)
    if batches.stopped == "max_tries":
        progress.warn(
            f"The search stopped at the ceiling of {batches.tries} tries. Raise --max-tries."
        )

    cut = settings.similar_score
    with progress.stage("select", "Choosing the documents to keep"):
        similar = numbered(similar_pairs(space, search, cut), cut)
        if settings.score_cut:
            verdicts = drops_by_score(space, search, cut)
        else:
            verdicts = drops_of_copies(space, corpus, tokens, scoring, settings.content)
        rows = numbered(verdicts, cut)
        chosen = space.checkpoint_rows("chosen", lambda: rows, rows.schema)
        named = named_drops(corpus, chosen)
        drops = space.checkpoint_rows("drops", lambda: named, named.schema)
        result = _clusters(into, sides[0], drops, settings)
        reasons = dict(map(tuple, drops.groupBy("reason").count().collect()))
    dropped, exact = sum(reasons.values()), reasons.get(Reason.EXACT, 0)
    _warn_about(dropped, exact, sides, settings, progress)

    def counts(side: int) -> dict[str, int]:
        return {
            "total": sides[side].count,
            "distinct": corpus.documents[side],
            "featureless": corpus.featureless[side],
            "skipped": sides[side].skipped_count,
        }

    figures = {
        "settings": asdict(settings),
        "documents": counts(0),
        "against": None if corpus.is_mirrored else counts(1),
        "duplicates": dropped,
        "exact_copies": exact,
        "dropped_for": {one.name.lower(): reasons.get(one, 0) for one in Reason},
        "expected_false_drops": None,  # nothing here measures that
        "clusters": sides[0].count - dropped,
        "min_score": cut,
        "lambda_cut": plan.lambda_cut,
        "tries": batches.tries,
        "comparisons": batches.comparisons,
        "stopped": batches.stopped,
        "stage_seconds": progress.seconds,
        "warnings": progress.warnings,
    }
    return Duplicates(result, drops, _pairs(corpus, similar, chosen, drops, settings), figures)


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
    rows = stored_with_names(
        into, with_kept(rows, ID, side.documents, ""), [side], {"": 0}, settings
    )
    # It comes last, and leaves a kept column its name, since programs rely on both.
    name = last if "probability" in map(str.lower, rows.columns) else "probability"
    return rows.select(
        *(rows[at] for at, one in enumerate(rows.columns) if one != last), rows[last].alias(name)
    )


def _warn_about(
    dropped: int, exact: int, sides: Sequence[CheckedSide], settings: Settings, progress: Progress
) -> None:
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
