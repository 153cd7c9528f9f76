"""Bring each pair of documents together with its two texts."""

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.prose.blocks import GOES_ON
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.readers.columns import BLOCKS, GROUP, ID, SIDES, whole_text
from hetann_spark.store.sentences import TEXTS
from hetann_spark.store.trace import RIGHT_LANGUAGE, WITHHELD, Trace
from hetann_spark.store.writers import IDS

SIZE, HASH, IS_UNTRANSLATED = "size", "hash", "is_untranslated"
IS_COPY = "is_withheld_copy"  # marks the pairs that `with_copies` adds

_LONG_LINE = 60  # bytes. Shorter ones may be code or names, which a translation keeps
_COPIED = 0.8  # of the long lines of a page that counts as untranslated


def with_copies(pairs: DataFrame, trace: Trace | None, min_probability: float) -> DataFrame:
    """A match's pairs, and its untranslated copies, so that those are not taken for unpaired."""
    if trace is None:
        return pairs
    names = [name for name in (*IDS, RIGHT_LANGUAGE) if name in pairs.columns]
    copies = trace.selected().where(F.col(WITHHELD) & (F.col("probability") >= min_probability))
    own = pairs.select(*(F.col(name).cast("string") for name in names))
    return own.withColumn(IS_COPY, F.lit(False)).union(copies.select(*names, F.lit(True)))


def paired_texts(space: Workspace, pairs: DataFrame, documents: Sequence[DataFrame]) -> DataFrame:
    """The ids as strings, their `TEXTS`, the `SIZE` of both in characters, a `HASH` of the ids,
    the left one's `GROUP`, and `IS_UNTRANSLATED`.

    A text is null where its side has no such document.
    """
    is_copy = F.col(IS_COPY) if IS_COPY in pairs.columns else F.lit(False)
    ids = (F.col(name).cast("string") for name in IDS)
    rows = pairs.select(*ids, is_copy.alias(IS_COPY)).distinct()
    for key, text, own in zip(IDS, TEXTS, documents, strict=True):
        # Texts are far larger than their files, and Spark might broadcast a whole side.
        rows = rows.join(
            _texts(own, key, text).drop(*[GROUP] * (key != IDS[0])).hint("merge"), key, "left"
        )
    size: Column = F.length(TEXTS[0]).cast("long") + F.length(TEXTS[1])
    rows = rows.select(
        *IDS,
        *TEXTS,
        GROUP,
        size.alias(SIZE),
        F.xxhash64(*IDS).alias(HASH),
        _is_untranslated(),
        IS_COPY,
    )
    return space.checkpoint_rows("pairs", lambda: rows, rows.schema)


def without_partner(paired: DataFrame, documents: Sequence[DataFrame]) -> DataFrame:
    """The other documents, each beside an empty text. A left one needs right ones in its group."""
    left, right = (
        _texts(own, key, text).join(paired.select(key), key, "anti")
        for key, text, own in zip(IDS, TEXTS, documents, strict=True)
    )
    if GROUP in documents[1].columns:
        left = left.join(documents[1].select(GROUP).distinct(), GROUP, "semi")
        right = right.where(F.col(GROUP).isNotNull())
    rows = left.unionByName(right, allowMissingColumns=True).fillna("", list(TEXTS))
    return rows.withColumn(IS_UNTRANSLATED, F.lit(False))


def _texts(documents: DataFrame, key: str, text: str) -> DataFrame:
    group = F.col(GROUP) if GROUP in documents.columns else F.lit(None).cast("string")
    own = F.col(ID).cast("string").alias(key), _in_paragraphs(documents).alias(text)
    return documents.select(*own, group.alias(GROUP))


def _is_untranslated() -> Column:
    left, right = (F.split(name, "\n") for name in TEXTS)
    long = F.array_distinct(F.filter(left, lambda line: F.octet_length(line) >= _LONG_LINE))
    copied, whole = (
        F.length(F.array_join(one, "")) for one in (F.array_intersect(long, right), long)
    )
    return (F.col(IS_COPY) | (copied > _COPIED * whole)).alias(IS_UNTRANSLATED)


def _in_paragraphs(documents: DataFrame) -> Column:
    """With an empty line between a page's blocks, so that none is taken for a wrapped line."""
    text = whole_text(documents)
    if BLOCKS not in documents.columns:
        return text

    def with_break(line: Column, kind: Column) -> Column:
        return F.concat(F.when(kind == GOES_ON, "").otherwise("\n"), line)

    lines = F.zip_with(F.split(text, "\n"), F.split(F.lower(BLOCKS), ""), with_break)
    return F.when(F.col(BLOCKS).isNull(), text).otherwise(F.array_join(lines, "\n"))


def complaint(paired: DataFrame) -> str:
    """About the pairs that lack a document."""
    lacking = paired.where(F.col(SIZE).isNull())
    ((left, right, has_left),) = lacking.orderBy(*IDS).select(*IDS, F.isnotnull(TEXTS[0])).take(1)
    count = lacking.count()
    return (
        f"{count:,} of the pairs name a document that is not there: the {SIDES[has_left]} side has "
        f"no id {right if has_left else left!r}, of the pair ({left!r}, {right!r})."
    )
