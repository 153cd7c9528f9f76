"""One run over one collection: the same search, with clusters in place of a selection."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.core.approach import Approach
from hetann_spark.core.batches import Batches
from hetann_spark.core.duplicates.cut import BINS, choose_cut
from hetann_spark.core.duplicates.similarity import duplicate_model
from hetann_spark.core.scoring.scores import Pruning
from hetann_spark.io.readers.columns import ID
from hetann_spark.plan import make_plan
from hetann_spark.runs.pipeline import featurised
from hetann_spark.settings.declared import Settings
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.reading.check import CheckedSide
from hetann_spark.spark.reading.kept import stored_with_names, with_kept
from hetann_spark.spark.stages import clusters
from hetann_spark.spark.stages.search import Search

_NEAREST = 16  # the pairs that a document keeps
_LARGEST = 10


@dataclass(frozen=True)
class Duplicates:
    clusters: DataFrame  # id, cluster, keep
    with_columns: DataFrame  # the same, with the kept columns
    pairs: DataFrame  # left_id, right_id, score; also those under the cut
    cut: float
    figures: dict[str, Any]

    def report(self) -> dict[str, Any]:
        sizes = self.clusters.groupBy("cluster").count().toDF("cluster", "size")
        counts = dict(map(tuple, sizes.groupBy("size").count().orderBy("size").collect()))
        several = sizes.where("size > 1").orderBy(F.desc("size"), "cluster")
        largest = several.select(F.col("cluster").cast("string"), "size").take(_LARGEST)
        return self.figures | {
            "min_score": self.cut,
            "clusters": sum(counts.values()),
            "duplicates": sum((size - 1) * count for size, count in counts.items()),
            "cluster_sizes": [{"size": size, "clusters": n} for size, n in counts.items()],
            "largest_clusters": [row.asDict() for row in largest],
        }


def find_duplicates(
    space: Workspace, into: Workspace, side: CheckedSide, settings: Settings, progress: Progress
) -> Duplicates:
    """The clusters are kept in `into`. The pairs are read from `space`."""
    corpus, tokens, _ = featurised(space, [side], settings, progress)
    wide = replace(settings, top_k=_NEAREST)
    with progress.stage("plan", "Planning"):
        fitted, scorer = duplicate_model(tokens, corpus.documents[0], settings)
        plan, ordering = make_plan(fitted, corpus.documents, wide)
    pruning = Pruning(_NEAREST, settings.min_probability, fitted.calibration.floor)
    ordering, approach = replace(ordering, keywords=False), Approach((settings.window,) * 2)
    search = Search(space, corpus, scorer, pruning, ordering, approach, wide, progress)
    batches = Batches(wide, approach, ordering, fitted.calibration, progress.say)
    batches.run(search, plan.tries)
    if batches.stopped == "max_tries":
        progress.warn(
            f"The search stopped at the ceiling of {batches.tries} tries. Raise --max-tries."
        )

    with progress.stage("select", "Clustering the pairs"):
        edges, counts = search.edges, clusters.score_histogram(search.edges)
        cut = settings.min_score or choose_cut(counts)
        progress.say(f"  duplicates score {cut} or more")
        least = cut - 1e-3 * (cut == 1)  # scores are made of rounded weights
        stars = clusters.components(space, edges, int(counts[int(least * BINS) :].sum()), least)
        how = corpus, search.vectors, edges, stars, scorer.weights, least
        members = space.checkpoint_rows(
            "members", partial(clusters.members, *how), clusters.schema(corpus)
        )
        named = _clusters(side.ids(), members)
        named = into.checkpoint_rows("result", lambda: named, named.schema)
        carried = stored_with_names(
            into, with_kept(named, ID, side.documents, ""), [side], {"": 0}, settings
        )
    documents = {
        "total": side.count,
        "distinct": corpus.documents[0],
        "featureless": corpus.featureless[0],
        "skipped": side.skipped_count,
    }
    figures = {
        "settings": asdict(settings),
        "documents": documents,
        "lambda_cut": plan.lambda_cut,
        "tries": batches.tries,
        "comparisons": batches.comparisons,
        "stopped": batches.stopped,
        "stage_seconds": progress.seconds,
        "warnings": progress.warnings,
    }
    return Duplicates(named, carried, _pairs(clusters.scored_pairs(edges), members), cut, figures)


def _clusters(ids: DataFrame, members: DataFrame) -> DataFrame:
    """A document that was not searched, having no features or no group, is a cluster of its own."""
    kept = members.where("copy = 0 AND document = head").select("head", F.col(ID).alias("cluster"))
    joined = members.where("copy > 0 OR document != head").join(kept, "head").select(ID, "cluster")
    cluster = F.coalesce("cluster", ID)
    return ids.join(joined, ID, "left").select(
        ID, cluster.alias("cluster"), F.col("cluster").isNull().alias("keep")
    )


def _pairs(scored: DataFrame, members: DataFrame) -> DataFrame:
    """The first of equal copies stands for them, and is paired with each of the others."""
    ends = F.least("left", "right").alias("left"), F.greatest("left", "right").alias("right")
    pairs = scored.groupBy(*ends).agg(F.least(F.max("score"), F.lit(1.0)).alias("score"))
    left, right = (
        members.where("copy = 0").select(F.col("document").alias(end), F.col(ID).alias(f"{end}_id"))
        for end in ("left", "right")
    )
    copies = members.where("copy > 0").select(
        F.col("document").alias("left"), F.col(ID).alias("right_id"), F.lit(1.0).alias("score")
    )
    named = pairs.join(right, "right").drop("right").unionByName(copies).join(left, "left")
    return named.select("left_id", "right_id", "score")
