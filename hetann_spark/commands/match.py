"""`hetann match`: see whether OUT is finished, which needs no JVM for local files, else run."""

import hashlib
import json
from dataclasses import fields
from typing import Any

from hetann_spark.io.files import filesystem, is_local, join
from hetann_spark.io.locations import list_inputs, needs_spark
from hetann_spark.io.run_folder import RunFolder
from hetann_spark.session import is_submitted, start_session
from hetann_spark.settings import RUNNING, Settings
from hetann_spark.stages.worker import warm_up

_BRIEF_BYTES = 50_000_000
_PATH_SETTINGS = ("known_pairs", "dictionary", "model", "left_urls", "right_urls")


def run_match(left: str, right: str, out: str, settings: Settings) -> None:
    inputs = [left, right, *filter(None, (getattr(settings, name) for name in _PATH_SETTINGS))]
    # On a cluster even a plain path may mean its default file system.
    is_here = not is_submitted() and (settings.master or "local").startswith("local")
    is_here = is_here and is_local(None, out) and not any(map(needs_spark, inputs))
    is_here = is_here and "table" not in (settings.input_format, settings.right_input_format)
    spark = None if is_here else start_session(settings.master)
    files = [list_inputs(spark, location) for location in inputs]
    is_brief = sum(file.size for listed in files for file in listed) < _BRIEF_BYTES
    identity: list[Any] = [files, _result_settings(settings)]
    if not all(files):  # a view or a table without files can only be known by its rows
        from hetann_spark.commands.inputs import digests

        spark = spark or start_session(settings.master, is_brief)
        identity.append(digests(spark, left, right, settings))
    fingerprint = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
    paths = [file.path for listed in files for file in listed]
    folder = RunFolder(spark, out, fingerprint, paths, settings.overwrite)
    if folder.is_finished():
        report = json.loads(filesystem(spark, out).read_bytes(join(folder.out, "report.json")))
        print(f"{out} is finished already, from the same input and settings.")
    else:
        with folder:
            spark = spark or start_session(settings.master, is_brief)
            from hetann_spark.commands.job import run_job

            warm_up(spark)
            report = run_job(spark, left, right, folder, settings)
            folder.publish()
    print(_summary(report, out))


def _result_settings(settings: Settings) -> dict[str, Any]:
    """Those that differ from their defaults, so that a new setting changes no old fingerprint."""
    return {
        one.name: getattr(settings, one.name)
        for one in fields(settings)
        if one.metadata["group"] != RUNNING
        and one.name not in ("overwrite", "master")
        and getattr(settings, one.name) != one.default
        and (one.name not in _PATH_SETTINGS)
    } | {name: True for name in _PATH_SETTINGS if getattr(settings, name)}


def _summary(report: dict[str, Any], out: str) -> str:
    documents, recall = report["documents"], report["estimated_recall"]
    lines = [
        f"Matched {report['matches']:,} pairs among {documents['left']:,} left and "
        f"{documents['right']:,} right documents.",
        f"{report['tries']} tries made {report['comparisons']:,} comparisons"
        + ("." if recall is None else f", with an estimated recall of {recall:.1%}."),
    ]
    if below := report["selected"] - report["matches"]:
        cut = report["settings"]["min_probability"]
        lines.append(f"{below:,} more selected pairs are under --min-probability {cut}.")
    if skipped := documents["left_skipped"] + documents["right_skipped"]:
        lines.append(f"{skipped:,} bad rows were skipped; {join(out, 'skipped.tsv')} lists them.")
    lines.append(f"Result: {join(out, report['result'])}  Report: {join(out, 'report.html')}")
    return "\n".join(lines)
