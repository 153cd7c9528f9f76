"""The work of `hetann align`, from the inputs to a staged result."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.cli.inputs import changed_since, open_sides
from hetann_spark.cli.staging import (
    finish,
    removed_if_refused,
    stage_sentences,
    stage_skipped,
    with_origin,
    workspace_of,
)
from hetann_spark.console.progress import Progress
from hetann_spark.engine.checkpoints import Workspace
from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name, join
from hetann_spark.files.locations import locate
from hetann_spark.files.resolve import filesystem
from hetann_spark.pipelines.sentences import Alignment, align_sentences, jobs_of
from hetann_spark.readers.bad_rows import is_passed_over
from hetann_spark.readers.columns import ID, INTEGER_IDS, SIDES
from hetann_spark.readers.pairs import read_pairs
from hetann_spark.readers.registry import FILES, LINES
from hetann_spark.readers.sources import Source
from hetann_spark.report.page import render_alignment, with_sentences
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.encoder.texts import Encoding
from hetann_spark.stages.sentences.pairs import TextSide, stored_sides
from hetann_spark.store import migrate
from hetann_spark.store.addition import Addition
from hetann_spark.store.model_store import load_model
from hetann_spark.store.results import read_languages, read_matches
from hetann_spark.store.run_folder import MANIFEST, RunFolder
from hetann_spark.store.writers import IDS, MATCHES


def align_given(
    spark: SparkSession,
    names: tuple[str, str],
    pairs: str | None,
    folder: RunFolder,
    settings: Settings,
) -> dict[str, Any]:
    """Without `pairs`, each side is one document."""
    progress, space = Progress(settings.quiet, True), workspace_of(spark, folder, settings)
    encoding = Encoding.if_named(space, settings, progress)
    with removed_if_refused(space):
        with progress.stage("read", "Reading and checking the input"):
            sources = open_sides(spark, *names, settings)
            if not pairs:
                left, right = (FILES.name if s.form == LINES.name else s.form for s in sources)
                whole = replace(settings, input_format=left, right_input_format=right)
                sources = open_sides(spark, *names, whole)
            listed = _listed_pairs(spark, pairs, settings) if pairs else None
            sides = _stored(space, sources, settings, progress)
        jobs = jobs_of(listed or _only_pair(sides), sides[0], lambda _: sides[1], settings)
        found = align_sentences(space, jobs, {}, settings, progress, encoding)
    stage_skipped([one.skipped for one in sides], folder.staging)
    if count := sum(one.skipped.count() for one in sides if one.skipped):
        progress.warn(f"{count:,} rows are not used; skipped.tsv lists them.")
    return _on_its_own(space, folder, found, names, sources, settings, progress)


def align_result(
    spark: SparkSession, match: str, report: dict[str, Any], folder: RunFolder, settings: Settings
) -> dict[str, Any]:
    """`report` is the match's. `folder` is that of the match itself, or another."""
    progress, names = Progress(settings.quiet, True), [report["inputs"][side] for side in SIDES]
    sources = open_sides(spark, names[0], names[1], settings)
    if change := changed_since(report, sources):
        progress.warn(f"{change} Its ids may now be those of other texts than the matched ones.")
    space = workspace_of(spark, folder, settings)
    encoding = Encoding.if_named(space, settings, progress)
    with removed_if_refused(space):
        with progress.stage("read", "Reading the input"):
            if change or not _is_plain(report, sources):
                sides = _stored(space, sources, settings, progress)
            else:
                sides = [
                    TextSide(s.rows.where(~is_passed_over()), s.rows.schema[ID].dataType)
                    for s in sources
                ]
            models, _ = load_model(spark, match)
        pairs = read_languages(spark, match)
        jobs = jobs_of(pairs, sides[0], lambda _: sides[-1], settings, list(models))
        found = align_sentences(space, jobs, models, settings, progress, encoding)
    if not isinstance(folder, Addition):
        return _on_its_own(space, folder, found, names, sources, settings, progress)
    report["sentences"] = stage_sentences(found, folder.staging, settings, progress)
    report["sentences"]["warnings"] = progress.warnings
    report["stage_seconds"] |= {k: v for k, v in progress.seconds.items() if k != "read"}
    system, path = filesystem(spark, match), join(match, "report.html")
    page = system.read_bytes(path).decode() if system.exists(path) else render_alignment(report)
    page = with_sentences(migrate.page(page), report["sentences"], found.shown)
    finish(space, folder.staging, report, page, settings)
    return report


def _is_plain(report: Mapping[str, Any], sources: Sequence[Source]) -> bool:
    """Whether the match has shown that the rows need no check, and will be read only once."""
    skipped = sum(report["documents"][f"{side}_skipped"] for side in SIDES)
    return not (skipped or report.get("languages")) and all(
        report["inputs"].get(f"{side}_stamp") and not one.rows.schema[ID].metadata.get(INTEGER_IDS)
        for side, one in zip(SIDES, sources, strict=True)
    )


def _on_its_own(
    space: Workspace,
    folder: RunFolder,
    found: Alignment,
    names: Sequence[str | None],
    sources: Sequence[Source],
    settings: Settings,
    progress: Progress,
) -> dict[str, Any]:
    figures = stage_sentences(found, folder.staging, settings, progress)
    report = {"result": figures["files"][0], "sentences": figures, "settings": asdict(settings)}
    report |= {"stage_seconds": progress.seconds, "warnings": progress.warnings}
    report = with_origin(report, space, names, sources, settings, progress)
    page = with_sentences(render_alignment(report), figures, found.shown)
    finish(space, folder.staging, report, page, settings)
    return report


def _stored(
    space: Workspace, sources: Sequence[Source], settings: Settings, progress: Progress
) -> list[TextSide]:
    for note in (note for one in sources for note in one.notes):
        progress.warn(note)
    return stored_sides(space, [one.rows for one in sources], settings)


def _listed_pairs(spark: SparkSession, name: str, settings: Settings) -> DataFrame:
    """Those of a match, in its folder or named by it, are read as they were written."""
    if _is_of_a_match(spark, name):
        pairs = read_matches(spark, name).select(*IDS)
    else:
        pairs = read_pairs(spark, name, what="pairs", encoding=settings.encoding).toDF(*IDS)
    if not pairs.take(1):
        raise InputError(f"{name} holds no pair. Each row must have a left and a right id.")
    return pairs


def _is_of_a_match(spark: SparkSession, name: str) -> bool:
    if locate(spark, name).table:
        return False
    system = filesystem(spark, name)
    path = system.absolute(name)
    folder = path.rpartition("/")[0] if base_name(path).partition(".")[0] == MATCHES else path
    return system.is_dir(folder) and system.exists(join(folder, MANIFEST))


def _only_pair(sides: Sequence[TextSide]) -> DataFrame:
    for name, side in zip(SIDES, sides, strict=True):
        if (count := side.rows.count()) != 1:
            raise InputError(
                f"The {name} side has {count:,} documents. Name the pairs with --pairs, or find "
                "them with `hetann match LEFT RIGHT -o OUT --sentences`."
            )
    left, right = (
        one.rows.select(F.col(ID).alias(key)) for one, key in zip(sides, IDS, strict=True)
    )
    return left.crossJoin(right)
