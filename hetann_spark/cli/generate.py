"""`hetann generate`: two collections with planted pairs, and their gold pairs."""

from pyspark.sql import SparkSession

from hetann_spark.errors import OutputError
from hetann_spark.files.base import join, writing
from hetann_spark.files.resolve import filesystem, spark_path
from hetann_spark.pipelines.generate import generate
from hetann_spark.synthetic.recipe import Recipe


def run_generate(spark: SparkSession, recipe: Recipe, out: str, partitions: int | None) -> None:
    with writing(out):
        if filesystem(spark, out).list_names(out):
            raise OutputError(f"{out} is not empty. Choose a new folder.")
        frames = generate(spark, recipe, partitions)
        for name, frame in zip(("left", "right", "gold"), frames, strict=True):
            frame.write.parquet(spark_path(spark, join(out, name)))
    columns = frames[0].columns[1:]
    flags = {"text": "", "features": " --features-column features"}
    content = flags.get(columns[0], f" --categorical-columns {','.join(columns)}")
    left, right, gold = (join(out, name) for name in ("left", "right", "gold"))
    print(
        f"Wrote {recipe.size('left'):,} × {recipe.size('right'):,} documents with "
        f"{recipe.pairs:,} true pairs. Next:\n"
        f"  hetann match {left} {right} -o OUT{content}\n  hetann evaluate OUT --gold {gold}"
    )
