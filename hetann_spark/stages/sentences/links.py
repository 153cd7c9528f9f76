"""Align the sentences of all pairs."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.arrays.ragged import offsets_of
from hetann_spark.core.judge.reasons import UNTRANSLATED
from hetann_spark.core.sentences.align import Aligner
from hetann_spark.core.sentences.lattice import SHAPES, sides_of
from hetann_spark.core.sentences.sample import Languages, Pair, batches, pair_of, splits
from hetann_spark.core.sentences.texts import Texts
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.stages.judge.columns import DIGITS, FAULT, SUPPORT
from hetann_spark.stages.sentences.pairs import IS_UNTRANSLATED
from hetann_spark.store.sentence_lines import ALIGNMENT, NUMBERS, TEXTS
from hetann_spark.store.writers import IDS

TOTALS = "left_total", "right_total"  # of sentences, in rows of their own, which have no link
_COLUMNS = (
    *((name, "binary", pa.binary()) for name in IDS),  # an id need not be valid text
    *((name, "array<int>", pa.list_(pa.int32())) for name in NUMBERS),
    *((name, "string", pa.string()) for name in TEXTS),
    *((name, "double", pa.float64()) for name in (ALIGNMENT, SUPPORT)),
    (FAULT, "string", pa.string()),
    *((name, "long", pa.int64()) for name in TOTALS),
)
_ARROW = pa.schema([(name, kind) for name, _, kind in _COLUMNS])


def aligned(
    space: Workspace, paired: DataFrame, aligner: Aligner, languages: Languages
) -> DataFrame:
    schema = ", ".join(f"{name} {kind}" for name, kind, _ in _COLUMNS)
    work = partial(_links, aligner, languages)
    rows = paired.select(*(F.col(name).cast("binary") for name in IDS), *TEXTS, IS_UNTRANSLATED)
    links = shuffle.mapped(rows, work, schema)
    links = links.withColumns({name: F.col(name).cast("string") for name in IDS})
    return space.checkpoint_rows("links", lambda: links, links.schema)


def _links(
    aligner: Aligner, languages: Languages, rows: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    waiting: deque[tuple[bytes, bytes, str | None]] = deque()

    def pairs() -> Iterator[Pair]:
        for batch in rows:
            for left_id, right_id, left, right, is_copy in zip(*batch.columns, strict=True):
                fault = UNTRANSLATED if is_copy.as_py() else None
                waiting.append((left_id.as_py(), right_id.as_py(), fault))
                yield pair_of(left.as_py(), right.as_py(), languages)

    for batch in batches(pairs()):
        ids, sides = [waiting.popleft() for _ in batch], splits(batch)
        texts = Texts.of(*sides)
        links, support = aligner.with_support(texts)
        owners, columns = texts.sides[0].owners[links.rows], {}
        for at, own in enumerate(sides):
            offsets = offsets_of(SHAPES[links.shapes, at])
            columns[IDS[at]] = pa.array([one[at] for one in ids], pa.binary()).take(owners)
            columns[NUMBERS[at]] = pa.ListArray.from_arrays(offsets, own.numbers[links.members(at)])
        columns.update(zip(TEXTS, sides_of(texts, links), strict=True))
        columns[ALIGNMENT], columns[SUPPORT] = (
            pa.array(one.round(DIGITS)) for one in (links.values, support)
        )
        columns[FAULT] = pa.array([one[2] for one in ids], pa.string()).take(owners)
        yield _batch(columns)
        counts = (pa.array([np.count_nonzero(own.numbers)]) for own in sides)
        yield _batch(dict(zip(TOTALS, counts, strict=True)))


def _batch(columns: dict[str, pa.Array]) -> pa.RecordBatch:
    size = len(next(iter(columns.values())))
    arrays = [columns.get(one.name, pa.nulls(size)).cast(one.type) for one in _ARROW]
    return pa.record_batch(arrays, _ARROW)
