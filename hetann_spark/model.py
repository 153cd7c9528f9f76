"""What `Matcher.fit` learned, ready to match those collections or others like them."""

import os
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd
from pyspark.sql import SparkSession

from hetann_spark.console.tables import html_table
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.workspaces import lasting_workspace
from hetann_spark.pipelines.calls import links_of, temporary_run, warn_of_skipped
from hetann_spark.pipelines.frames import Input, like, session_for
from hetann_spark.pipelines.inputs import open_given, open_sides, open_to_match, rows_of
from hetann_spark.pipelines.match import (
    Knowledge,
    Matched,
    Prepared,
    find_candidates,
    find_matches,
    prepare,
)
from hetann_spark.plan import Plan, make_plan
from hetann_spark.report.judging.explanation import Explanation, explain
from hetann_spark.settings.commands import require_sides
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.learn.saved import Models, lexicon_of, settings_for
from hetann_spark.stages.run import Run
from hetann_spark.store.model_store import load_model, save_model


class Model:
    """Comes from `Matcher.fit` or `Model.load`; the constructor is internal.

    The methods take settings as keywords, which hold for that call only. They answer pandas
    DataFrames with one. Spark's are read from files in `work_dir`, which stay until Python exits.
    """

    def __init__(
        self, models: Models, settings: Settings, spark: SparkSession, report: dict[str, Any]
    ) -> None:
        self._models, self._settings = models, settings
        self._fitted = next(iter(models.values()))  # of the largest language, if there are several
        self._spark, self._report = spark, report

    @cached_property
    def plan(self) -> Plan:
        """λ_cut, the tries and their cost, for the collections that the model was learned on."""
        return make_plan(self._fitted, self._fitted.lexicon.documents, self._settings)[0]

    @property
    def report(self) -> dict[str, Any]:
        """The figures of the latest `fit`, `match` or `candidates`, named as in report.json."""
        return self._report

    @property
    def lexicon(self) -> pd.DataFrame:
        """The word pairs with their statistics, the most telling first."""
        return lexicon_of({name: one.table() for name, one in self._models.items()}).to_pandas()

    def match(
        self,
        left: Input,
        right: Input | None = None,
        *,
        known_pairs: Input | None = None,
        **settings: Any,
    ) -> Any:
        """left_id, right_id, score and probability of the pairs that belong together.

        Of `known_pairs`, those labelled 1 are always in the result and those labelled 0 never. The
        model does not learn from them.
        """
        return self._search(left, right, self._with(settings), find_matches, known_pairs)

    def candidates(self, left: Input, right: Input | None = None, **settings: Any) -> Any:
        """left_id and right_id of every pair that the tries bring up, for use as a blocker."""
        return self._search(
            left, right, self._with(settings | {"keep_columns": ()}), find_candidates
        )

    def align(
        self,
        left: Input,
        right: Input | None,
        pairs: Input | None = None,
        *,
        mine: bool = False,
        **settings: Any,
    ) -> Any:
        """The sentences that translate each other, within these pairs, such as those of `match`.

        With `mine`, all other sentences of both sides are then matched with each other.
        """
        links, figures = links_of(left, right, pairs, self._with(settings), self._models, mine)
        self._report = self._report | {"sentences": figures}
        return like(links, left, right)

    def explain(
        self, left: Input, right: Input | None, left_id: Any, right_id: Any, **settings: Any
    ) -> Explanation:
        """The word pairs that support a match of these two documents, and those against it."""
        own = self._with(settings)
        require_sides(own, right is not None)
        rows = rows_of(open_sides(session_for(left=left, right=right), left, right, own))
        return explain(self._models, rows, (left_id, right_id), own)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a folder of Parquet and JSON. Only with `overwrite` does it replace a model."""
        save_model(self._spark, os.fspath(path), self._models, self._settings, overwrite)

    @staticmethod
    def load(spark: SparkSession, path: str | os.PathLike[str], **settings: Any) -> "Model":
        """Read what `save` or the command wrote. The keywords change the saved settings."""
        models, saved = load_model(spark, os.fspath(path))
        return Model(
            models, settings_for(next(iter(models.values())), saved.changed(settings)), spark, {}
        )

    def __repr__(self) -> str:
        return "Model({})".format(", ".join(f"{k.lower()}: {v}" for k, v in self._facts()))

    def _repr_html_(self) -> str:
        return html_table(self._facts()) + self.plan._repr_html_()

    def _facts(self) -> list[tuple[str, str]]:
        confident = self._fitted.confident
        return [
            ("Features", self._fitted.content),
            ("Learning rounds", str(len(confident) - 1)),
            ("Confident pairs", f"{confident[-1]:,}"),
            ("Even odds at a score of", f"{self._fitted.calibration.score_at(0):.2f}"),
        ]

    def _with(self, settings: Mapping[str, Any]) -> Settings:
        return settings_for(self._fitted, self._settings.changed(settings))

    def _search(
        self,
        left: Input,
        right: Input | None,
        settings: Settings,
        find: Callable[[Run, Prepared, Workspace], Matched],
        known_pairs: Input | None = None,
    ) -> Any:
        spark = session_for(left=left, right=right)
        require_sides(settings, right is not None)
        known = Knowledge(open_given(spark, known_pairs, None, settings), self._models, True)
        inputs = open_to_match(spark, left, right, settings)
        with temporary_run(spark, settings) as run:
            ready = prepare(run, inputs, known)
            warn_of_skipped(run, ready.sides.all)
            matched = find(run, ready, lasting_workspace(spark, settings.work_dir))
            self._report = ready.report(run, matched.decided)
            return like(matched.pairs, left, right)
