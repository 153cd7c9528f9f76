"""The work of `hetann match`, from the inputs to a staged result folder."""

import hashlib
import json
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark._version import __version__
from hetann_spark.cli.inputs import Inputs
from hetann_spark.io.fs.base import join, writing
from hetann_spark.io.fs.locations import TABLE_PREFIX
from hetann_spark.io.fs.resolve import filesystem
from hetann_spark.io.model_store import save_model
from hetann_spark.io.output.run_folder import RunFolder
from hetann_spark.io.output.writers import write_matches, write_skipped, write_table_tsv
from hetann_spark.pipeline import SIDES, Pipeline, likely
from hetann_spark.progress import Progress
from hetann_spark.report.page import render_page
from hetann_spark.report.samples import Sample, fetch_samples
from hetann_spark.settings import Settings
from hetann_spark.spark import shuffle
from hetann_spark.spark.checkpoints import Workspace, cores
from hetann_spark.spark.stages.summarise import Summary, summarise

REPORT_VERSION = 1


def run_job(
    spark: SparkSession, left: str, right: str, folder: RunFolder, settings: Settings
) -> dict[str, Any]:
    progress, staging = Progress(settings.quiet, is_command=True), folder.staging
    inputs = Inputs(spark, left, right, settings, progress)
    settings, system = inputs.settings, filesystem(spark, staging)
    space = _workspace(spark, folder, inputs)
    pipeline = inputs.pipeline(space)
    selected = pipeline.search(space)
    if space.resumed:
        progress.say(f"Took {len(space.resumed)} finished steps from an earlier run.")

    # Each of these leaves cores idle, so they run side by side.
    with progress.stage("write", "Writing the result"), ThreadPoolExecutor(2) as threads:
        learned = threads.submit(_write_learned, spark, staging, pipeline, settings)
        described = threads.submit(_describe, selected, inputs, progress)
        result = _write_rows(selected, inputs, staging)
        (summary, samples), lexicon = described.result(), learned.result()

    report = {
        "report_version": REPORT_VERSION,
        "written_by": __version__,
        "inputs": _inputs(spark, left, right, inputs),
        "result": result,
        **summary.figures,
        **pipeline.report(),
        "resumed": space.resumed,
    }
    page = render_page(report, samples, lexicon, settings)
    with writing(staging):
        system.write_bytes(join(staging, "report.html"), page.encode())
        text = json.dumps(_finite(report), indent=1, ensure_ascii=False)
        system.write_bytes(join(staging, "report.json"), text.encode())
    if settings.work_dir:
        space.remove()
    return report


def _write_rows(selected: DataFrame, inputs: Inputs, staging: str) -> str:
    """The matches, whose name is returned, and the skipped rows."""
    result = write_matches(
        likely(selected, inputs.settings),
        staging,
        inputs.settings.format,
        left_lines=inputs.lines[0],
        right_lines=inputs.lines[1],
    )
    skipped = [
        side.skipped.select(F.lit(name).alias("side"), "*")
        for name, side in zip(SIDES, inputs.sides, strict=True)
        if side.skipped is not None
    ]
    if skipped:
        write_skipped(shuffle.union(skipped), staging)
    return result


def _write_learned(
    spark: SparkSession, staging: str, pipeline: Pipeline, settings: Settings
) -> pa.Table:
    """The model, and the lexicon, which is also returned."""
    save_model(spark, join(staging, "model"), pipeline.fitted, settings)
    lexicon = pipeline.fitted.table(pipeline.features)
    write_table_tsv(filesystem(spark, staging), join(staging, "lexicon.tsv"), lexicon)
    return lexicon


def _describe(
    selected: DataFrame, inputs: Inputs, progress: Progress
) -> tuple[Summary, list[Sample]]:
    settings, documents = inputs.settings, [side.documents for side in inputs.sides]
    summary = summarise(selected, settings.min_probability)
    try:
        return summary, fetch_samples(
            summary.examples, documents, settings.content, settings.min_probability
        )
    except Exception as error:  # an input that has gone since must not cost the finished matches
        reason = str(error).strip().partition("\n")[0][:200]
        progress.warn(f"report.html has no sample pairs: reading the input again failed ({reason})")
        return summary, []


def _workspace(spark: SparkSession, folder: RunFolder, inputs: Inputs) -> Workspace:
    """Named after all that the checkpoints depend on, so that stale ones are never taken."""
    settings = inputs.settings
    partitions = settings.partitions or cores(spark)
    identity = [__version__, folder.out, folder.fingerprint, partitions]
    identity += [side.digest for side in inputs.sides]
    name = "hetann-work-" + hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
    return Workspace(
        spark, join(settings.work_dir or folder.work, name), partitions, resumable=True
    )


def _inputs(spark: SparkSession, left: str, right: str, inputs: Inputs) -> dict[str, str | None]:
    """Where `hetann explain` finds the documents, from whichever folder it is run."""

    def absolute(path: str | None) -> str | None:
        return path and filesystem(spark, path).absolute(path)

    found = {name: absolute(getattr(inputs.settings, name)) for name in ("left_urls", "right_urls")}
    for name, location, source in zip(SIDES, (left, right), inputs.sources, strict=True):
        table = TABLE_PREFIX + location.removeprefix(TABLE_PREFIX)
        found[name] = table if source.form == "table" else absolute(location)
    return found


def _finite(value: Any) -> Any:
    """JSON has no infinity, which λ_cut and T are when the information runs out."""
    if isinstance(value, dict):
        return {key: _finite(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(one) for one in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
