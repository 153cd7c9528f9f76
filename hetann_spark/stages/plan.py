"""The stage that plans the search: λ_cut, the tries, and what they will find and cost."""

from dataclasses import dataclass
from typing import Any, TypedDict

from hetann_spark.core.planning.forecast import Forecast
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.plan import Plan, make_plan
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.languages import ByLanguage, for_each_language
from hetann_spark.stages.learn.models import Learned
from hetann_spark.stages.run import Run


class PlanFigures(TypedDict):
    lambda_cut: float
    planned_tries: float
    forecast_tries: int
    greedy_tries: int
    plan: dict[str, Any]


@dataclass(frozen=True)
class Planned:
    plan: Plan
    ordering: Ordering
    forecast: Forecast

    @property
    def figures(self) -> PlanFigures:
        return PlanFigures(
            lambda_cut=self.plan.lambda_cut,
            planned_tries=self.plan.tries,
            forecast_tries=self.plan.forecast_tries,
            greedy_tries=len(self.ordering.heads),
            plan=self.plan._as_dict(),
        )


def plan(
    run: Run, features: ByLanguage[Featurised], learned: ByLanguage[Learned]
) -> ByLanguage[Planned]:
    def plan_one(own: Run, name: str) -> Planned:
        documents = features[name].corpus.documents
        with own.progress.stage("plan", "Planning"):
            planned = Planned(*make_plan(learned[name].fitted, documents, own.settings))
        for text in planned.plan.warnings:
            own.progress.warn(text)
        return planned

    return for_each_language(run, features, plan_one)
