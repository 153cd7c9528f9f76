"""The steps of a run over two collections, from their features to the selected pairs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.console.progress import Progress
from hetann_spark.core.batches import Batches
from hetann_spark.core.features.stems import Features
from hetann_spark.core.features.vocabulary import Vocabulary
from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.core.planning.setup import SearchSetup
from hetann_spark.core.scoring.addressed import Outcome
from hetann_spark.core.scoring.encoded import Revision
from hetann_spark.core.scoring.scorer import VIEWS, Scorer
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.errors import InputError, SettingsError
from hetann_spark.pipelines.warnings import obstacles, shortfalls
from hetann_spark.plan import Plan, make_plan
from hetann_spark.readers.columns import SIDES
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.addresses import with_addresses
from hetann_spark.stages.attach_ids import attach_ids, result_schema
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.documents.groups import Groups
from hetann_spark.stages.encoder.documents import CorpusEncoder
from hetann_spark.stages.encoder.revision import revised_edges, revision_of
from hetann_spark.stages.encoder.texts import COUNTS_FOR_NOTHING, Encoding
from hetann_spark.stages.features import MOST_FEATURES, Corpus, build_corpus, count_features
from hetann_spark.stages.labels import Known
from hetann_spark.stages.learn import Given, Learning
from hetann_spark.stages.search.steps import Search
from hetann_spark.store.trace import UNTRANSLATED, WEIGHTS


class Pipeline:
    """Making one builds the features. Then `learn` or `use` a model, and `search`."""

    fitted: Fitted
    features: Features
    plan: Plan
    encoder: CorpusEncoder | None = None

    def __init__(
        self, space: Workspace, sides: Sequence[CheckedSide], settings: Settings, progress: Progress
    ) -> None:
        self._space, self._sides, self._settings, self._progress = space, sides, settings, progress
        self._batches: Batches | None = None
        self._corpus, self._vocabulary, self.groups = featurised(space, sides, settings, progress)
        self._matches: DataFrame | None = None
        self._known: Known | None = None
        self._addresses: Outcome | None = None
        self._revision: Revision | None = None

    @property
    def documents(self) -> tuple[int, int]:
        """Distinct ones."""
        return self._corpus.documents

    def ask(self, encoding: Encoding, room: int, fits: bool) -> None:
        """Have an encoder teach the lexicon and revise the pairs."""
        if min(self.documents):
            own = self._space, self._corpus, self._sides
            self.encoder = CorpusEncoder(*own, encoding, room, fits)

    def learn(self, given: Given) -> None:
        tokens, documents, settings = self._vocabulary, self._corpus.documents, self._settings
        with self._progress.stage("features", "Finding the stems of the words"):
            if model := given.model:
                tokens, documents = tokens.mixed(documents, model.tokens, model.lexicon.documents)
            features = Features.of(tokens.capped(MOST_FEATURES), documents, settings.content)
        learning = Learning(self._space, self._corpus, settings, self._progress, self.encoder)
        self._take_known(given.known_pairs, must_fit=True)
        fitted, self._start = learning.fit(features, given, self._known)
        self._adopt(fitted, features)
        if self._obstacles:
            self._start |= {"start": "none", "start_links": []}

    def use(self, fitted: Fitted, known_pairs: DataFrame | None) -> None:
        """Take what was learned elsewhere, with this corpus's new features and sizes."""
        self._take_known(known_pairs, must_fit=False)  # a day's documents may have none of them
        self._start = {"start": "model", "start_links": [], "dictionary": None}
        self._adopt(*fitted.adapted(self._vocabulary, self._corpus.documents))

    def search(self, into: Workspace, candidates: bool = False) -> DataFrame:
        """All selected pairs, whatever their probability, or all candidates, kept in `into`."""
        corpus, fitted = self._corpus, self.fitted
        setup = SearchSetup.of(fitted, corpus.documents, self._settings)
        how = self._ordering, setup, self._settings, self._progress
        labels = self._known.labels if self._known else None
        search = Search.of(self._space, corpus, fitted, self.features, *how, labels)
        search.list_candidates, self._search = candidates, search
        self._batches = batches = Batches(self._forecast, setup.joins_first, self._progress.say)
        batches.run(search)
        if self.encoder:
            self._revise(self.encoder, search, batches)
        with self._progress.stage("select", "Selecting the pairs and naming them"):
            schema = result_schema(corpus, self.features.languages is not None)
            links = (
                search.candidates if candidates else partial(search.matches, batches.calibration)
            )
            if search.has_run:
                result = into.checkpoint_rows(
                    "result", lambda: attach_ids(corpus, links(), schema), schema
                )
                if not candidates:
                    result = self._with_addresses(into, result, batches)
                elif self._revision:  # a try may have brought up a neighbour, and dropped it
                    result = result.dropDuplicates(["left_id", "right_id"])
            else:
                nothing = (F.lit(None).cast(one.dataType).alias(one.name) for one in schema)
                result = into.spark.range(0).select(*nothing)
            if self._known is not None and not candidates:
                ids = [side.ids() for side in self._sides]
                bound = self._known.bound(result, ids, self._settings)
                result = into.checkpoint_rows("bound-result", lambda: bound, schema)
        for text in shortfalls(batches, self._settings):
            self._progress.warn(text)
        self._matches = None if candidates else likely(result, self._settings)
        return result

    def trace(self, selected: DataFrame) -> DataFrame:
        return self._search.trace(selected)

    @property
    def scorer(self) -> Scorer:
        return self._search.scorer

    def report(self) -> dict[str, Any]:
        corpus, plan, fitted, search = self._corpus, self.plan, self.fitted, self._batches
        report: dict[str, Any] = {"documents": {}}
        for name, counts in {
            "": [one.count for one in self._sides],
            "_distinct": corpus.documents,
            "_featureless": corpus.featureless,
            "_skipped": [one.skipped_count for one in self._sides],
        }.items():
            report["documents"].update(zip((side + name for side in SIDES), counts, strict=True))
        report |= {"lambda_cut": plan.lambda_cut, "planned_tries": plan.tries}
        report["forecast_tries"] = plan.forecast_tries
        if search:
            report |= {
                "tries": search.tries,
                "comparisons": search.comparisons,
                "estimated_recall": search.estimates.recall,
                "estimated_result_recall": search.estimates.result_recall,
                "estimated_paired_share": search.estimates.paired_share,
                "estimated_precision": search.estimates.precision,
                "stopped": search.stopped,
                "within_reach": search.within_reach(),
                "found_by_join": round(
                    max(search.found_pairs.joined - search.found_by_encoder, 0), 1
                ),
                "found_by_try": search.found_pairs.curve(),
            }
        cut, calibration = self._settings.min_probability, (search or fitted).calibration
        precision = search.found_pairs.labelled_precision(cut) if search else None
        return report | {
            **self._start,
            "labels": None if self._known is None else self._known.figures(precision),
            "rounds": len(fitted.confident) - 1,
            "confident_pairs": list(fitted.confident),
            "greedy_tries": len(self._ordering.heads),
            "even_odds_score": calibration.score_at(0),
            "score_weights": dict(zip(VIEWS, fitted.scoring.weights, strict=True)),
            "plan": plan._as_dict(),
            "groups": self.groups and self.groups.report(self._matches),
            "addresses": self._addresses and self._addresses.figures(),
            "encoder": {
                "contrast": round(self._revision.contrast, 1) if self._revision else 0.0,
                "found": round(search.found_by_encoder, 1) if search else 0.0,
            },
        }

    def _revise(self, encoder: CorpusEncoder, search: Search, batches: Batches) -> None:
        revision = revision_of(search, encoder, batches.calibration) if search.has_run else None
        if revision:
            build = partial(revised_edges, search, encoder.documents[0].numbers, revision)
            how = len(revision.new), batches.last_tries, revision.calibration
            batches.revise(revision, search.weigh_revised(build, *how), encoder.fits)
            self._revision = revision
        else:
            self._progress.warn(COUNTS_FOR_NOTHING.format("pairs"))

    def _with_addresses(self, into: Workspace, selected: DataFrame, search: Batches) -> DataFrame:
        settings, corpus = self._settings, self._corpus
        if settings.ignore_addresses or settings.top_k or not corpus.has_addresses:
            return selected
        odds = self.scorer, search.calibration, self._search.pruning.labels
        selected, self._addresses = with_addresses(
            (self._space, into), corpus, self._sides, selected, odds, settings.min_probability
        )
        if self._addresses:
            search.estimates = self._addresses.revised(search.estimates, search.calibration.seekers)
        return selected

    def _take_known(self, pairs: DataFrame | None, must_fit: bool) -> None:
        if pairs is None:
            return
        with self._progress.stage("sample", "Looking up the known pairs"):
            self._known = known = Known.of(self._corpus, pairs)
        if known.unknown and must_fit and not len(known):
            raise InputError(
                f"{known.unknown} The left id must come first, and the right id second."
            )
        if known.unknown:
            self._progress.warn(known.unknown)
        elif known.has_labels and not len(known):
            self._progress.warn("No known pair has a label yet. Fill in 1 or 0.")

    def _adopt(self, fitted: Fitted, features: Features) -> None:
        with self._progress.stage("plan", "Planning"):
            self.fitted, self.features = fitted, features
            planned = make_plan(fitted, self._corpus.documents, self._settings)
            self.plan, self._ordering, self._forecast = planned
        self._obstacles = list(obstacles(self._sides, self.documents, fitted, features))
        if self._start["start"] == "encoder" and self.encoder and self.encoder.fits:
            self._obstacles = []  # its neighbours give the pairs, however little was learned
        for text in (*self._obstacles, *self.plan.warnings):
            self._progress.warn(text)


