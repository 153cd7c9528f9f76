"""Which rows are bad, and why.

Copies of an id with the same content count as one document and the rest as bad rows. If their
content differs, all are bad: choosing one would depend on the order of the rows. In a crawl
a URL may come several times, and its longest text is the document.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from operator import add
from urllib.parse import unquote

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hetann_spark.errors import InputError
from hetann_spark.files.address import plain
from hetann_spark.files.locations import some_of
from hetann_spark.readers import passed_over
from hetann_spark.readers.columns import (
    CRAWLED,
    GROUP,
    ID,
    ORIGIN,
    PROBLEM,
    content_names,
)
from hetann_spark.readers.stored import bounds

REASON, REFETCHED = "reason", "repeated URL; its longest text is used"

_SHOWN_ROWS = 5
_UNREADABLE = re.compile(
    r"FAILED_READ_FILE|Encountered error while reading file|Unexpected end of input stream"
    r"|not a gzip file|is not a Parquet file"
)


@contextmanager
def reading(inputs: Sequence[DataFrame]) -> Iterator[None]:
    """Round a job that reads these rows: tell which file Spark cannot read."""
    try:
        yield
    except Exception as error:  # its class depends on Spark's version and the kind of session
        if not _UNREADABLE.search(str(error)):
            raise
        # Spark 3.5 does not name a gzip file that ends too soon.
        paths = re.findall(r"reading file (\S+?)\.?\s", str(error))[:1] or [
            path for rows in inputs for path in rows.inputFiles() if path.endswith((".gz", ".bz2"))
        ]
        names = [plain(unquote(path)) for path in paths]
        name = names[0] if len(names) == 1 else f"An input file, among {some_of(names, 5)},"
        raise InputError(
            f"{name} cannot be read to its end: it is cut short, damaged or being changed. "
            "Copy or write it again."
        ) from error


def is_integer() -> Column:
    """Whether an id is an integer, spelt as Spark spells it."""
    return F.expr(f"CAST(TRY_CAST({ID} AS BIGINT) AS STRING) <=> {ID}")


def separate(rows: DataFrame, has_repeats: bool) -> tuple[DataFrame, DataFrame]:
    """The documents and the skipped rows."""
    rows = rows.where(~is_passed_over())
    judged = rows.withColumn(REASON, reason(rows)).withColumn("hash", row_hash(rows))
    why = F.col(REASON)
    if has_repeats:
        same_id = Window.partitionBy(ID, why.isNull())
        by_place = F.length(ORIGIN), F.col(ORIGIN)
        if is_crawl(rows):
            is_later = F.row_number().over(same_id.orderBy(preference(rows), *by_place)) > 1
            repeat = F.when(is_later, REFETCHED)
        else:
            differ = F.min("hash").over(same_id) != F.max("hash").over(same_id)
            repeat = F.when(differ, "duplicate id, with different content").when(
                F.row_number().over(same_id.orderBy(*by_place)) > 1,
                "duplicate id, with the same content",
            )
        judged = judged.withColumn(REASON, F.coalesce(why, repeat))
    skipped = judged.where(why.isNotNull())
    documents = judged.where(why.isNull())
    return documents, skipped.select(ORIGIN, F.col(ID).cast("string").alias(ID), REASON)


def is_passed_over() -> Column:
    return F.coalesce(F.col(PROBLEM).startswith(passed_over.MARK), F.lit(False))


def is_crawl(rows: DataFrame) -> bool:
    return bool(rows.schema[ID].metadata.get(CRAWLED))


def preference(rows: DataFrame) -> Column:
    """Of the rows with one id, the document is the least by this."""
    return F.struct((-_volume(rows)).alias("volume"), row_hash(rows).alias("hash"))


def reason(rows: DataFrame) -> Column:
    """Why a row is bad in itself, or null."""
    is_missing = F.col(ID).isNull()
    kind = rows.schema[ID].dataType
    if isinstance(kind, T.StringType):
        is_missing |= F.col(ID).rlike(r"\A[\s\p{Z}]*\z")
    elif isinstance(kind, T.FloatType | T.DoubleType):
        is_missing |= F.isnan(ID)
    is_large = _volume(rows) > bounds.MAX_DOCUMENT_BYTES
    return F.coalesce(
        F.col(PROBLEM), F.when(is_missing, "has no id").when(is_large, bounds.too_large())
    )


def _compared(rows: DataFrame) -> list[str]:
    return content_names(rows) + [GROUP] * (GROUP in rows.columns)


def row_hash(rows: DataFrame) -> Column:
    content = [F.col(name) for name in _compared(rows)]
    # The hash passes over nulls, so a text could otherwise move to the next column unnoticed.
    return F.xxhash64(F.col(ID).cast("string"), *content, *(one.isNull() for one in content))


def _volume(rows: DataFrame) -> Column:
    sizes = []
    for name in content_names(rows):
        kind = rows.schema[name].dataType
        size = F.size(name) if isinstance(kind, T.ArrayType) else F.lit(0)
        size = F.octet_length(name) if isinstance(kind, T.StringType) else size
        sizes.append(F.greatest(size, F.lit(0)).cast("long"))  # null has the size null or -1
    return reduce(add, sizes)


def complaint(side: str, skipped: DataFrame, count: int) -> str:
    head = f"The {side} has {count:,} bad {'row' if count == 1 else 'rows'}:"
    advice = "Mend the input, or pass --on-bad-rows skip to leave such rows out and list them."
    return "\n".join([head, *listed(skipped, count), advice])


def listed(skipped: DataFrame, count: int) -> Iterator[str]:
    """Lines for the first few of so many skipped rows."""
    first = skipped.orderBy(F.length(ORIGIN), ORIGIN, ID).limit(_SHOWN_ROWS).collect()
    for origin, name, why in first:
        named = f" (id {name[:100]!r})" if name and name.strip() else ""
        yield f"  {origin}{named}: {why}"
    if count > len(first):
        yield f"  and {count - len(first):,} more"
