"""`match`: from two collections to their pairs. `plan` and `Matcher.fit` only `prepare`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import DataFrame

from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.errors import InputError
from hetann_spark.pipelines.match_report import match_report
from hetann_spark.readers.collection import Collection
from hetann_spark.stages.decide.pairs import Decided, all_candidates, decide
from hetann_spark.stages.documents.sides import Sides, read_sides
from hetann_spark.stages.features import Featurised, make_features
from hetann_spark.stages.languages import ByLanguage, for_each_language
from hetann_spark.stages.learn.models import Learned, adapt, learn
from hetann_spark.stages.learn.rounds import Given
from hetann_spark.stages.learn.saved import Models
from hetann_spark.stages.matches import named_matches
from hetann_spark.stages.plan import Planned, plan
from hetann_spark.stages.run import Run
from hetann_spark.stages.search import Found, search


@dataclass(frozen=True)
class Knowledge:
    """What the user gives a match beside its documents."""

    given: Given
    models: Models = field(default_factory=dict)
    is_final: bool = False  # whether those are used as they are, or are a start for learning


@dataclass(frozen=True)
class Prepared:
    sides: Sides
    features: ByLanguage[Featurised]
    learned: ByLanguage[Learned]
    plans: ByLanguage[Planned]

    def warn_of_starts(self, run: Run) -> None:
        """Where no decision follows, which would do so."""
        for_each_language(
            run, self.learned, lambda own, name: self.learned[name].warn_of_start(own)
        )

    def report(self, run: Run, decided: ByLanguage[Decided] | None = None) -> dict[str, Any]:
        return match_report(run, self.sides, self.features, self.learned, self.plans, decided)


@dataclass(frozen=True)
class Matched:
    found: ByLanguage[Found]
    decided: ByLanguage[Decided]
    pairs: DataFrame


def prepare(run: Run, inputs: Sequence[Collection], known: Knowledge) -> Prepared:
    sides = read_sides(run, inputs, known.models if known.is_final else None)
    features = make_features(run, sides.left, sides.rights)
    _require_shared_sites(run, sides, features)
    if known.is_final:
        learned = adapt(run, features, known.models, known.given.known_pairs)
    else:
        learned = learn(run, features, known.given, known.models)
    return Prepared(sides, features, learned, plan(run, features, learned))


def find_matches(run: Run, ready: Prepared, into: Workspace, for_folder: bool = False) -> Matched:
    """The pairs are read from files in `into`."""
    found = search(run, ready.features, ready.learned, ready.plans)
    decided = decide(run, ready.features, ready.learned, found, into)
    return Matched(found, decided, named_matches(run, ready.features, decided, into, for_folder))


def find_candidates(run: Run, ready: Prepared, into: Workspace) -> Matched:
    found = search(run, ready.features, ready.learned, ready.plans, list_candidates=True)
    decided = decide(run, ready.features, ready.learned, found, into)
    return Matched(found, decided, all_candidates(decided))


def _require_shared_sites(run: Run, sides: Sides, features: ByLanguage[Featurised]) -> None:
    is_by_site = sides.left.has_groups and not run.settings.group_column
    if is_by_site and not any(one.has_shared_groups for one in features.values()):
        raise InputError(
            "A WARC crawl is matched within each site, and no site has pages of both sides. "
            "To pair pages of different sites, pass --across-sites."
        )
