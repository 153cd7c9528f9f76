import pytest

from hetann_spark.pipelines.generate import generate
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import gold_pairs, side_rows


def rows(frame):
    return [row.asDict() for row in frame.collect()]


@pytest.mark.parametrize(("kind", "partitions"), [("categorical", 1), ("zipf", 3), ("text", None)])
def test_any_partitioning_gives_the_rows_of_the_kernel(spark, kind, partitions):
    recipe = Recipe(kind, documents=50, right_documents=70, paired=0.8, seed=3)
    left, right, gold = generate(spark, recipe, partitions)
    assert rows(left) == side_rows(recipe, "left").to_pylist()
    assert rows(right) == side_rows(recipe, "right").to_pylist()
    assert rows(gold) == gold_pairs(recipe).to_pylist()


def test_a_partition_of_several_arrow_batches(spark):
    recipe = Recipe("homogeneous", documents=25_000, coordinates=2, paired=0)
    left, _, gold = generate(spark, recipe, partitions=1)
    assert rows(left) == side_rows(recipe, "left").to_pylist()
    assert (gold.columns, gold.count()) == (["left_id", "right_id"], 0)
