"""The stage that searches: batches of tries, until the forecast says that more would not pay."""

from dataclasses import dataclass

from hetann_spark.core.batches import Batches
from hetann_spark.core.planning.setup import SearchSetup
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.languages import ByLanguage, for_each_language
from hetann_spark.stages.learn.models import Learned
from hetann_spark.stages.plan import Planned
from hetann_spark.stages.run import Run
from hetann_spark.stages.tries.steps import Search


@dataclass(frozen=True)
class Found:
    search: Search  # it has ended, and holds the scored pairs
    batches: Batches  # how it went


def search(
    run: Run,
    features: ByLanguage[Featurised],
    learned: ByLanguage[Learned],
    plans: ByLanguage[Planned],
    list_candidates: bool = False,
) -> ByLanguage[Found]:
    """With `list_candidates`, every compared pair is kept for `all_candidates`."""

    def search_one(own: Run, name: str) -> Found:
        return _search(own, features[name], learned[name], plans[name], list_candidates)

    return for_each_language(run, features, search_one)


def _search(
    run: Run, features: Featurised, learned: Learned, planned: Planned, list_candidates: bool
) -> Found:
    corpus, fitted = features.corpus, learned.fitted
    setup = SearchSetup.of(fitted, corpus.documents, run.settings)
    how = planned.ordering, setup, run.settings, run.progress
    labels = learned.known.labels if learned.known else None
    steps = Search.of(run.space, corpus, fitted, learned.features, *how, labels, list_candidates)
    batches = Batches(planned.forecast, setup.joins_first, run.progress.say)
    batches.run(steps)
    return Found(steps, batches)
