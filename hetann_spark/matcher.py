"""The Python entry points: `Matcher` learns a `Model`; `match` and `dedupe` take one call."""

import os
from typing import Any

from pyspark.sql import DataFrame

from hetann_spark.errors import InputError
from hetann_spark.io.readers.collection import Collection
from hetann_spark.io.readers.dictionaries.read import frame_entries, read_dictionary
from hetann_spark.io.readers.pairs import frame_pairs
from hetann_spark.io.readers.sources import frame_rows
from hetann_spark.model import Model
from hetann_spark.progress import Progress
from hetann_spark.runs.duplicates import find_duplicates
from hetann_spark.runs.frames import matching_of_frames, require_frame
from hetann_spark.runs.matching import Models
from hetann_spark.runs.pipeline import likely, settings_for
from hetann_spark.runs.sides import checked_collection
from hetann_spark.settings import Settings
from hetann_spark.spark.checkpoints import lasting_workspace, temporary_workspace
from hetann_spark.spark.stages.learn import Given

Path = str | os.PathLike[str]


class Matcher:
    """Takes the command's settings as keywords: `Matcher(text_column="body", recall=0.995)`."""

    def __init__(self, **settings: Any) -> None:
        self._settings = Settings().changed(settings)

    def fit(
        self,
        left: DataFrame,
        right: DataFrame | None = None,
        known_pairs: DataFrame | None = None,
        *,
        dictionary: DataFrame | Path | None = None,
        start_from: Model | Path | None = None,
    ) -> Model:
        """Learn a lexicon, its statistics and the probabilities from the two collections.

        `known_pairs` has the columns left_id and right_id, or else those are its first two. If it
        has a column `label`, the rows where that is 0 or false are left out.
        `dictionary` has a column of left words and one of right words, or is a dictionary's file.
        `start_from` is a model, or its folder, to go on learning from. None of them is needed.
        With `left_language`, `left` may hold all languages, and `right` be left out.
        """
        given, models, settings = _given(left, known_pairs, dictionary, start_from, self._settings)
        with matching_of_frames(left, right, settings) as matching:
            matching.learn(given, models)
            return Model(matching.models, settings, left.sparkSession, matching.report())

    def __repr__(self) -> str:
        usual = vars(Settings())
        own = (f"{k}={v!r}" for k, v in vars(self._settings).items() if v != usual[k])
        return f"Matcher({', '.join(own)})"


def match(
    left: DataFrame,
    right: DataFrame | None = None,
    known_pairs: DataFrame | None = None,
    *,
    dictionary: DataFrame | Path | None = None,
    start_from: Model | Path | None = None,
    **settings: Any,
) -> DataFrame:
    """`Matcher(**settings).fit(...).match(left, right)`, but making the features only once."""
    own = Settings().changed(settings)
    given, models, own = _given(left, known_pairs, dictionary, start_from, own)
    with matching_of_frames(left, right, own) as matching:
        matching.learn(given, models)
        return likely(matching.search(lasting_workspace(left.sparkSession, own.work_dir)), own)


def dedupe(frame: DataFrame, **settings: Any) -> DataFrame:
    """id, cluster and keep for every document. A cluster is named by the id that it keeps."""
    own = Settings().changed(settings)
    own.require_one_collection()
    require_frame(frame, "frame")
    spark, progress = frame.sparkSession, Progress(own.quiet)
    collection = Collection(frame_rows(frame, side="given", **own.columns(0)))
    with temporary_workspace(spark, own.work_dir, own.partitions) as space:
        with progress.stage("read", "Reading the input"):
            side = checked_collection(collection, own, space)
        into = lasting_workspace(spark, own.work_dir)
        return find_duplicates(space, into, side, own, progress).clusters


def _given(
    left: DataFrame,
    known_pairs: DataFrame | None,
    dictionary: DataFrame | Path | None,
    start_from: Model | Path | None,
    settings: Settings,
) -> tuple[Given, Models, Settings]:
    require_frame(left, "left")
    given = Given(None if known_pairs is None else _pairs(known_pairs, "known_pairs"))
    if isinstance(dictionary, str | os.PathLike):
        given = given._replace(dictionary=read_dictionary(left.sparkSession, os.fspath(dictionary)))
    elif dictionary is not None:
        given = given._replace(dictionary=frame_entries(_pairs(dictionary, "dictionary")))
    if start_from is None:
        return given, {}, settings
    if isinstance(start_from, str | os.PathLike):
        start_from = Model.load(left.sparkSession, start_from)
    if not isinstance(start_from, Model):
        raise InputError(
            f"start_from is a {type(start_from).__name__}. Pass a Model or its folder."
        )
    return given, start_from._models, settings_for(start_from._fitted, settings)


def _pairs(frame: DataFrame, name: str) -> DataFrame:
    require_frame(frame, name)
    return frame_pairs(frame, name)
