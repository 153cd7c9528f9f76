"""Generate two collections with planted pairs on the executors, at any size."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from hetann_spark.errors import SettingsError
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import gold_pairs, side_rows


def generate(
    spark: SparkSession, recipe: Recipe, partitions: int | None = None
) -> tuple[DataFrame, DataFrame, DataFrame]:
    """The left side, the right side and the gold pairs (`left_id`, `right_id`).

    Nothing is computed or persisted here. The rows do not depend on `partitions`, which defaults
    to Spark's parallelism.
    """
    if partitions is not None and partitions < 1:
        raise SettingsError(f"partitions is {partitions}. Give 1 or more.")

    def frame(rows: Callable[[int, int], pa.Table], count: int, schema: str) -> DataFrame:
        def fill(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for batch in batches:
                if batch.num_rows:  # a batch of a range holds consecutive numbers
                    start = batch.column(0)[0].as_py()
                    yield from rows(start, start + batch.num_rows).to_batches()

        return spark.range(0, count, 1, partitions).mapInArrow(fill, schema)

    schema = f"id bigint, {_content_schema(recipe)}"
    return (
        frame(partial(side_rows, recipe, "left"), recipe.size("left"), schema),
        frame(partial(side_rows, recipe, "right"), recipe.size("right"), schema),
        frame(partial(gold_pairs, recipe), recipe.pairs, "left_id bigint, right_id bigint"),
    )


def _content_schema(recipe: Recipe) -> str:
    if recipe.kind == "text":
        return "text string"
    if recipe.kind in ("flat", "zipf"):
        return "features array<int>"
    return ", ".join(f"c{at} smallint" for at in range(recipe.resolved("coordinates")))
