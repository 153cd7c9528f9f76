"""Give the rows of an input that names no languages theirs. A page's depends on its whole site."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StructField

from hetann_spark.engine import shuffle
from hetann_spark.readers.columns import (
    BLOCKS,
    ID,
    IDENTIFIED,
    LANGUAGE,
    ORIGIN,
    PROBLEM,
    content_names,
    site_of,
)
from hetann_spark.readers.languages.codes import AT_ADDRESS_OF, spellings
from hetann_spark.readers.languages.pages import Signs, SitePage, read_site
from hetann_spark.readers.languages.sites import labels_of
from hetann_spark.stages.run import Run

# A larger site is cut into random batches. A menu of one in fifty languages still shows in each.
_BATCH_PAGES, _BATCH_BYTES = 1000, 64 << 20
_SITE, _BATCH, _ADDRESS, _SIGNS = "_site", "_batch", "_address", "_signs"

Batches = Iterable[pa.RecordBatch]


def with_languages(run: Run, step: str, rows: DataFrame) -> DataFrame:
    """Also with the repeated lines marked in any `BLOCKS`."""
    space, settings = run.space, run.settings
    named = str(settings.left_language), *settings.right_language
    batched = _in_batches(rows, not settings.ignore_addresses)
    read = shuffle.mapped(batched, partial(_read, spellings(named[0])), batched.schema)
    read = read.drop(_BATCH, _ADDRESS)
    pages = space.checkpoint_rows(f"{step}-pages", lambda: read, read.schema)

    counts = pages.where(F.col(_SIGNS).isNotNull()).groupBy(_SITE, _SIGNS).count()
    by_site = counts.repartition(_SITE).sortWithinPartitions(_SITE)
    schema = f"{_SITE} string, {_SIGNS} string, {LANGUAGE} string"
    settled = shuffle.mapped(by_site, partial(_settle, named), schema)
    labels = space.checkpoint_rows(f"{step}-labels", lambda: settled, settled.schema)

    def column(field: StructField) -> Column:
        """A kept column `language` has that of the text."""
        is_kept = IDENTIFIED in field.metadata and field.name != LANGUAGE
        own = F.substring_index(LANGUAGE, AT_ADDRESS_OF, 1) if is_kept else F.col(field.name)
        return own.alias(field.name, metadata=field.metadata)

    joined = pages.drop(LANGUAGE).join(labels, [_SITE, _SIGNS], "left")
    return joined.select(*map(column, rows.schema))


def _in_batches(rows: DataFrame, by_address: bool) -> DataFrame:
    """The rows of a batch stand together. Paths without a host are of one site."""
    address = F.col(ID).cast("string")
    site = F.coalesce(F.when(address.contains("/"), site_of(address)), F.lit(""))
    rows = rows.withColumn(_SITE, site)
    size = F.coalesce(F.octet_length(F.concat_ws("", *content_names(rows))), F.lit(0))
    batches = F.greatest(F.count("*") / _BATCH_PAGES, F.sum(size) / _BATCH_BYTES)
    large = rows.where(F.col(PROBLEM).isNull()).groupBy(_SITE).agg(F.ceil(batches).alias(_BATCH))
    rows = rows.join(F.broadcast(large.where(F.col(_BATCH) > 1)), _SITE, "left")
    part = F.pmod(F.xxhash64(address), F.coalesce(_BATCH, F.lit(1)))
    # Rows that are no documents need not meet any other.
    batch = F.when(F.col(PROBLEM).isNull(), F.xxhash64(_SITE, part))
    rows = rows.withColumns(
        {
            _BATCH: batch,
            _ADDRESS: address if by_address else F.lit(""),
            _SIGNS: F.lit(None).cast("string"),
        }
    )
    spread = F.coalesce(_BATCH, F.xxhash64(*{ORIGIN} & {*rows.columns}, address))
    return rows.repartition(spread).sortWithinPartitions(_BATCH)


def _read(lefts: Collection[str], batches: Batches) -> Iterator[pa.RecordBatch]:
    for rows in _runs(batches, _BATCH):
        if rows[_BATCH].null_count:
            yield from rows.to_batches()
            continue
        names = [name for name in rows.column_names if name.startswith("content_")]
        contents = zip(*(rows[name].to_pylist() for name in names), strict=True)
        texts = ("\n".join(filter(None, own)) for own in contents)
        blocks = rows[BLOCKS].to_pylist() if BLOCKS in rows.column_names else [None] * len(rows)
        pages = list(map(SitePage, rows[_ADDRESS].fill_null("").to_pylist(), texts, blocks))
        signs, marked = zip(*read_site(pages, lefts), strict=True)
        for name, values in ((_SIGNS, [one and str(one) for one in signs]), (BLOCKS, marked)):
            if (at := rows.schema.get_field_index(name)) >= 0:
                rows = rows.set_column(at, name, pa.array(values, rows[name].type))
        yield from rows.to_batches()


def _settle(named: Sequence[str], batches: Batches) -> Iterator[pa.RecordBatch]:
    for rows in _runs(batches, _SITE):
        signs = list(map(Signs.parsed, rows[_SIGNS].to_pylist()))
        labels = labels_of(dict(zip(signs, rows["count"].to_pylist(), strict=True)), named)
        own = pa.array([labels[one] for one in signs], rows[_SIGNS].type)
        yield from rows.select([_SITE, _SIGNS]).append_column(LANGUAGE, own).to_batches()


def _runs(batches: Batches, key: str) -> Iterator[pa.Table]:
    """The rows with each value of a sorted column. Those with null come as they arrive."""
    held: list[pa.RecordBatch] = []
    for batch in batches:
        start = 0
        for end in pc.run_end_encode(batch[key]).run_ends.to_pylist():
            value = batch[key][start].as_py()
            if held and (value is None or value != held[0][key][0].as_py()):
                yield pa.Table.from_batches(held)
                held = []
            held.append(batch.slice(start, end - start))
            start = end
    if held:
        yield pa.Table.from_batches(held)
