"""The result of `hetann clean`."""

from collections.abc import Sequence

from pyspark.sql import SparkSession

from hetann_spark.pipelines.clean import clean
from hetann_spark.pipelines.folder.staging import finish_with_sentences, removed_if_refused, run_in
from hetann_spark.settings.declared import Settings
from hetann_spark.store.run_folder import RunFolder
from hetann_spark.store.writers import write_skipped


def write_clean(
    spark: SparkSession, inputs: Sequence[str], folder: RunFolder, settings: Settings
) -> None:
    run = run_in(spark, folder, settings)
    with removed_if_refused(run.space):
        judged, skipped, count = clean(run, inputs)
    if skipped is not None:
        write_skipped(skipped, folder.staging)
        run.progress.warn(f"{count:,} rows are not used; skipped.tsv lists them.")
    finish_with_sentences(run, folder.staging, judged, {"corpora": list(inputs)})
