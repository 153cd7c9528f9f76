"""The left side is matched with each right language in turn, and a stage answers for them all."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.stages.run import Run
from hetann_spark.store.trace import RIGHT_LANGUAGE

ONLY = ""  # stands for the language of the right side, where none is named

Output = TypeVar("Output")
ByLanguage = Mapping[str, Output]  # by right language, the largest first


def for_each_language(
    run: Run, languages: Iterable[str], work: Callable[[Run, str], Output]
) -> dict[str, Output]:
    """`work` gets a run with the language's own checkpoints, whose messages name the language."""
    languages, outputs = list(languages), {}
    try:
        for language in languages:
            run.progress.subject = language
            own = replace(run, space=space_of(run.space, languages, language))
            outputs[language] = work(own, language)
    finally:
        run.progress.subject = ""
    return outputs


def space_of(space: Workspace, languages: Iterable[str], language: str) -> Workspace:
    number = list(languages).index(language)
    return space if language == ONLY else space.within(f"language-{number}")


def as_one_frame(pairs: ByLanguage[DataFrame]) -> DataFrame:
    """With the column `right_language`, if the languages have names."""
    if ONLY in pairs:
        return pairs[ONLY]
    frames = [one.withColumn(RIGHT_LANGUAGE, F.lit(name)) for name, one in pairs.items()]
    if len({one.schema["right_id"].dataType for one in frames}) > 1:
        frames = [one.withColumn("right_id", F.col("right_id").cast("string")) for one in frames]
    return shuffle.stacked(frames)
