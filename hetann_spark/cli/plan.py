"""`hetann plan`: learn, and show what the search would cost."""

from pyspark.sql import SparkSession

from hetann_spark.pipelines.calls import temporary_run
from hetann_spark.pipelines.inputs import open_knowledge, open_to_match
from hetann_spark.pipelines.match import prepare
from hetann_spark.settings.commands import require_sides
from hetann_spark.settings.declared import Settings


def run_plan(spark: SparkSession, left: str, right: str | None, settings: Settings) -> None:
    require_sides(settings, right is not None)
    known, settings = open_knowledge(spark, settings)
    with temporary_run(spark, settings, is_command=True) as run:
        ready = prepare(run, open_to_match(spark, left, right, settings), known)
        ready.warn_of_starts(run)
    for language, planned in ready.plans.items():
        print(f"Against {language}:\n" * bool(language) + str(planned.plan))
    print("\nThe minutes are for the whole run, on a machine like that of the benchmarks.")
    if settings.encoder:
        print("They leave out the encoder's time.")
