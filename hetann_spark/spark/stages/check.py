"""Check both sides' rows in one pass, and stop at the bad ones or set them aside.

Copies of an id with the same content count as one document and the rest as bad rows. If their
content differs, all are bad: choosing one would depend on the order of the rows.
"""

import re
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any
from urllib.parse import unquote

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.io.fs.locations import some_of
from hetann_spark.io.readers.columns import (
    GROUP,
    ID,
    INTEGER_IDS,
    LANGUAGE,
    ORIGIN,
    PROBLEM,
    content_names,
)
from hetann_spark.io.readers.input_file import MAX_DOCUMENT_BYTES

REASON = "reason"

_SIDES = ("left", "right")
_VECTOR_VOLUME = 50
_SHOWN_ROWS = 5
_UNREADABLE = re.compile(
    r"FAILED_READ_FILE|Encountered error while reading file|Unexpected end of input stream"
    r"|not a gzip file|is not a Parquet file"
)


@dataclass(frozen=True)
class CheckedSide:
    """One side's good documents (id, content_0 and so on, any group) and what is known about them.

    `volume` is the bytes of text or the number of array elements. `digest` changes with any id or
    content, but not with the rows' order. `skipped` has origin, id and reason. Nothing is cached.
    """

    documents: DataFrame
    count: int
    volume: int
    digest: int
    skipped: DataFrame | None
    skipped_count: int
    languages: tuple[str, ...] = ()  # the first and the last, if the rows tell theirs


def check_sides(*rows: DataFrame, on_bad_rows: str = "fail") -> tuple[CheckedSide, ...]:
    """Rows of `read_side` or `frame_rows`: the left, then right ones. Empty text is no fault."""
    if on_bad_rows not in ("fail", "skip"):
        raise SettingsError(f"--on-bad-rows is {on_bad_rows!r}. Choose fail or skip.")
    totals = _totals(*rows)
    sides = tuple(_checked(one, totals[at]) for at, one in enumerate(rows))
    for at, side in enumerate(sides):
        if side.skipped is not None and on_bad_rows == "fail":
            name = f"{_SIDES[at > 0]} side" if len(sides) > 1 else "collection"
            raise InputError(_complaint(name, side.skipped, side.skipped_count))
    return sides


def _totals(*sides: DataFrame) -> dict[int, Any]:
    totals = (_side_totals(rows).withColumn("side", F.lit(n)) for n, rows in enumerate(sides))
    try:
        return {row.side: row for row in reduce(lambda a, b: a.union(b), totals).collect()}
    except Exception as error:  # its class depends on Spark's version and the kind of session
        if not _UNREADABLE.search(str(error)):
            raise
        # Spark 3.5 does not name a gzip file that ends too soon.
        paths = re.findall(r"reading file (\S+?)\.?\s", str(error))[:1] or [
            path for rows in sides for path in rows.inputFiles() if path.endswith((".gz", ".bz2"))
        ]
        names = [unquote(path).removeprefix("file://") for path in paths]
        name = names[0] if len(names) == 1 else f"An input file, among {some_of(names, 5)},"
        raise InputError(
            f"{name} cannot be read to its end: it is cut short, damaged or being changed. "
            "Copy or write it again."
        ) from error


def _side_totals(rows: DataFrame) -> DataFrame:
    judged = rows.select(
        ID,
        _reason(rows).isNull().alias("good"),
        _hash(rows).alias("hash"),
        _volume(rows).alias("volume"),
        *{LANGUAGE} & {*rows.columns},
    )
    ids = judged.groupBy("good", ID).agg(
        F.count("*").alias("copies"),
        F.min("hash").alias("hash"),
        (F.col("good") & (F.min("hash") == F.max("hash"))).alias("kept"),
        F.max("volume").alias("volume"),
        *([F.max(LANGUAGE).alias(LANGUAGE)] if LANGUAGE in rows.columns else []),
    )
    kept, is_integer = F.col("kept"), F.lit(False)
    if rows.schema[ID].metadata.get(INTEGER_IDS):
        is_integer = F.expr(f"CAST(TRY_CAST({ID} AS BIGINT) AS STRING) <=> {ID}")
    language = F.col(LANGUAGE) if LANGUAGE in rows.columns else F.lit(None).cast("string")
    return ids.agg(
        F.array(F.min(language), F.max(language)).alias("languages"),
        F.sum("copies").alias("rows"),
        F.count(F.when(kept, 1)).alias("documents"),
        F.count(F.when(F.col("good") & (F.col("copies") > 1), 1)).alias("repeated"),
        F.count(F.when(kept & ~is_integer, 1)).alias("not_integers"),
        F.sum(F.when(kept, F.col("volume"))).alias("volume"),
        F.bit_xor(F.when(kept, F.col("hash"))).alias("digest"),
    )


