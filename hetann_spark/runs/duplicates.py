"""A run that finds duplicates: the same search as a match, then verdicts, then clusters."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.core.batches import Batches
from hetann_spark.core.duplicates.judge import Judge
from hetann_spark.core.duplicates.similarity import Similarity, search_settings
from hetann_spark.core.planning.setup import SearchSetup, reach_of
from hetann_spark.io.readers.columns import ID
from hetann_spark.plan import make_plan
from hetann_spark.runs.pipeline import featurised
from hetann_spark.settings.declared import Settings
from hetann_spark.spark.checkpoints import Workspace
from hetann_spark.spark.duplicates import clusters
from hetann_spark.spark.duplicates.verdicts import DUPLICATES, VERDICTS, judge_pairs
from hetann_spark.spark.reading.check import CheckedSide
from hetann_spark.spark.reading.kept import stored_with_names, with_kept
from hetann_spark.spark.stages.features import Corpus
from hetann_spark.spark.stages.search.steps import Search

_LARGEST = 10
_SURPRISING_SHARE, _FEWEST_SURPRISING = 1 / 3, 10


@dataclass(frozen=True)
class Duplicates:
    """The pairs have left_id, right_id, score, probability and terms."""

    clusters: DataFrame  # id, cluster, keep, the kept columns, and probability
    drops: DataFrame  # each document that goes, with the one that is kept in its place
    pairs: DataFrame  # all that were judged, unless they are hopeless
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
    corpus, tokens, _ = featurised(space, sides, settings, progress, for_duplicates=True)
    with progress.stage("plan", "Planning"):
        wide = search_settings(settings)
        similarity = Similarity.of(tokens, corpus.documents, settings)
        plan, ordering, forecast = make_plan(similarity, corpus.documents, wide)
        judge = Judge.of(tokens, similarity.lexicon.documents[0], settings)
    setup, scoring = SearchSetup(reach_of(corpus.documents, wide)), similarity.scorer
    search = Search(space, corpus, scoring, similarity.pruning, ordering, setup, wide, progress)
    batches = Batches(forecast, say=progress.say)
    batches.run(search)
    if batches.stopped == "max_tries":
        progress.warn(
            f"The search stopped at the ceiling of {batches.tries} tries. Raise --max-tries."
        )

    with progress.stage("verify", "Judging the pairs"):
        judged = space.checkpoint("verdicts", partial(judge_pairs, corpus, search.edges, judge))
        size = sum(note.content for note in space.notes("verdicts", DUPLICATES))
    with progress.stage("select", "Choosing the documents to keep"):
        if corpus.is_mirrored:
            stars = clusters.components(space, judged.only(VERDICTS), size, judge)
            how = corpus, search.vectors, judged, stars, scoring.weights, judge
            chosen = clusters.drops_within(*how)
        else:
            chosen = clusters.drops_against(corpus, judged, judge.without_words())
        named = _drops(corpus, clusters.as_rows(chosen))
        drops = space.checkpoint_rows("drops", lambda: named, named.schema)
        result = _clusters(into, sides[0], drops, settings)
        is_exact = F.when(F.col("terms").isNull(), 1)
        totals = F.count("*"), F.count(is_exact), F.sum(F.lit(1) - F.col("probability"))
        ((dropped, exact, wrong),) = drops.agg(*totals).collect()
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
        "expected_false_drops": round(wrong or 0, 1) if judge.reader else None,
        "clusters": sides[0].count - dropped,
        "min_score": judge.min_score,
        "lambda_cut": plan.lambda_cut,
        "tries": batches.tries,
        "comparisons": batches.comparisons,
        "stopped": batches.stopped,
        "stage_seconds": progress.seconds,
        "warnings": progress.warnings,
    }
    pairs = _pairs(corpus, clusters.as_rows(judged.only(VERDICTS)), drops)
    return Duplicates(result, drops, pairs, figures)


def _ids(corpus: Corpus, end: str) -> DataFrame:
    """For joining with that end of `clusters.PAIRS`. Spark would broadcast millions of them."""
    named = clusters.named(corpus, int(end == "right" and not corpus.is_mirrored))
    return named.toDF(f"{end}_id", end, f"{end}_copy").hint("merge")


def _exact() -> list[Column]:
    terms = F.lit(None).cast(clusters.PAIRS["terms"].dataType)
    return [F.lit(1.0).alias("score"), F.lit(1.0).alias("probability"), terms.alias("terms")]


def _drops(corpus: Corpus, numbered: DataFrame) -> DataFrame:
    """A document's exact copies share its fate, or go in its favour. Only they have no terms."""
    rows = _ids(corpus, "left").join(numbered, "left", "left")
    is_dropped = F.col("right").isNotNull()
    rows = rows.where(is_dropped | (F.col("left_copy") > 0) if corpus.is_mirrored else is_dropped)
    score, probability = (
        F.coalesce(name, F.lit(1.0)).alias(name) for name in ("score", "probability")
    )
    terms = F.when(~F.isnan(F.col("terms")[0]), F.col("terms")).alias("terms")
    rows = rows.select(
        "left_id", F.coalesce("right", "left").alias("right"), score, probability, terms
    )
    kept = _ids(corpus, "right").where("right_copy = 0")
    return rows.join(kept, "right").select("left_id", "right_id", "score", "probability", "terms")


def _pairs(corpus: Corpus, numbered: DataFrame, drops: DataFrame) -> DataFrame:
    """The first of exact copies stands for them, and is paired with each of the others."""
    if not corpus.is_mirrored:
        return drops
    left, right = (_ids(corpus, end) for end in ("left", "right"))
    copies = right.where("right_copy > 0").select(
        F.col("right").alias("left"), "right_id", *_exact()
    )
    named = numbered.join(right.where("right_copy = 0"), "right").select(*copies.columns)
    named = named.unionByName(copies).join(left.where("left_copy = 0"), "left")
    return named.select(*drops.columns)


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
