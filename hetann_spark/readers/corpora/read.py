"""Parallel corpora, in any mix of forms, as one table of sentence pairs."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, cast

import pandas as pd
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.core.features.languages import languages_of_sides
from hetann_spark.errors import InputError, SettingsError
from hetann_spark.files.locations import locate, some_of
from hetann_spark.readers import bad_rows
from hetann_spark.readers.columns import ORIGIN, PROBLEM, with_spelt_types
from hetann_spark.readers.corpora.forms import Found, check_form, file_parts
from hetann_spark.readers.corpora.languages import UNKNOWN, Pairing
from hetann_spark.readers.corpora.part import (
    IDS,
    LABELS,
    NUMBERS,
    OWN,
    PROBABILITIES,
    TEXTS,
    Part,
    Reading,
)
from hetann_spark.readers.corpora.tables import frame_part
from hetann_spark.readers.languages.codes import closest, same_language, tag_of
from hetann_spark.readers.stored.decoding import check_encoding
from hetann_spark.readers.wanted import KEPT, plain_name
from hetann_spark.settings.declared import Settings

_TAKEN_NAMES = {*OWN, "left_text", "right_text", "right_language", "reason", ORIGIN, PROBLEM}
_PAIRS = "array<struct<left:int,right:int,language:string,mark:string>>"


@dataclass(frozen=True)
class Corpus:
    """The `rows` are lazy, and have these columns.

    left_id, right_id, left_sentences, right_sentences, left_text, right_text, right_language,
    alignment_probability, probability, the kept columns, origin and problem.
    """

    rows: DataFrame
    left_language: str  # a tag, or `und` if nothing tells
    notes: Sequence[str]  # for the user: what was assumed or left out
    stamp: str | None  # of the files' sizes and times; None if an input is no file


def read_corpus(
    spark: SparkSession, inputs: Sequence[str | DataFrame], settings: Settings
) -> Corpus:
    check_form(settings.input_format)
    for name in settings.keep_columns:
        if plain_name(name) in _TAKEN_NAMES:
            raise SettingsError(
                f"--keep-columns names {name!r}, and the result has such a column of its own. "
                "Leave it out, or rename it in the input."
            )
    found, frames = Found(), {}
    for at, given in enumerate(inputs, 1):
        if hasattr(given, "sparkSession"):  # Spark Connect has a class of its own in 3.5
            frames[at] = cast(DataFrame, given), f"the DataFrame (input {at})"
        elif (location := locate(spark, cast(str, given), settings.input_format)).table:
            frames[at] = spark.table(location.table), f"the table {location.name}"
        else:
            found.add(spark, location, check_encoding(settings.encoding), at)
    reading = Reading(spark, settings, found.depths(), [])
    numbered = list(file_parts(reading, found))
    for at, (frame, where) in frames.items():
        numbered.append((at, frame_part(reading, frame, f"input {at}", where)))
    if not numbered:
        raise InputError(
            f"No pairs of sentences are in {some_of([*map(str, inputs)], 5)}. Give TMX, a file "
            "for each language, a table with two texts a row, or a result with sentences."
        )
    parts = [part for _, part in sorted(numbered, key=lambda one: one[0])]
    with bad_rows.reading([part.rows for part in parts]):
        parts, pairing = _with_languages(parts, settings, reading.notes)
        rows = _united([_paired(part, pairing) for part in parts], settings)
    versions = [(one.size, one.modified) for one in found.files.values()]
    stamp = None if frames else hashlib.sha256(repr(versions).encode()).hexdigest()[:16]
    return Corpus(rows, pairing.name(pairing.left), reading.notes, stamp)


def _with_languages(
    parts: list[Part], settings: Settings, notes: list[str]
) -> tuple[list[Part], Pairing]:
    """The parts that have wanted languages, with all of those named."""
    given = [tag_of(one) for one in settings.languages]
    chosen = tag_of(settings.left_language) if settings.left_language else next(iter(given), "")
    rights = [tag_of(one) for one in settings.right_language] or given[1:]
    named = (part.languages[0] for part in parts if part.languages and part.languages[0])
    left = chosen or next((one for one in named if one != UNKNOWN), "")
    settled = []
    for part in parts:
        languages = _languages(part, given, left, bool(chosen), notes)
        left = left or languages[0]
        if not closest(left, languages):
            raise InputError(
                f"{part.name} has {some_of(languages)}, and not the left language {left!r}. Choose "
                "one that all inputs have with --left-language, or leave this input out."
            )
        settled.append(replace(part, languages=languages))
    known = list(dict.fromkeys(tag for part in settled for tag in part.languages))
    pairing = Pairing(left, rights, known)
    others = (replace(pairing, rights=()).pairs(one.languages, ()) for one in settled)
    present = sorted({pair.language for own in others for pair in own})
    kept = [
        part for part in settled if LABELS in part.rows.columns or pairing.pairs(part.languages, ())
    ]
    if not kept:
        raise InputError(
            f"No input has {some_of(rights)} beside {left!r}. They have {some_of(present)}. Choose "
            "among those with --right-language or --languages."
        )
    if unwanted := [one for one in present if not pairing.keeps(one)]:
        notes.append(f"Only {some_of(rights)} is read, and {some_of(unwanted)} left out.")
    return kept, pairing


def _languages(
    part: Part, given: Sequence[str], left: str, is_chosen: bool, notes: list[str]
) -> list[str]:
    """Those that the part names, and then what the user says or its first rows show."""
    tags, is_labelled = list(part.languages), LABELS in part.rows.columns
    if given and len(tags) == 2 and not {*tags} - {"", UNKNOWN}:
        tags = list(given)
    if not part.sample or (all(tags) and not is_labelled):
        return tags
    sample = part.sample()
    rows = [labels.split("\t") for _, labels in sample if labels]
    seen = list(dict.fromkeys(tag_of(label) for row in rows for label in row if label))
    if tags[1:] == [""] and all(row[1] for row in rows) and rows:
        tags[1] = seen[0]  # every row names its right language
    if not all(tags):
        sides = [
            [text for texts, _ in sample for text in texts[at : at + 1] if text] for at in (0, 1)
        ]
        guessed = [*map(tag_of, languages_of_sides(*sides)), *[UNKNOWN] * len(tags)]
        is_told = is_chosen and same_language(left, guessed[0]) and all(tags[1:])
        tags = [tag or guess for tag, guess in zip(tags, guessed, strict=False)]
        said = f"The languages of {part.name} were identified as {' and '.join(tags)}"
        is_open = not part.languages[0] and (is_chosen or tags[0] == UNKNOWN)
        if left and is_open and not any(same_language(left, one) for one in [*tags, *seen]):
            tags[0], said = left, f"{said}, and the first is taken for {left}"
        notes += [f"{said}. If that is wrong, name them with --languages."] * (not is_told)
    return [*tags, *(one for one in seen if one not in tags)] or [left or UNKNOWN]


def _paired(part: Part, pairing: Pairing) -> DataFrame:
    """A row for each text beside the left one. A bad row stays one row."""
    usual = part.languages

    def spelt(labels: Sequence[str]) -> str:
        return json.dumps([pair._asdict() for pair in pairing.pairs(labels, usual)])

    def of_rows(labels: pd.Series) -> pd.Series:
        return labels.map({one: spelt(one.split("\t")) for one in labels.unique()})

    pairs = F.lit(spelt(usual))
    if LABELS in part.rows.columns:
        pairs = cast(Any, F.pandas_udf)(of_rows, "string")(F.coalesce(LABELS, F.lit("\t")))
    rows = part.rows.select("*", F.posexplode_outer(F.from_json(pairs, _PAIRS)).alias("at", "pair"))
    pair, is_first = F.col("pair"), F.coalesce("at", F.lit(0)) == 0

    def item(array: str, side: str) -> Column:
        return F.get(array, pair[side])

    # Of a table with many languages, a row may lack some. It is passed on even if it lacks all.
    is_bare = F.coalesce(F.size(F.array_compact(TEXTS)) < 2, F.lit(True))
    is_pair = pair.isNotNull() & (item(TEXTS, "right").isNotNull() | (is_first & is_bare))
    left_id, right_id, left_numbers, right_numbers = (
        F.coalesce(item(array, side), F.get(array, 0))
        for array in (IDS, NUMBERS)
        for side in ("left", "right")
    )
    return rows.where(F.when(F.col(PROBLEM).isNull(), is_pair).otherwise(is_first)).select(
        left_id.alias("left_id"),
        F.concat_ws("", right_id, pair["mark"]).alias("right_id"),
        left_numbers.alias("left_sentences"),
        right_numbers.alias("right_sentences"),
        *(
            F.coalesce(item(TEXTS, one), F.lit("")).alias(f"{one}_text")
            for one in ("left", "right")
        ),
        F.coalesce(pair["language"], F.lit(UNKNOWN)).alias("right_language"),
        *PROBABILITIES,
        *(name for name in rows.columns if name.removeprefix(KEPT).isdigit()),
        ORIGIN,
        PROBLEM,
    )


def _united(frames: list[DataFrame], settings: Settings) -> DataFrame:
    """A kept column becomes text if its types differ, unless they are all numbers."""
    frames, kept = [with_spelt_types(one, one) for one in frames], []
    for at, name in enumerate(settings.keep_columns):
        field = f"{KEPT}{at}"
        kinds = {one.schema[field].dataType for one in frames if field in one.columns}
        if not kinds:
            raise InputError(f"No input has a column {name!r}. Check the names in --keep-columns.")
        if len(kinds) > 1 and not all(isinstance(one, T.NumericType) for one in kinds):
            text = F.col(field).cast("string")
            frames = [
                one.withColumn(field, text) if field in one.columns else one for one in frames
            ]
        kept.append(F.col(field).alias(name, metadata={}))
    rows = reduce(lambda one, other: one.unionByName(other, allowMissingColumns=True), frames)
    first = rows.columns[: rows.columns.index(PROBABILITIES[-1]) + 1]
    return rows.select(*first, *kept, ORIGIN, PROBLEM)
