"""The Python entry points: `Matcher` learns a `Model`, and `match` does it all in one call."""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.errors import InputError
from hetann_spark.model import Model
from hetann_spark.pipeline import likely, pipeline_for_frames, require_frame
from hetann_spark.settings import Settings
from hetann_spark.stages.workspace import lasting_workspace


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
        dictionary: DataFrame | None = None,
    ) -> Model:
        """Learn a lexicon, its statistics and the probabilities from the two collections.

        `known_pairs` has the columns left_id and right_id, or else those are its first two.
        `dictionary` has a column of left words and one of right words. Neither is needed.
        """
        seeds = _pairs(known_pairs, "known_pairs"), _pairs(dictionary, "dictionary")
        with pipeline_for_frames(left, right, self._settings) as pipeline:
            pipeline.learn(*seeds)
            return Model(pipeline.knowledge, self._settings, left.sparkSession, pipeline.report())

    def __repr__(self) -> str:
        usual = vars(Settings())
        own = (f"{k}={v!r}" for k, v in vars(self._settings).items() if v != usual[k])
        return f"Matcher({', '.join(own)})"


def match(
    left: DataFrame,
    right: DataFrame,
    known_pairs: DataFrame | None = None,
    *,
    dictionary: DataFrame | None = None,
    **settings: Any,
) -> DataFrame:
    """`Matcher(**settings).fit(...).match(left, right)`, but making the features only once."""
    own = Settings().changed(settings)
    seeds = _pairs(known_pairs, "known_pairs"), _pairs(dictionary, "dictionary")
    with pipeline_for_frames(left, right, own) as pipeline:
        pipeline.learn(*seeds)
        return likely(pipeline.search(lasting_workspace(left.sparkSession, own.work_dir)), own)


def _pairs(frame: DataFrame | None, name: str) -> DataFrame | None:
    if frame is None:
        return None
    require_frame(frame, name)
    columns = [column.strip().lower() for column in frame.columns]
    if len(columns) < 2:
        raise InputError(f"{name} has only the column {frame.columns}. It needs two: left, right.")
    places = [0, 1]
    for names in (("left_id", "right_id"), ("left", "right")):
        if set(names) <= set(columns):
            places = [columns.index(one) for one in names]
    plain = frame.toDF(*(f"column_{place}" for place in range(len(columns))))
    return plain.select(*(F.col(f"column_{place}").cast("string") for place in places)).dropna()
