"""The Python entry points: `Matcher` learns a `Model`, and `match` does it all in one call."""

from typing import Any

from pyspark.sql import DataFrame

from hetann_spark.io.readers.pairs import frame_pairs
from hetann_spark.model import Model
from hetann_spark.pipeline import likely, pipeline_for_frames, require_frame
from hetann_spark.settings import Settings
from hetann_spark.spark.checkpoints import lasting_workspace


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

        `known_pairs` has the columns left_id and right_id, or else those are its first two. If it
        has a column `label`, the rows where that is 0 or false are left out.
        `dictionary` has a column of left words and one of right words. Neither is needed.
        """
        seeds = _pairs(known_pairs, "known_pairs"), _pairs(dictionary, "dictionary")
        with pipeline_for_frames(left, right, self._settings) as pipeline:
            pipeline.learn(*seeds)
            return Model(pipeline.fitted, self._settings, left.sparkSession, pipeline.report())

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
    return frame_pairs(frame, name)
