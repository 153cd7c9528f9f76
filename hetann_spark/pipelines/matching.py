"""One run of matching: a pipeline for each right language, and their results as one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from itertools import zip_longest
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.scoring.addressed import SHOWN_PATTERNS
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.errors import SettingsError
from hetann_spark.pipelines.languages import ONLY
from hetann_spark.pipelines.pipeline import Pipeline, likely
from hetann_spark.pipelines.sides import Sides
from hetann_spark.readers.columns import ID, quoted
from hetann_spark.readers.identify import is_identified
from hetann_spark.readers.languages import closest
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.kept import stored_with_names, with_kept
from hetann_spark.stages.encoder.documents import all_fit
from hetann_spark.stages.encoder.texts import Encoding
from hetann_spark.stages.learn import Given
from hetann_spark.store.trace import RIGHT_LANGUAGE, TRANSLATED, UNTRANSLATED, WEIGHTS

Models = Mapping[str, Fitted]  # by right language

_ROW = (
    "start",
    "tries",
    "stopped",
    "estimated_result_recall",
    "estimated_paired_share",
    "groups",
    "addresses",
)


class Matching:
    """Making one builds the features. Then `learn` or `use` models, and take the `matches`."""

    def __init__(
        self,
        space: Workspace,
        sides: Sides,
        settings: Settings,
        progress: Progress,
        encoding: Encoding | None = None,
    ) -> None:
        self._sides, self._settings, self._progress = sides, settings, progress
        self.pipelines: dict[str, Pipeline] = {}
        self.selected: dict[str, DataFrame] = {}
        for language, right in sides.rights.items():
            with self._about(language):
                own = self._own(space, language)
                self.pipelines[language] = Pipeline(own, (sides.left, right), settings, progress)
        self._encoding = encoding
        if encoding:
            self._share_budget(space, encoding)

    @property
    def models(self) -> Models:
        return {language: one.fitted for language, one in self.pipelines.items()}

    @property
    def has_shared_groups(self) -> bool:
        return any(one.groups and one.groups.figures["shared"] for one in self.pipelines.values())

    def learn(self, given: Given, start_from: Models | None = None) -> None:
        models = start_from or {}
        starts = {language: self._model_of(language, models) for language in self.pipelines}
        if models and not any(starts.values()):
            raise SettingsError(
                "The model to start from does not fit the right languages. Name the one that it "
                "is for with --left-language and --right-language."
            )
        for language, pipeline in self.pipelines.items():
            known = self._known_of(language, given.known_pairs)
            own = given._replace(model=starts[language], known_pairs=known)
            with self._about(language):
                pipeline.learn(own)

    def use(self, models: Models, known_pairs: DataFrame | None = None) -> None:
        for language, pipeline in self.pipelines.items():
            if (model := self._model_of(language, models)) is None:
                raise SettingsError("The model is for several languages. Give --left-language.")
            with self._about(language):
                pipeline.use(model, self._known_of(language, known_pairs))

    def matches(self, into: Workspace, tells_untranslated: bool = False) -> DataFrame:
        """The pairs that pass the cut, with the kept columns, from files in `into`.

        With `tells_untranslated`, they have the column `translated` unasked where it matters.
        """
        self._search(into, candidates=False)
        frames, has_shares = {}, self._settings.with_translated
        has_shares = has_shares or (tells_untranslated and self._may_be_untranslated())
        for language, selected in self.selected.items():
            pairs = likely(selected, self._settings)
            if has_shares and TRANSLATED not in pairs.columns:  # both are in one language
                pairs = pairs.withColumn(TRANSLATED, F.lit(None).cast("double"))
            pairs = pairs if has_shares else pairs.drop(TRANSLATED)
            pairs = with_kept(pairs, "left_id", self._sides.left.documents, "left_")
            frames[language] = with_kept(
                pairs, "right_id", self._sides.rights[language].documents, "right_"
            )
        prefixes = {"left_": 0, "right_": 1}
        whole = stored_with_names(
            into, self._joined(frames), self._sides.all, prefixes, self._settings
        )
        return whole.select(
            *map(quoted, sorted(whole.columns, key=lambda name: name == TRANSLATED))
        )

    def candidates(self, into: Workspace) -> DataFrame:
        self._search(into, candidates=True)
        unknown = "score", "probability", TRANSLATED, UNTRANSLATED, WEIGHTS
        return self._joined({name: one.drop(*unknown) for name, one in self.selected.items()})

    def trace(self) -> DataFrame:
        """After `matches`: the rows of the result's trace."""
        each = (
            one.trace(self.selected[name]).withColumn(RIGHT_LANGUAGE, F.lit(name))
            for name, one in self.pipelines.items()
        )
        return shuffle.stacked(list(each))

    def _share_budget(self, space: Workspace, encoding: Encoding) -> None:
        """Among the languages, by their documents, unless it pays for all."""
        sizes = [one.documents for one in self.pipelines.values()]
        fits = sizes[0][0] + sum(right for _, right in sizes) <= encoding.budget
        fits = fits and space.checkpoint_value("fits", lambda: all_fit(encoding, self._sides.all))
        for pipeline in self.pipelines.values():
            share = 1 if fits else sum(pipeline.documents) / max(sum(map(sum, sizes)), 1)
            pipeline.ask(encoding, int(share * encoding.budget), fits)

    def _encoder_figures(self, reports: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
        if not self._encoding:
            return None
        return self._encoding.figures() | {
            "is_whole": all(one.encoder and one.encoder.fits for one in self.pipelines.values()),
            "contrast": max(one["encoder"]["contrast"] for one in reports),
            "found": round(sum(one["encoder"]["found"] for one in reports), 1),
        }

    def _search(self, into: Workspace, candidates: bool) -> None:
        for language, pipeline in self.pipelines.items():
            with self._about(language):
                self.selected[language] = pipeline.search(self._own(into, language), candidates)

    def _may_be_untranslated(self) -> bool:
        """In a raw crawl any pair may. Elsewhere, whether a match is translated less than half."""
        return is_identified(self._sides.left.documents) or any(
            likely(one, self._settings).where(F.col(TRANSLATED) <= 0.5).take(1)
            for one in self.selected.values()
            if TRANSLATED in one.columns
        )

    @staticmethod
    def _joined(each: Mapping[str, DataFrame]) -> DataFrame:
        if ONLY in each:
            return each[ONLY]
        frames = [one.withColumn(RIGHT_LANGUAGE, F.lit(name)) for name, one in each.items()]
        if len({one.schema["right_id"].dataType for one in frames}) > 1:
            frames = [
                one.withColumn("right_id", F.col("right_id").cast("string")) for one in frames
            ]
        return shuffle.stacked(frames)

    def report(self) -> dict[str, Any]:
        reports = {language: one.report() for language, one in self.pipelines.items()}
        rows = [
            {"language": name, "documents": one["documents"]["right"], "left_out": None}
            | {key: one[key] for key in _ROW if key in one}
            for name, one in reports.items()
        ]
        for name, (documents, why) in self._sides.left_out.items():
            rows.append({"language": name, "documents": documents, "left_out": why})
        return {
            "settings": asdict(self._settings),
            **_combined(list(reports.values())),
            "languages": None if ONLY in reports else rows,
            "encoder": self._encoder_figures(list(reports.values())),
            "index": self._sides.index,
            "passed_over": self._sides.passed_over,
            "stage_seconds": self._progress.seconds,
            "warnings": self._progress.warnings,
        }

    def _known_of(self, language: str, known: DataFrame | None) -> DataFrame | None:
        if known is None or len(self.pipelines) == 1:
            return known
        ids = self._sides.rights[language].ids().select(F.col(ID).cast("string"))
        names = ["left", ID, *known.columns[2:]]
        return known.toDF(*names).join(ids, ID, "semi").select(*names)

    def _model_of(self, language: str, models: Models) -> Fitted | None:
        is_plain = len(self.pipelines) == len(models) == 1 and ONLY in (language, *models)
        if is_plain:
            return next(iter(models.values()))
        return models.get(language) or models.get(closest(language, models) or language)

    def _own(self, space: Workspace, language: str) -> Workspace:
        number = list(self._sides.rights).index(language)
        return space if language == ONLY else space.within(f"language-{number}")

    @contextmanager
    def _about(self, language: str) -> Iterator[None]:
        self._progress.subject = language
        try:
            yield
        finally:
            self._progress.subject = ""


def lexicon_of(tables: Mapping[str, pa.Table]) -> pa.Table:
    """The lexicons of the languages as one."""
    if ONLY in tables:
        return tables[ONLY]
    return pa.concat_tables(
        one.append_column(RIGHT_LANGUAGE, pa.repeat(name, len(one))) for name, one in tables.items()
    )


def _combined(reports: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Counts are added up, and estimates weighted. The rest is that of the largest language."""
    whole = dict(reports[0])
    if len(reports) == 1:
        return whole
    whole["documents"] = {
        key: sum(one["documents"][key] for one in reports) if key.startswith("right") else count
        for key, count in whole["documents"].items()
    }
    whole["forecast_tries"] = max(one["forecast_tries"] for one in reports)
    if "tries" not in whole:
        return whole
    if found := [one["addresses"] for one in reports if one["addresses"]]:
        patterns = sorted(
            (row for one in found for row in one["patterns"]), key=lambda row: -row["matches"]
        )
        matches = sum(one["matches"] for one in found)
        whole["addresses"] = {"matches": matches, "patterns": patterns[:SHOWN_PATTERNS]}
    if whole["labels"]:
        counts = {
            key: sum(one["labels"][key] for one in reports) for key in ("accepted", "rejected")
        }
        most = max((one["labels"] for one in reports), key=lambda c: c["accepted"] + c["rejected"])
        whole["labels"] = most | counts
    whole["tries"] = max(one["tries"] for one in reports)
    whole["comparisons"] = sum(one["comparisons"] for one in reports)
    whole["found_by_join"] = round(sum(one["found_by_join"] for one in reports), 1)
    curves = [one["found_by_try"] or [0] for one in reports]
    whole["found_by_try"] = [
        round(
            sum(curve[-1] if at is None else at for at, curve in zip(row, curves, strict=True)), 1
        )
        for row in zip_longest(*curves)
    ]
    sizes = [
        min(one["documents"][f"{side}_distinct"] for side in ("left", "right")) for one in reports
    ]
    pairs = [
        (one["estimated_paired_share"] or 0) * n for one, n in zip(reports, sizes, strict=True)
    ]
    whole["estimated_paired_share"] = sum(pairs) / sum(sizes) if sum(pairs) else None
    for key in ("estimated_recall", "estimated_result_recall", "estimated_precision"):
        # A language without an estimate may hide any number of pairs, unless it is a small one.
        known = [
            (one[key], n, size)
            for one, n, size in zip(reports, pairs, sizes, strict=True)
            if one[key] is not None
        ]
        total, is_known = sum(n for _, n, _ in known), sum(s for *_, s in known) >= 0.9 * sum(sizes)
        whole[key] = sum(value * n for value, n, _ in known) / total if is_known and total else None
    return whole
