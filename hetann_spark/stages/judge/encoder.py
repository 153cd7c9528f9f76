"""Let an encoder read the pairs that are most in doubt, and some that show what it is worth."""

from functools import partial

import numpy as np
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from hetann_spark.core.arrays.ragged import find
from hetann_spark.core.evidence.embeddings import keys_of
from hetann_spark.core.judge.encoded import LIKELY, with_encoder
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.stages.encoding import RANK, TEXT, Encoding
from hetann_spark.stages.judge.columns import DIGITS, FAULT, MEANING, ROW, draw
from hetann_spark.store.sentence_lines import TEXTS
from hetann_spark.store.trace import RIGHT_LANGUAGE

_SAMPLE_SHARE, _SAMPLE_PAIRS = 0.25, 300  # of the room at most, and of one language


def reweighed(
    space: Workspace, encoding: Encoding, judged: DataFrame, languages: int, room: int
) -> tuple[DataFrame, float]:
    """The pairs with new probabilities, and the encoder's best contrast in any language, or 0."""
    probability, most = F.col("probability"), max(room // 2, 1)
    rows = judged.where(F.col(FAULT).isNull()).withColumn("_draw", draw())
    in_language = Window.partitionBy(RIGHT_LANGUAGE).orderBy("_draw")
    size = min(int(_SAMPLE_SHARE * most / max(languages, 1)), _SAMPLE_PAIRS)
    sample = rows.where(probability >= LIKELY).withColumn("_n", F.row_number().over(in_language))
    doubtful = rows.orderBy(F.abs(probability - 0.5), "_draw").limit(most)
    columns = ROW, RIGHT_LANGUAGE, "probability", MEANING, *TEXTS
    first = sample.where(F.col("_n") <= size).orderBy("_draw").select(*columns).collect()
    chosen = list(
        {row[ROW]: row for row in [*first, *doubtful.select(*columns).collect()]}.values()
    )
    wanted = [(rank, row[name]) for rank, row in enumerate(chosen) for name in TEXTS]
    encoding.encode(space, "encoded", partial(_wanted, wanted), room)

    known = encoding.known
    places = np.stack([find(known.keys, keys_of(row[name] for row in chosen)) for name in TEXTS])
    names, contrast = np.array([row[RIGHT_LANGUAGE] for row in chosen]), 0.0
    changed: list[tuple[int, float]] = []
    for name in np.unique(names):
        at = np.flatnonzero((names == name) & (places >= 0).all(axis=0))
        before, meaning = (np.array([chosen[n][one] for n in at]) for one in columns[2:4])
        after, own = with_encoder(known.vectors[places[:, at]], at < len(first), before, meaning)
        changed += zip((chosen[n][ROW] for n in at), after.round(DIGITS).tolist(), strict=True)
        contrast = max(contrast, own)
    new = F.broadcast(space.spark.createDataFrame(changed, f"{ROW} long, _new double"))
    joined = judged.join(new, ROW, "left").withColumn(
        "probability", F.coalesce("_new", probability)
    )
    return joined.drop("_new"), contrast


def _wanted(texts: list[tuple[int, str]], space: Workspace) -> DataFrame:
    return space.spark.createDataFrame(texts, f"{RANK} long, {TEXT} string")
