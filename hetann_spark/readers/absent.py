"""Columns that an input need not have: the id, a group from the URL, the language, kept ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.errors import SettingsError
from hetann_spark.readers.columns import (
    GROUP,
    ID,
    IDENTIFIED,
    LACKING,
    LANGUAGE,
    content_names,
    host_of,
    is_identified,
    site_of,
)
from hetann_spark.readers.wanted import KEPT, MissingColumnError, Wanted, plain_name
from hetann_spark.settings.values import Unnamed

HOST, SITE = "host", "site"
_FROM_URL = {HOST: host_of, SITE: site_of}

Labels = Mapping[str, str | None]  # for `GROUP` and `LANGUAGE`, the column if one is named
Result = TypeVar("Result")


class Settled(NamedTuple, Generic[Result]):
    result: Result
    wanted: Wanted  # what the input has of it
    missing: dict[str, MissingColumnError]  # by field


def further_fields(labels: Labels, kept: Sequence[str]) -> dict[str, str]:
    named = {field: name for field, name in labels.items() if name}
    return named | {f"{KEPT}{at}": name for at, name in enumerate(kept)}


def settled(
    wanted: Wanted, read: Callable[[Wanted], Result], may_number: bool = False
) -> Settled[Result]:
    """Read, without whatever turns out to be missing and may be."""
    missing: dict[str, MissingColumnError] = {}
    while True:
        try:
            return Settled(read(wanted), wanted, missing)
        except MissingColumnError as error:
            name = dict(zip(wanted.fields, wanted.names, strict=True)).get(error.field)
            if error.field == ID and may_number and isinstance(name, Unnamed):
                wanted = replace(wanted, is_numbered=True)
            elif name and (
                error.field.startswith(KEPT) or (error.field == GROUP and name in _FROM_URL)
            ):
                wanted = wanted.without(error.field)
            else:
                raise
            missing[error.field] = error


def completed(
    rows: DataFrame,
    asked: Wanted,
    labels: Labels,
    missing: Mapping[str, Exception],
    where: str,
    identify: bool = False,
) -> DataFrame:
    """The rows with all further fields that were asked for."""
    if GROUP in labels and GROUP not in rows.columns:
        if labels[GROUP] not in _FROM_URL:
            raise SettingsError(
                f"{where} has no columns, so its only groups are `{HOST}` and `{SITE}`."
            )
        rows = rows.withColumn(GROUP, _FROM_URL[str(labels[GROUP])](F.col(ID)))
    if identify and LANGUAGE not in rows.columns:
        if asked.content != "text":
            raise SettingsError(
                f"{where} does not tell each row's language. Name its column with "
                "--language-column."
            )
        unknown = F.lit(None).cast("string").alias(LANGUAGE, metadata={IDENTIFIED: True})
        rows = rows.select("*", unknown)
    stand_ins = {ID: F.col(ID)}
    if asked.content == "text":
        text = F.concat_ws("\n", *content_names(rows))
        stand_ins |= dict.fromkeys(["text", plain_name(asked.contents[0])], text)
    if not missing:  # a format without columns
        stand_ins |= {"url": F.col(ID), **{one: F.col(one) for one in {LANGUAGE} & {*rows.columns}}}
    for field, name in zip(asked.fields, asked.names, strict=True):
        if field.startswith(KEPT) and field not in rows.columns:
            why = str(missing.get(field, f"{where} has no column {name!r}, only 'id' and 'text'."))
            lacking = F.lit(None).cast("string").alias(field, metadata={LACKING: why})
            own = stand_ins.get(plain_name(name))
            is_pending = plain_name(name) == LANGUAGE and is_identified(rows)
            metadata = {IDENTIFIED: True} if is_pending else {}
            rows = rows.select("*", lacking if own is None else own.alias(field, metadata=metadata))
    return rows
