"""`align`: from pairs of documents to the pairs of their sentences."""

from collections.abc import Mapping, Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.errors import InputError
from hetann_spark.pipelines.sentences import find_sentences
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import ID, SIDES
from hetann_spark.stages.documents.sides import Sides, read_sides_to_align
from hetann_spark.stages.judge.judge import Judged
from hetann_spark.stages.run import Run
from hetann_spark.stages.sentences.align import languages_of
from hetann_spark.store.writers import IDS


def align(
    run: Run,
    inputs: Sequence[Collection],
    pairs: DataFrame | None,
    models: Mapping[str, Fitted],
    mine: bool = False,
) -> tuple[Sides, Judged]:
    """Without `pairs`, each side is one document."""
    named = [] if pairs is None else [*filter(None, languages_of(pairs, run.settings))]
    named += filter(None, models if mine or not named else ())
    sides = read_sides_to_align(run, inputs, list(dict.fromkeys(named)))
    pairs = _only_pair(sides) if pairs is None else pairs
    return sides, find_sentences(run, pairs, sides, models, mine)


def _only_pair(sides: Sides) -> DataFrame:
    for name, side in zip(SIDES, sides.all, strict=False):
        if side.count != 1:
            raise InputError(
                f"The {name} side has {side.count:,} documents. Name the pairs with --pairs, or "
                "find them with `hetann match LEFT RIGHT -o OUT --sentences`."
            )
    left, right = (
        one.documents.select(F.col(ID).alias(key)) for one, key in zip(sides.all, IDS, strict=False)
    )
    return left.crossJoin(right)
