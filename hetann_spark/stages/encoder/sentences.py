"""Which sides of links to encode: some to tell the encoder's weight by, and the doubtful ones."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.sentences.align import Aligner
from hetann_spark.core.sentences.encoded import doubts
from hetann_spark.core.sentences.links import sides_of
from hetann_spark.core.sentences.pieces.texts import Texts
from hetann_spark.core.sentences.sample import Languages, batches, pair_of, splits
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.stages.encoding import RANK, TEXT
from hetann_spark.store.sentences import TEXTS

_DOUBT = "doubt"
_SCHEMA = f"{TEXT} string, {_DOUBT} double"
_DOUBTS = 10_000  # steps, so that the last digits of a sum cannot change the choice


def wanted_sentences(
    paired: DataFrame,
    aligner: Aligner,
    languages: Languages,
    sample: Sequence[str],
    room: int,
    space: Workspace,
) -> DataFrame:
    """The `sample` comes first. It takes an alignment without the encoder to tell the doubts."""
    work = partial(_doubts, aligner, languages, room)
    rows = shuffle.mapped(paired.select(*TEXTS), work, _SCHEMA)
    rows = rows.union(space.spark.createDataFrame([(one, 2.0) for one in sample], _SCHEMA))
    rank = F.min(F.round(-_DOUBTS * F.col(_DOUBT)).cast("long")).alias(RANK)
    ranked = rows.groupBy(TEXT).agg(rank).orderBy(RANK, TEXT).limit(room)
    return space.checkpoint_rows("texts", lambda: ranked, ranked.schema)


def _doubts(
    aligner: Aligner, languages: Languages, most: int, rows: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    pairs = (
        pair_of(left.as_py(), right.as_py(), languages)
        for batch in rows
        for left, right in zip(*batch.columns, strict=True)
    )
    for batch in batches(pairs):
        texts = Texts.of(*splits(batch))
        links, own = doubts(texts, aligner.weigh(texts).links)
        sides = pa.concat_arrays(sides_of(texts, links)).cast(pa.string())
        table = pa.table([sides, np.tile(np.rint(own * _DOUBTS) / _DOUBTS, 2)], [TEXT, _DOUBT])
        table = table.group_by(TEXT).aggregate([(_DOUBT, "max")]).select([TEXT, f"{_DOUBT}_max"])
        table = table.rename_columns([TEXT, _DOUBT])
        yield from table.sort_by([(_DOUBT, "descending"), (TEXT, "ascending")])[:most].to_batches()
