"""Align the sentences of all pairs. A document without a partner is only split."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.judge.reasons import UNTRANSLATED
from hetann_spark.core.sentences.align import Aligner
from hetann_spark.core.sentences.links import sides_of
from hetann_spark.core.sentences.pieces.texts import Texts
from hetann_spark.core.sentences.sample import Languages, Pair, batches, pair_of, splits
from hetann_spark.core.sentences.settled import Settled
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.readers.columns import GROUP
from hetann_spark.stages.judge.columns import DIGITS, FAULT, SUPPORT
from hetann_spark.stages.sentences.pairs import IS_UNTRANSLATED
from hetann_spark.store.sentence_lines import ALIGNMENT, NUMBERS, TEXTS
from hetann_spark.store.writers import IDS

TOTALS, CHARACTERS = ("left_total", "right_total"), ("left_characters", "right_characters")
_BINARY = (*IDS, GROUP)  # these need not be valid text
_COLUMNS = (
    *((name, "binary", pa.binary()) for name in _BINARY),
    *((name, "array<int>", pa.list_(pa.int32())) for name in NUMBERS),
    *((name, "string", pa.string()) for name in (*TEXTS, FAULT)),
    *((name, "double", pa.float64()) for name in (ALIGNMENT, SUPPORT)),
    *((name, "long", pa.int64()) for name in (*TOTALS, *CHARACTERS)),
)
_ARROW = pa.schema([(name, kind) for name, _, kind in _COLUMNS])


class Rows(NamedTuple):
    """The three kinds of rows that `aligned` gives."""

    links: DataFrame
    rest: DataFrame  # sentences without a link, each with the text and the number of one side
    totals: DataFrame  # a pair's `TOTALS` of sentences, and its `CHARACTERS` without blanks

    @staticmethod
    def of(rows: DataFrame) -> "Rows":
        is_link, is_total = F.col(ALIGNMENT).isNotNull(), F.col(TOTALS[0]).isNotNull()
        texts = rows.drop(*TOTALS, *CHARACTERS)
        rest = rows.where(~is_link & ~is_total).select(*texts.columns)
        return Rows(texts.where(is_link), rest, rows.where(is_total))


def aligned(
    space: Workspace, paired: DataFrame, aligner: Aligner, languages: Languages, with_rest: bool
) -> DataFrame:
    schema = ", ".join(f"`{name}` {kind}" for name, kind, _ in _COLUMNS)
    work = partial(_links, aligner, languages, with_rest)
    fault = F.when(F.col(IS_UNTRANSLATED), UNTRANSLATED).alias(FAULT)
    rows = paired.select(*(F.col(name).cast("binary") for name in _BINARY), fault, *TEXTS)
    links = shuffle.mapped(rows, work, schema)
    links = links.withColumns({name: F.col(name).cast("string") for name in _BINARY})
    return space.checkpoint_rows("links", lambda: links, links.schema)


def _links(
    aligner: Aligner, languages: Languages, with_rest: bool, rows: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    waiting: deque[dict[str, Any]] = deque()

    def pairs() -> Iterator[Pair]:
        for batch in rows:
            for row in batch.to_pylist():
                waiting.append(row)
                yield pair_of(row.pop(TEXTS[0]), row.pop(TEXTS[1]), languages)

    schema = pa.schema(map(_ARROW.field, (*_BINARY, FAULT)))
    for batch in batches(pairs()):
        named = pa.RecordBatch.from_pylist([waiting.popleft() for _ in batch], schema)
        yield from _rows(aligner, Texts.of(*splits(batch)), named, with_rest)


def _rows(
    aligner: Aligner, texts: Texts, named: pa.RecordBatch, with_rest: bool
) -> Iterator[pa.RecordBatch]:
    (links, support), totals = aligner.aligned(texts), {}
    columns = dict(zip(TEXTS, sides_of(texts, links), strict=True))
    columns[ALIGNMENT], columns[SUPPORT] = (
        pa.array(one.round(DIGITS)) for one in (links.values, support)
    )
    for side, own in enumerate(aligner.form.applied(texts).sides):
        sentences = Settled.of(own, links, side)
        columns[NUMBERS[side]] = pa.ListArray.from_arrays(*sentences.within(*links.span(side)))
        totals[TOTALS[side]] = pa.array(np.diff(np.searchsorted(sentences.bounds, own.bounds)) - 1)
        totals[CHARACTERS[side]] = pa.array(np.add.reduceat(own.lengths, own.bounds[:-1]))
        if with_rest:
            at = np.flatnonzero(~sentences.is_linked & (sentences.numbers > 0))
            starts, stops = sentences.bounds[at], sentences.bounds[at + 1]
            numbers = pa.ListArray.from_arrays(np.arange(len(at) + 1), sentences.numbers[at])
            rest = {TEXTS[side]: texts.splits[side].joined(starts, stops), NUMBERS[side]: numbers}
            batch = _batch(named.take(own.owners[starts]), rest)
            yield batch.filter(pc.match_substring_regex(rest[TEXTS[side]], r"\pL"))
    yield _batch(named.take(texts.sides[0].owners[links.rows]), columns)
    yield _batch(named, totals)


def _batch(named: pa.RecordBatch, columns: dict[str, pa.Array]) -> pa.RecordBatch:
    columns = dict(zip(named.schema.names, named.columns, strict=True)) | columns
    arrays = [columns.get(one.name, pa.nulls(len(named))).cast(one.type) for one in _ARROW]
    return pa.record_batch(arrays, _ARROW)