def _checked(rows: DataFrame, totals: Any) -> CheckedSide:
    content = _compared(rows)
    if not totals.rows:
        return CheckedSide(rows.select(ID, *content), 0, 0, 0, None, 0)
    skipped_count = totals.rows - totals.documents
    documents, skipped = _separate(rows, totals.repeated > 0) if skipped_count else (rows, None)
    # Only now is it known that every id of a JSON file is an integer, not just the first ones.
    are_integers = rows.schema[ID].metadata.get(INTEGER_IDS) and not totals.not_integers
    ids = F.expr(f"TRY_CAST({ID} AS BIGINT)") if are_integers else F.col(ID)
    return CheckedSide(
        documents.select(ids.alias(ID, metadata={}), *content),
        totals.documents,
        totals.volume or 0,
        totals.digest or 0,
        skipped,
        skipped_count,
        tuple(dict.fromkeys(filter(None, totals.languages))),
    )


def _separate(rows: DataFrame, has_repeats: bool) -> tuple[DataFrame, DataFrame]:
    """The documents and the skipped rows."""
    judged = rows.withColumn(REASON, _reason(rows)).withColumn("hash", _hash(rows))
    reason = F.col(REASON)
    documents = judged.where(reason.isNull())
    if has_repeats:
        same_id = Window.partitionBy(ID, reason.isNull())
        differ = F.min("hash").over(same_id) != F.max("hash").over(same_id)
        # Any of equal copies will do as the document, so this spares the work of numbering lines.
        documents = documents.withColumn("differ", differ).where("NOT differ").dropDuplicates([ID])
        is_later = F.row_number().over(same_id.orderBy(F.length(ORIGIN), ORIGIN)) > 1
        repeat = F.when(differ, "duplicate id, with different content").when(
            is_later, "duplicate id, with the same content"
        )
        judged = judged.withColumn(REASON, F.coalesce(reason, repeat))
    skipped = judged.where(reason.isNotNull())
    return documents, skipped.select(ORIGIN, F.col(ID).cast("string").alias(ID), REASON)


def _reason(rows: DataFrame) -> Column:
    """Why a row is bad in itself, or null."""
    is_missing = F.col(ID).isNull()
    kind = rows.schema[ID].dataType
    if isinstance(kind, T.StringType):
        is_missing |= F.col(ID).rlike(r"\A[\s\p{Z}]*\z")
    elif isinstance(kind, T.FloatType | T.DoubleType):
        is_missing |= F.isnan(ID)
    too_large = f"is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB"
    return F.coalesce(
        F.col(PROBLEM),
        F.when(is_missing, "has no id").when(_volume(rows) > MAX_DOCUMENT_BYTES, too_large),
    )


def _compared(rows: DataFrame) -> list[str]:
    return content_names(rows) + [GROUP] * (GROUP in rows.columns)


def _hash(rows: DataFrame) -> Column:
    content = [F.col(name) for name in _compared(rows)]
    # The hash passes over nulls, so a text could otherwise move to the next column unnoticed.
    return F.xxhash64(F.col(ID).cast("string"), *content, *(one.isNull() for one in content))


def _volume(rows: DataFrame) -> Column:
    sizes = []
    for name in content_names(rows):
        kind = rows.schema[name].dataType
        if isinstance(kind, T.StringType):
            size = F.octet_length(name)
        else:
            size = F.size(name) if isinstance(kind, T.ArrayType) else F.lit(_VECTOR_VOLUME)
        sizes.append(F.greatest(size, F.lit(0)).cast("long"))  # null has the size null or -1
    return reduce(add, sizes)


def _complaint(side: str, skipped: DataFrame, count: int) -> str:
    first = skipped.orderBy(F.length(ORIGIN), ORIGIN, ID).limit(_SHOWN_ROWS).collect()
    lines = [f"The {side} has {count:,} bad {'row' if count == 1 else 'rows'}:"]
    for origin, name, reason in first:
        named = f" (id {name[:100]!r})" if name and name.strip() else ""
        lines.append(f"  {origin}{named}: {reason}")
    if count > len(first):
        lines.append(f"  and {count - len(first):,} more")
    lines.append("Mend the input, or pass --on-bad-rows skip to leave such rows out and list them.")
    return "\n".join(lines)
