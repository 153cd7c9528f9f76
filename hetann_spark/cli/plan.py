"""`hetann plan`: learn, and show what the search would cost."""

from pyspark.sql import SparkSession

from hetann_spark.cli.inputs import Inputs
from hetann_spark.console.progress import Progress
from hetann_spark.engine.workspaces import temporary_workspace
from hetann_spark.settings.commands import require_sides
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.encoder.texts import Encoding
from hetann_spark.stages.plan import plan
from hetann_spark.stages.run import Run


def run_plan(spark: SparkSession, left: str, right: str | None, settings: Settings) -> None:
    require_sides(settings, right is not None)
    progress = Progress(settings.quiet, is_command=True)
    with temporary_workspace(spark, settings.work_dir, settings.partitions) as space:
        encoding = Encoding.if_named(space, settings, progress)
        inputs = Inputs(space, left, right, settings, progress, encoding)
        run = Run(space, inputs.settings, progress, encoding)
        for language, planned in plan(run, *inputs.learn(run)).items():
            print(f"Against {language}:\n" * bool(language) + str(planned.plan))
    print("\nThe minutes are for the whole run, on a machine like that of the benchmarks.")
    if encoding:
        print("They leave out the encoder's time.")
