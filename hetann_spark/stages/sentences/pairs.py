"""Bring each pair of documents together with its two texts."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, LongType

from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.errors import InputError
from hetann_spark.readers import bad_rows
from hetann_spark.readers.columns import ID, INTEGER_IDS, LANGUAGE, SIDES, whole_text
from hetann_spark.readers.languages import gathered, language_of
from hetann_spark.readers.scans import require_whole_files
from hetann_spark.settings.declared import Settings
from hetann_spark.store.sentences import TEXTS
from hetann_spark.store.writers import IDS

SIZE, HASH = "size", "hash"


@dataclass(frozen=True)
class TextSide:
    """Documents whose ids are distinct, at least within each of their `labels`."""

    rows: DataFrame
    id_type: DataType
    skipped: DataFrame | None = None
    labels: Mapping[str, int] | None = None  # the rows of each, if an id comes more than once

    def of_language(self, name: str, named: Sequence[str], is_right: bool) -> "TextSide":
        """Of the rows of one id, that in this language. `named` are all languages of the run."""
        if not self.labels:
            return self
        own = [one for one in self.labels if language_of(one, named, is_right) == name]
        own += gathered(self.labels, named).get(name, [])  # small variants that the match took in
        is_other = ~F.coalesce(F.col(LANGUAGE).isin(own), F.lit(False))
        order = Window.partitionBy(ID).orderBy(is_other, bad_rows.preference(self.rows))
        ranked = self.rows.withColumn("rank", F.row_number().over(order))
        return replace(self, rows=ranked.where("rank = 1"), labels=None)


def stored_sides(
    space: Workspace, inputs: Sequence[DataFrame], settings: Settings
) -> list[TextSide]:
    """Read each input once, and stop at its bad rows or set them aside."""
    with ThreadPoolExecutor(2) as threads:  # one packed file keeps only one core busy
        return list(threads.map(partial(_stored, space, settings), range(2), inputs))


def _stored(space: Workspace, settings: Settings, side: int, read: DataFrame) -> TextSide:
    with bad_rows.reading([read]):
        rows = space.checkpoint_rows(f"documents-{side}", lambda: read, read.schema)
    rows = rows.where(~bad_rows.is_passed_over())
    is_good, has_labels = bad_rows.reason(rows).isNull(), LANGUAGE in rows.columns
    field = read.schema[ID]
    is_integer = bad_rows.is_integer() if field.metadata.get(INTEGER_IDS) else F.lit(False)
    ((total, distinct, are_integers),) = rows.agg(
        F.count("*"),
        F.count_distinct(F.when(is_good, F.col(ID))),
        F.bool_and(F.when(is_good, is_integer)),
    ).collect()
    id_type = LongType() if are_integers else field.dataType
    if total == distinct:
        return TextSide(rows, id_type)
    require_whole_files(rows)  # a file that was not read to its end is no row to skip
    if has_labels and settings.left_language:  # its match has dealt with the bad rows
        labels = {label: n for label, n in rows.groupBy(LANGUAGE).count().collect() if label}
        return TextSide(rows.where(is_good), id_type, labels=labels)
    documents, skipped = bad_rows.separate(rows, True)
    bad = skipped.where(skipped[bad_rows.REASON] != bad_rows.REFETCHED)
    if settings.on_bad_rows == "fail" and (count := bad.count()):
        raise InputError(bad_rows.complaint(f"{SIDES[side]} side", bad, count))
    return TextSide(documents, id_type, skipped)


def paired_texts(space: Workspace, pairs: DataFrame, documents: Sequence[DataFrame]) -> DataFrame:
    """The ids as strings, their `TEXTS`, the `SIZE` of both in bytes, and a `HASH` of the ids.

    A text is null where its side has no such document.
    """
    rows = pairs.select(*(F.col(name).cast("string") for name in IDS)).distinct()
    for key, text, own in zip(IDS, TEXTS, documents, strict=True):
        whole = whole_text(own).alias(text)
        # Spark cannot tell how much a Python parser will give, and might broadcast a whole side.
        texts = own.select(F.col(ID).cast("string").alias(key), whole).hint("merge")
        rows = rows.join(texts, key, "left")
    size: Column = F.octet_length(TEXTS[0]).cast("long") + F.octet_length(TEXTS[1])
    rows = rows.select(*IDS, *TEXTS, size.alias(SIZE), F.xxhash64(*IDS).alias(HASH))
    return space.checkpoint_rows("pairs", lambda: rows, rows.schema)


def complaint(paired: DataFrame) -> str:
    """About the pairs that lack a document."""
    lacking = paired.where(F.col(SIZE).isNull())
    ((left, right, has_left),) = lacking.orderBy(*IDS).select(*IDS, F.isnotnull(TEXTS[0])).take(1)
    count = lacking.count()
    return (
        f"{count:,} of the pairs name a document that is not there: the {SIDES[has_left]} side has "
        f"no id {right if has_left else left!r}, of the pair ({left!r}, {right!r})."
    )
