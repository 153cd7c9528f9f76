"""What the jobs of all commands share: their workspace, and the files that they stage."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from hetann_spark._version import __version__
from hetann_spark.console.progress import Progress
from hetann_spark.core.scoring.scorer import Scorer
from hetann_spark.engine import shuffle
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.engine.preflight import require_shared
from hetann_spark.engine.workspaces import cores
from hetann_spark.errors import InputError, SettingsError
from hetann_spark.files.base import join, writing
from hetann_spark.files.locations import AND, TABLE_PREFIX
from hetann_spark.files.resolve import filesystem
from hetann_spark.readers.collection import Collection
from hetann_spark.readers.columns import SIDES
from hetann_spark.report.page import render_alignment, with_sentences
from hetann_spark.report.review import TEXTS, sentences_to_review
from hetann_spark.report.samples import Sample, fetch_samples
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.documents.check import CheckedSide
from hetann_spark.stages.judge.judge import Judged
from hetann_spark.stages.run import Run
from hetann_spark.stages.summarise import Example
from hetann_spark.store.run_folder import REVIEW, SENTENCES_REVIEW, RunFolder
from hetann_spark.store.sentences import write_sentences
from hetann_spark.store.writers import write_skipped, write_table_tsv

REPORT_VERSION = 1


def run_in(spark: SparkSession, folder: RunFolder, settings: Settings) -> Run:
    """Its workspace is named after all that checkpoints depend on, so none is stale."""
    partitions = settings.partitions or cores(spark)
    identity = [__version__, folder.out, folder.fingerprint, folder.input_versions, partitions]
    name = "hetann-work-" + hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
    space = Workspace(spark, join(settings.work_dir or folder.work, name), partitions, True)
    require_shared(spark, folder.staging, partitions, "Give -o a folder that they all reach.")
    space.check()
    progress = Progress(settings.quiet, is_command=True)
    return Run.of(space, settings, progress)


@contextmanager
def removed_if_refused(space: Workspace) -> Iterator[None]:
    """There is nothing to resume once the input or the settings have been mended."""
    try:
        yield
    except (InputError, SettingsError):
        space.remove()
        raise


def stage_skipped(sides: Sequence[CheckedSide], staging: str) -> None:
    """The skipped rows of the left side, and of any right ones."""
    skipped = [
        side.skipped.select(F.lit(SIDES[at > 0]).alias("side"), "*")
        for at, side in enumerate(sides)
        if side.skipped is not None
    ]
    if skipped:
        write_skipped(shuffle.stacked(skipped), staging)


def stage_sentences(
    run: Run, found: Judged, staging: str, review: str = SENTENCES_REVIEW
) -> dict[str, Any]:
    """Returns their part of the report."""
    settings, system = run.settings, filesystem(run.space.spark, staging)
    codes = {row["language"]: row["codes"] for row in found.figures["languages"]}
    with run.progress.stage("sentences", "Writing the sentences"):
        how = settings.sentence_format, codes, settings.per_language
        files = write_sentences(found.links, staging, *how)
        write_table_tsv(system, join(staging, review), sentences_to_review(found.examples), TEXTS)
    return {"files": files, "review": review, **found.figures}


def finish_with_sentences(run: Run, staging: str, found: Judged, inputs: Mapping[str, Any]) -> None:
    """For a result that holds nothing else."""
    figures = stage_sentences(run, found, staging, REVIEW)
    report = {"result": figures["files"][0], "sentences": figures, "settings": asdict(run.settings)}
    report |= {"stage_seconds": run.progress.seconds, "warnings": run.progress.warnings}
    report = with_origin(run, report, inputs)
    finish(run, staging, report, with_sentences(render_alignment(report), figures, found))


def samples_of(
    run: Run,
    chosen: Sequence[Example],
    sides: Sequence[CheckedSide],
    cut: float,
    scorer: Scorer | None = None,
) -> list[Sample]:
    try:
        return fetch_samples(chosen, [side.parts for side in sides], run.settings, cut, scorer)
    except Exception as error:  # an index that has gone since must not cost the finished result
        reason = str(error).strip().partition("\n")[0][:200]
        run.progress.warn(
            f"There are no sample pairs to show or to review: reading them failed ({reason})"
        )
        return []


def inputs_of(
    run: Run, locations: Sequence[str | None], sources: Sequence[Collection]
) -> dict[str, Any]:
    """Where `hetann explain` finds the documents, from whichever folder it is run."""
    space, settings = run.space, run.settings

    def absolute(path: str | None) -> str | None:
        return path and AND.join(
            map(filesystem(space.spark, path.split(AND)[0]).absolute, path.split(AND))
        )

    inputs = {name: absolute(getattr(settings, name)) for name in ("left_urls", "right_urls")}
    for name, location, source in zip(SIDES, locations, (sources[0], sources[-1]), strict=True):
        is_table = location and source.form == "table"
        table = TABLE_PREFIX + str(location).removeprefix(TABLE_PREFIX)
        inputs[name] = table if is_table else absolute(location)
        inputs[f"{name}_stamp"] = source.stamp
    return inputs


def with_origin(run: Run, report: Mapping[str, Any], inputs: Mapping[str, Any]) -> dict[str, Any]:
    space = run.space
    if space.resumed:
        run.progress.say(f"Took {len(space.resumed)} finished steps from an earlier run.")
    origin = {"report_version": REPORT_VERSION, "written_by": __version__, "inputs": inputs}
    return {**origin, **report, "resumed": space.resumed}


def finish(run: Run, staging: str, report: dict[str, Any], page: str) -> None:
    system = filesystem(run.space.spark, staging)
    with writing(staging):
        system.write_bytes(join(staging, "report.html"), page.encode())
        text = json.dumps(_finite(report), indent=1, ensure_ascii=False)
        system.write_bytes(join(staging, "report.json"), text.encode())
    if run.settings.work_dir:
        run.space.remove()


def _finite(value: Any) -> Any:
    """JSON has no infinity, which λ_cut and T are when the information runs out."""
    if isinstance(value, dict):
        return {key: _finite(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(one) for one in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
