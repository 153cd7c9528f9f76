"""The stage that searches for similar documents: the tries of a match, with nothing learned."""

from dataclasses import dataclass
from typing import TypedDict

from hetann_spark.core.batches import Batches
from hetann_spark.core.duplicates.similarity import Similarity, search_settings
from hetann_spark.core.planning.setup import SearchSetup, reach_of
from hetann_spark.plan import make_plan
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.run import Run
from hetann_spark.stages.tries.steps import Search


class SearchFigures(TypedDict):
    lambda_cut: float
    tries: int
    comparisons: int
    stopped: str


@dataclass(frozen=True)
class Searched:
    search: Search  # it has ended, and holds the scored pairs
    figures: SearchFigures


def search_similar(run: Run, features: Featurised) -> Searched:
    corpus, progress, wide = features.corpus, run.progress, search_settings(run.settings)
    with progress.stage("plan", "Planning"):
        similarity = Similarity.of(features.vocabulary, corpus.documents, run.settings)
        plan, ordering, forecast = make_plan(similarity, corpus.documents, wide)
    how = (
        similarity.scorer,
        similarity.pruning,
        ordering,
        SearchSetup(reach_of(corpus.documents, wide)),
    )
    search, batches = (
        Search(run.space, corpus, *how, wide, progress),
        Batches(forecast, say=progress.say),
    )
    batches.run(search)
    if batches.stopped == "max_tries":
        progress.warn(
            f"The search stopped at the ceiling of {batches.tries} tries. Raise --max-tries."
        )
    figures = SearchFigures(
        lambda_cut=plan.lambda_cut,
        tries=batches.tries,
        comparisons=batches.comparisons,
        stopped=batches.stopped,
    )
    return Searched(search, figures)
