"""From verdicts on numbered documents to rows with their ids."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DoubleType, LongType, StructField, StructType

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.duplicates.verdicts import Reason, probabilities
from hetann_spark.core.search.neighbours import unpack
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Message
from hetann_spark.engine.shuffle import Messages
from hetann_spark.stages.corpus import Corpus
from hetann_spark.stages.duplicates.components import starts_of
from hetann_spark.stages.kinds import IDS

_NUMBERED = StructType(
    [
        *(StructField(name, LongType()) for name in ("left", "right", "reason")),
        *(StructField(name, DoubleType()) for name in ("score", "probability")),
    ]
)
_NAMED = ("left_id", "right_id", "score", "probability", "reason")
_OF_EXACT_COPIES = {"score": 1.0, "probability": 1.0, "reason": int(Reason.EXACT)}


def numbered(verdicts: Messages[Array], cut: float) -> DataFrame:
    """left, right, reason, score and probability, with the numbers of distinct documents."""

    def batches(messages: Iterator[Message[Array]]) -> Iterator[pa.RecordBatch]:
        for _, _, own in messages:
            whole = (one.astype(np.int64) for one in (*unpack(own["pair"]), own["reason"]))
            scores = np.minimum(own["score"], 1).astype(float).round(6)
            yield pa.record_batch([*whole, scores, probabilities(own, cut)], _NUMBERED.names)

    return shuffle.to_rows(verdicts, batches, _NUMBERED)


def named_drops(corpus: Corpus, drops: DataFrame) -> DataFrame:
    """A document's exact copies share its fate, or go in its favour."""
    rows = _ids(corpus, "left").join(drops, "left", "left")
    is_dropped = F.col("right").isNotNull()
    rows = rows.where(is_dropped | (F.col("left_copy") > 0) if corpus.is_mirrored else is_dropped)
    figures = (F.coalesce(name, F.lit(one)).alias(name) for name, one in _OF_EXACT_COPIES.items())
    rows = rows.select("left_id", F.coalesce("right", "left").alias("right"), *figures)
    return rows.join(_ids(corpus, "right").where("right_copy = 0"), "right").select(*_NAMED)


def named_pairs(corpus: Corpus, pairs: DataFrame) -> DataFrame:
    """The first of exact copies stands for them all."""
    for end in ("right", "left"):
        pairs = pairs.join(_ids(corpus, end).where(f"{end}_copy = 0"), end)
    return pairs.select(*_NAMED)


def exact_pairs(corpus: Corpus) -> DataFrame:
    """Within one collection: each exact copy with the first of its kind."""
    copies = _ids(corpus, "right").where("right_copy > 0").withColumnRenamed("right", "left")
    pairs = copies.join(_ids(corpus, "left").where("left_copy = 0"), "left")
    return pairs.withColumns({name: F.lit(one) for name, one in _OF_EXACT_COPIES.items()}).select(
        *_NAMED
    )


def _ids(corpus: Corpus, end: str) -> DataFrame:
    """For joining with that end of `numbered`: each id, its document and its copy's number."""
    side = int(end == "right" and not corpus.is_mirrored)
    starts = starts_of(corpus)[side]
    numbers = (StructField(name, LongType()) for name in (end, f"{end}_copy"))
    schema = StructType([StructField(f"{end}_id", corpus.id_types[side]), *numbers])

    def name(block: int, offsets: Array, ids: pa.Array) -> pa.RecordBatch:
        rows = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        copies = np.arange(len(rows)) - offsets[rows]
        return pa.record_batch([ids, rows + starts[block], copies], schema.names)

    named = shuffle.to_rows(
        corpus.messages.only(IDS[side]),
        lambda own: (name(one.address, *one.content[:2]) for one in own),
        schema,
    )
    return named.hint("merge")  # Spark would broadcast millions of them