def likely(selected: DataFrame, settings: Settings) -> DataFrame:
    return selected.where(F.col("probability") >= settings.min_probability).drop(
        WEIGHTS, UNTRANSLATED
    )


def settings_for(fitted: Fitted, settings: Settings) -> Settings:
    """These settings with the model's way of making features. They must not contradict it."""
    is_text = fitted.content in ("words", "characters")
    if is_text and settings.content == "words" and not settings.tokens:
        return replace(settings, tokens=fitted.content)
    if settings.content != fitted.content:
        flags = {"features": "--features-column", "categorical": "--categorical-columns"}
        raise SettingsError(
            f"The model was learned on {fitted.content}, not on {settings.content}. Use "
            f"{flags.get(fitted.content, f'text and --tokens {fitted.content}')}, or learn "
            "a new model."
        )
    if len(settings.categorical_columns) != len(fitted.columns):
        raise SettingsError(
            f"The model was learned on the columns {', '.join(fitted.columns)}. Name as many, "
            "in that order."
        )
    return settings


def featurised(
    space: Workspace,
    sides: Sequence[CheckedSide],
    settings: Settings,
    progress: Progress,
    for_duplicates: bool = False,
) -> tuple[Corpus, Vocabulary, Groups | None]:
    """One side alone is matched with itself."""
    counts, groups = " and ".join(f"{one.count:,}" for one in sides), None
    with progress.stage("features", f"Making features of {counts} documents"):
        if sides[0].has_groups:
            groups = Groups.of(space, (sides[0].parts, sides[-1].parts))
        corpus = build_corpus(space, sides, settings.content, groups, for_duplicates)
        vocabulary, dropped = count_features(space, corpus)
    for text in groups.warnings()[: None if len(sides) > 1 else 1] if groups else ():
        progress.warn(text)
    if dropped:
        progress.warn(
            f"The vocabulary is over its limit of {MOST_FEATURES:,} features, so the "
            f"{dropped:,} rarest are left out."
        )
    return corpus, vocabulary, groups
