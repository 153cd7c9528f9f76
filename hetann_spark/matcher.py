"""The Python entry points: `Matcher` learns a `Model`, and `match` does it all in one call."""

import os
from typing import Any

from pyspark.sql import DataFrame

from hetann_spark.errors import InputError
from hetann_spark.io.readers.dictionaries.read import frame_entries, read_dictionary
from hetann_spark.io.readers.pairs import frame_pairs
from hetann_spark.model import Model
from hetann_spark.pipeline import likely, pipeline_for_frames, require_frame, settings_for
from hetann_spark.settings import Settings
from hetann_spark.spark.checkpoints import lasting_workspace
from hetann_spark.spark.stages.learn import Given

Path = str | os.PathLike[str]


class Matcher:
    """Takes the command's settings as keywords: `Matcher(text_column="body", recall=0.995)`."""

    def __init__(self, **settings: Any) -> None:
        self._settings = Settings().changed(settings)

    def fit(
        self,
        left: DataFrame,
        right: DataFrame,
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
        """
        given, settings = _given(left, known_pairs, dictionary, start_from, self._settings)
        with pipeline_for_frames(left, right, settings) as pipeline:
            pipeline.learn(given)
            return Model(pipeline.fitted, settings, left.sparkSession, pipeline.report())

    def __repr__(self) -> str:
        usual = vars(Settings())
        own = (f"{k}={v!r}" for k, v in vars(self._settings).items() if v != usual[k])
        return f"Matcher({', '.join(own)})"


def match(
    left: DataFrame,
    right: DataFrame,
    known_pairs: DataFrame | None = None,
    *,
    dictionary: DataFrame | Path | None = None,
    start_from: Model | Path | None = None,
    **settings: Any,
) -> DataFrame:
    """`Matcher(**settings).fit(...).match(left, right)`, but making the features only once."""
    given, own = _given(left, known_pairs, dictionary, start_from, Settings().changed(settings))
    with pipeline_for_frames(left, right, own) as pipeline:
        pipeline.learn(given)
        return likely(pipeline.search(lasting_workspace(left.sparkSession, own.work_dir)), own)


def _given(
    left: DataFrame,
    known_pairs: DataFrame | None,
    dictionary: DataFrame | Path | None,
    start_from: Model | Path | None,
    settings: Settings,
) -> tuple[Given, Settings]:
    require_frame(left, "left")
    given = Given(None if known_pairs is None else _pairs(known_pairs, "known_pairs"))
    if isinstance(dictionary, str | os.PathLike):
        given = given._replace(dictionary=read_dictionary(left.sparkSession, os.fspath(dictionary)))
    elif dictionary is not None:
        given = given._replace(dictionary=frame_entries(_pairs(dictionary, "dictionary")))
    if start_from is None:
        return given, settings
    if isinstance(start_from, str | os.PathLike):
        start_from = Model.load(left.sparkSession, start_from)
    if not isinstance(start_from, Model):
        raise InputError(
            f"start_from is a {type(start_from).__name__}. Pass a Model or its folder."
        )
    return given._replace(model=start_from._fitted), settings_for(start_from._fitted, settings)


def _pairs(frame: DataFrame, name: str) -> DataFrame:
    require_frame(frame, name)
    return frame_pairs(frame, name)
