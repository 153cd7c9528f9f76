"""A few of the selected pairs, with the beginnings of their documents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.io.readers.columns import ID, content_names
from hetann_spark.spark.stages.summarise import Example

TEXT_LENGTH, MOST_VALUES, VALUE_LENGTH = 320, 24, 60

_SURE = 0.9
_SURE_SHOWN, _DOUBTFUL_SHOWN = 3, 2  # the latter on each side of the cut


class Excerpt(NamedTuple):
    """One text, or features, or a value for each categorical column, where null stays None."""

    id: str
    values: Sequence[str | None]
    is_cut: bool


@dataclass(frozen=True)
class Sample:
    left: Excerpt
    right: Excerpt
    score: float
    probability: float
    is_kept: bool

    @property
    def is_sure(self) -> bool:
        return self.is_kept and self.probability >= _SURE


def choose(examples: Sequence[Example], min_probability: float) -> list[Example]:
    """Sure pairs across their range of scores, then those next to the cut on either side."""
    floor = max(_SURE, min_probability)
    sure = sorted((one for one in examples if one.probability >= floor), key=lambda e: -e.score)
    # From the middle of each share, because the very best scores are mostly untranslated copies.
    places = {(2 * step + 1) * len(sure) // (2 * _SURE_SHOWN) for step in range(_SURE_SHOWN)}
    kept = [one for one in examples if min_probability <= one.probability < floor]
    cut = [one for one in examples if one.probability < min_probability]
    typical = [one for place, one in enumerate(sure) if place in places]
    return [*typical, *kept[-_DOUBTFUL_SHOWN:], *cut[:_DOUBTFUL_SHOWN]]


def fetch_samples(
    examples: Sequence[Example],
    documents: Sequence[DataFrame],
    content: str,
    min_probability: float,
) -> list[Sample]:
    """One Spark job reads both sides, and only the excerpts reach the driver."""
    chosen = choose(examples, min_probability)
    if not chosen:
        return []
    ids = [one.left_id for one in chosen], [one.right_id for one in chosen]
    left, right = (
        rows.where(_has_id(rows, ids[side])).select(
            F.lit(side), F.col(ID).cast("string"), _beginning(rows, content)
        )
        for side, rows in enumerate(documents)
    )
    found = {(side, name): values or [] for side, name, values in left.union(right).collect()}
    return [
        Sample(
            _excerpt(one.left_id, found.get((0, one.left_id), []), content),
            _excerpt(one.right_id, found.get((1, one.right_id), []), content),
            one.score,
            one.probability,
            one.probability >= min_probability,
        )
        for one in chosen
    ]


def _has_id(rows: DataFrame, ids: list[str]) -> Column:
    if isinstance(rows.schema[ID].dataType, T.IntegralType):  # without a cast, Parquet can skip
        return F.col(ID).isin([int(one) for one in ids])
    return F.col(ID).cast("string").isin(ids)


def _beginning(rows: DataFrame, content: str) -> Column:
    """An array of strings, a little more than is shown, so that a cut can be told from an end."""
    names = content_names(rows)
    if content == "categorical":
        values = F.array(*names[: MOST_VALUES + 1])
    elif content == "features":
        is_array = isinstance(rows.schema[names[0]].dataType, T.ArrayType)
        features = F.col(names[0]) if is_array else _set_places(F.unwrap_udt(F.col(names[0])))
        values = F.slice(F.array_compact(features), 1, MOST_VALUES + 1).cast("array<string>")
    else:
        text = F.trim(F.regexp_replace(F.concat_ws(" ", *names), r"\s+", " "))
        return F.array(F.substring(text, 1, TEXT_LENGTH + 1))
    return F.transform(values, lambda value: F.substring(value, 1, VALUE_LENGTH + 1))


def _set_places(vector: Column) -> Column:
    """The features of a Spark ML vector are the places of its values that are not zero."""
    return F.transform(
        vector["values"],
        lambda value, at: F.when(value != 0, F.coalesce(F.get(vector["indices"], at), at)),
    )


def _excerpt(name: str, values: list[str | None], content: str) -> Excerpt:
    limit = VALUE_LENGTH if content in ("features", "categorical") else TEXT_LENGTH
    shown = [one[:limit] + "…" if one and len(one) > limit else one for one in values]
    return Excerpt(name, shown[:MOST_VALUES], len(values) > MOST_VALUES)
