"""The Python entry points: `Matcher` learns a `Model`; the functions take one call."""

import os
from typing import Any

from pyspark.sql import SparkSession

from hetann_spark.console.progress import Progress
from hetann_spark.engine.workspaces import lasting_workspace, temporary_workspace
from hetann_spark.errors import InputError, SettingsError
from hetann_spark.model import Model
from hetann_spark.pipelines.duplicates import find_duplicates
from hetann_spark.pipelines.frames import links_of_frames, run_on_frames
from hetann_spark.pipelines.match_report import match_report
from hetann_spark.pipelines.pandas_frames import (
    Frame,
    Kind,
    like,
    pairs_frame,
    session_for,
    side_frame,
)
from hetann_spark.pipelines.sides import checked_collections
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.dictionaries.read import frame_entries, read_dictionary
from hetann_spark.readers.sources import frame_rows
from hetann_spark.settings.commands import ALIGN_SETTINGS, READING_SETTINGS, require_duplicates
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.decide.pairs import decide
from hetann_spark.stages.features import make_features
from hetann_spark.stages.learn.models import learn, models_of
from hetann_spark.stages.learn.rounds import Given
from hetann_spark.stages.learn.saved import Models, settings_for
from hetann_spark.stages.matches import named_matches
from hetann_spark.stages.plan import plan
from hetann_spark.stages.search import search

Path = str | os.PathLike[str]


class Matcher:
    """Takes the command's settings as keywords: `Matcher(text_column="body", recall=0.995)`."""

    def __init__(self, **settings: Any) -> None:
        self._settings = Settings().changed(settings)

    def fit(
        self,
        left: Frame,
        right: Frame | None = None,
        known_pairs: Frame | None = None,
        *,
        dictionary: Frame | Path | None = None,
        start_from: Model | Path | None = None,
    ) -> Model:
        """Learn a lexicon, its statistics and the probabilities from the two collections.

        `known_pairs` has the columns left_id and right_id, or else those are its first two. If it
        has a column `label`, that tells true pairs (1) from false ones (0). The model learns
        from them but does not keep them: to bind them, give them to `Model.match` too.
        `dictionary` has a column of left words and one of right words, or is a dictionary's file.
        `start_from` is a model, or its folder, to go on learning from. None of them is needed.
        With `left_language`, `left` may hold all languages, and `right` be left out.
        """
        spark = session_for(left=left, right=right)
        given, models, settings = _given(spark, known_pairs, dictionary, start_from, self._settings)
        with run_on_frames(spark, left, right, settings) as (run, sides):
            features = make_features(run, sides.left, sides.rights)
            learned = learn(run, features, given, models)
            report = match_report(run, sides, features, learned, plan(run, features, learned))
            return Model(models_of(learned), settings, spark, report)

    def __repr__(self) -> str:
        usual = vars(Settings())
        own = (f"{k}={v!r}" for k, v in vars(self._settings).items() if v != usual[k])
        return f"Matcher({', '.join(own)})"


def match(
    left: Kind,
    right: Frame | None = None,
    known_pairs: Frame | None = None,
    *,
    dictionary: Frame | Path | None = None,
    start_from: Model | Path | None = None,
    **settings: Any,
) -> Kind:
    """`Matcher(**settings).fit(...).match(left, right)`, but making the features only once.

    The pairs are a pandas DataFrame if the sides are, and else one of Spark.
    """
    own, spark = Settings().changed(settings), session_for(left=left, right=right)
    given, models, own = _given(spark, known_pairs, dictionary, start_from, own)
    with run_on_frames(spark, left, right, own) as (run, sides):
        features = make_features(run, sides.left, sides.rights)
        learned = learn(run, features, given, models)
        found = search(run, features, learned, plan(run, features, learned))
        into = lasting_workspace(spark, own.work_dir)
        decided = decide(run, features, learned, found, into)
        return like(named_matches(run, features, decided, into), left, right)


def align(left: Kind, right: Frame, pairs: Frame, **settings: Any) -> Kind:
    """The sentences that translate each other, within these pairs of documents.

    `pairs` has the columns left_id and right_id, or else those are its first two. All is learned
    from these pairs. `Model.align` starts from what a match has learned.
    """
    own = Settings().changed(settings)
    for name in settings.keys() - {*ALIGN_SETTINGS, *READING_SETTINGS}:
        raise SettingsError(f"{name} is not a setting of align.")
    return like(links_of_frames(left, right, pairs, own, {})[0], left, right)


def dedupe(
    frame: Kind, *, against: Frame | None = None, with_probability: bool = False, **settings: Any
) -> Kind:
    """id, cluster and keep for every document, and if asked the column `probability`.

    A cluster is named by the id that it keeps. With `against`, only the documents that this other
    collection already holds are dropped, and their cluster is their duplicate's id in it.
    """
    own = Settings().changed(settings)
    require_duplicates(own, against is not None)
    frames = {"given": frame} | ({} if against is None else {"other": against})
    spark = session_for(frame=frame, **({} if against is None else {"against": against}))
    inputs = [
        Collection(frame_rows(side_frame(spark, one, name, at, own), side=name, **own.columns(at)))
        for at, (name, one) in enumerate(frames.items())
    ]
    progress = Progress(own.quiet)
    with temporary_workspace(spark, own.work_dir, own.partitions) as space:
        with progress.stage("read", "Reading the input"):
            sides = checked_collections(inputs, own, space, progress)
        into = lasting_workspace(spark, own.work_dir)
        rows = find_duplicates(space, into, sides, own, progress).clusters
        return like(rows if with_probability else rows.drop(rows.columns[-1]), frame)


def _given(
    spark: SparkSession,
    known_pairs: Frame | None,
    dictionary: Frame | Path | None,
    start_from: Model | Path | None,
    settings: Settings,
) -> tuple[Given, Models, Settings]:
    given = Given(pairs_frame(spark, known_pairs, "known_pairs"))
    if isinstance(dictionary, str | os.PathLike):
        given = given._replace(dictionary=read_dictionary(spark, os.fspath(dictionary)))
    elif (words := pairs_frame(spark, dictionary, "dictionary")) is not None:
        given = given._replace(dictionary=frame_entries(words))
    if start_from is None:
        return given, {}, settings
    if isinstance(start_from, str | os.PathLike):
        start_from = Model.load(spark, start_from)
    if not isinstance(start_from, Model):
        raise InputError(
            f"start_from is a {type(start_from).__name__}. Pass a Model or its folder."
        )
    return given, start_from._models, settings_for(start_from._fitted, settings)
