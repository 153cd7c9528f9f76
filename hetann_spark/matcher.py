"""The Python entry points: `Matcher` learns a `Model`; the functions take one call."""

import os
from collections.abc import Sequence
from typing import Any

from pyspark.sql import SparkSession

from hetann_spark.engine.workspaces import lasting_workspace
from hetann_spark.errors import InputError, SettingsError
from hetann_spark.model import Model
from hetann_spark.pipelines import dedupe as deduplication
from hetann_spark.pipelines.calls import cleaned, links_of, temporary_run, warn_of_skipped
from hetann_spark.pipelines.frames import (
    Frame,
    Input,
    Path,
    is_paths,
    like,
    session_for,
    spark_frame,
)
from hetann_spark.pipelines.inputs import open_given, open_sides, open_to_match
from hetann_spark.pipelines.match import Knowledge, find_matches, prepare
from hetann_spark.settings.commands import (
    ALIGN_SETTINGS,
    CLEAN_SETTINGS,
    LANGUAGE_SETTINGS,
    READING_SETTINGS,
    require_duplicates,
    require_sides,
)
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.learn.models import models_of
from hetann_spark.stages.learn.saved import settings_for
from hetann_spark.stages.sentences.save import save_links


class Matcher:
    """Takes the command's settings as keywords: `Matcher(text_column="body", recall=0.995)`."""

    def __init__(self, **settings: Any) -> None:
        self._settings = Settings().changed(settings)

    def fit(
        self,
        left: Input,
        right: Input | None = None,
        known_pairs: Input | None = None,
        *,
        dictionary: Input | None = None,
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
        known, settings = _knowledge(spark, known_pairs, dictionary, start_from, self._settings)
        require_sides(settings, right is not None)
        inputs = open_to_match(spark, left, right, settings)
        with temporary_run(spark, settings) as run:
            ready = prepare(run, inputs, known)
            warn_of_skipped(run, ready.sides.all)
            ready.warn_of_starts(run)
            return Model(models_of(ready.learned), settings, spark, ready.report(run))

    def __repr__(self) -> str:
        usual = vars(Settings())
        own = (f"{k}={v!r}" for k, v in vars(self._settings).items() if v != usual[k])
        return f"Matcher({', '.join(own)})"


def match(
    left: Input,
    right: Input | None = None,
    known_pairs: Input | None = None,
    *,
    dictionary: Input | None = None,
    start_from: Model | Path | None = None,
    **settings: Any,
) -> Any:
    """`Matcher(**settings).fit(...).match(left, right)`, but making the features only once.

    The pairs are a pandas DataFrame if the sides are, and else one of Spark.
    """
    own, spark = Settings().changed(settings), session_for(left=left, right=right)
    known, own = _knowledge(spark, known_pairs, dictionary, start_from, own)
    require_sides(own, right is not None)
    inputs = open_to_match(spark, left, right, own)
    with temporary_run(spark, own) as run:
        ready = prepare(run, inputs, known)
        warn_of_skipped(run, ready.sides.all)
        matched = find_matches(run, ready, lasting_workspace(spark, own.work_dir))
        return like(matched.pairs, left, right)


def align(left: Input, right: Input | None, pairs: Input | None = None, **settings: Any) -> Any:
    """The sentences that translate each other, within these pairs of documents.

    `pairs` has the columns left_id and right_id, or else those are its first two. It may be left
    out if each side is one document. All is learned from these pairs. `Model.align` starts from
    what a match has learned.
    """
    own = Settings().changed(settings)
    for name in settings.keys() - {*ALIGN_SETTINGS, *READING_SETTINGS, *LANGUAGE_SETTINGS}:
        raise SettingsError(f"{name} is not a setting of align.")
    return like(links_of(left, right, pairs, own, {})[0], left, right)


def clean(*inputs: Input, **settings: Any) -> Any:
    """Judge the pairs of sentences of these parallel corpora, and keep those fit for training.

    An input is a path, or a DataFrame with the columns left_text and right_text. Several become
    one corpus without repeats. The result has the columns of `align`.
    """
    own = Settings().changed(settings)
    for name in settings.keys() - {*CLEAN_SETTINGS}:
        raise SettingsError(f"{name} is not a setting of clean.")
    if not (each := [one for given in inputs for one in (given if is_paths(given) else [given])]):
        raise InputError("clean needs a corpus: a path, or a DataFrame with two texts a row.")
    named = {f"input {at}": one for at, one in enumerate(each, 1)}
    spark = session_for(**named)
    opened = [
        os.fspath(one) if isinstance(one, Path) else spark_frame(spark, one, name)
        for name, one in named.items()
    ]
    return like(cleaned(spark, opened, own), *each)


def save_sentences(
    links: Frame,
    folder: Path,
    *,
    format: str = "jsonl",
    languages: Sequence[str] = (),
    overwrite: bool = False,
    per_language: bool = False,
) -> list[str]:
    """Write links of `align` or `clean`, or some of them, as the command does. Returns the names.

    `languages` are the codes of the two sides, or of the left one if the links have the column
    right_language. Without them, they are identified.
    """
    rows = spark_frame(session_for(links=links), links, "links")
    return save_links(rows, os.fspath(folder), format, languages, overwrite, per_language)


def dedupe(
    frame: Input, *, against: Input | None = None, with_probability: bool = False, **settings: Any
) -> Any:
    """id, cluster and keep for every document, and if asked the column `probability`.

    A cluster is named by the id that it keeps. With `against`, only the documents that this other
    collection already holds are dropped, and their cluster is their duplicate's id in it.
    """
    own = Settings().changed(settings)
    require_duplicates(own, against is not None)
    spark = session_for(frame=frame, **({} if against is None else {"against": against}))
    inputs = open_sides(spark, frame, against, own, names=("given", "other"))
    with temporary_run(spark, own) as run:
        done = deduplication.dedupe(run, inputs, lasting_workspace(spark, own.work_dir))
        warn_of_skipped(run, done.features.sides)
        rows = done.duplicates.clusters
        return like(rows if with_probability else rows.drop(rows.columns[-1]), frame)


def _knowledge(
    spark: SparkSession,
    known_pairs: Input | None,
    dictionary: Input | None,
    start_from: Model | Path | None,
    settings: Settings,
) -> tuple[Knowledge, Settings]:
    given = open_given(spark, known_pairs, dictionary, settings)
    if start_from is None:
        return Knowledge(given), settings
    if isinstance(start_from, Path):
        start_from = Model.load(spark, start_from)
    if not isinstance(start_from, Model):
        raise InputError(
            f"start_from is a {type(start_from).__name__}. Pass a Model or its folder."
        )
    return Knowledge(given, start_from._models), settings_for(start_from._fitted, settings)
