"""See whether a result folder is finished, which needs no JVM for local files, and open it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetann_spark.engine.session import is_submitted, start_session
from hetann_spark.engine.warm_up import importing, warm_up
from hetann_spark.errors import InputError, OutputError, SettingsError
from hetann_spark.files.address import plain
from hetann_spark.files.base import join
from hetann_spark.files.locations import TABLE_PREFIX, Location, locate, needs_spark
from hetann_spark.files.resolve import filesystem, is_local
from hetann_spark.pipelines.options import early_settings, final_settings
from hetann_spark.settings.commands import LANGUAGE_SETTINGS, READING_SETTINGS, require_sentences
from hetann_spark.settings.declared import RUNNING, Settings
from hetann_spark.store.addition import Addition
from hetann_spark.store.finished import read_report
from hetann_spark.store.run_folder import RunFolder

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

CORPUS = "corpus"  # how the role of an input of clean begins

_BRIEF_BYTES = 500_000_000
_PATH_SETTINGS = ("known_pairs", "dictionary", "model", "start_from", "left_urls", "right_urls")
_TABLE_ROLES = ("left", "right", "known_pairs", "dictionary", "pairs", CORPUS)


@dataclass(frozen=True)
class Target:
    """A result folder, with the inputs and the settings that are to fill it."""

    folder: RunFolder
    settings: Settings
    is_finished: bool  # by an earlier run of the same
    _spark: SparkSession | None
    _is_brief: bool

    @contextmanager
    def filling(self, may_be_brief: bool = True) -> Iterator[SparkSession]:
        """Stage the result within this, and it is published at the end."""
        with self.folder:
            with importing("hetann_spark.core.learning.fitted"):
                is_brief = self._is_brief and may_be_brief
                spark = self._spark or start_session(self.settings.master, is_brief)
            warm_up(spark)
            yield spark
            self.folder.publish()

    def confirmed_report(self) -> dict[str, Any]:
        """Of the finished folder."""
        report, _ = read_report(self._spark, self.folder.out)
        if self.settings.run_id:
            self.folder.confirm(self.settings.run_id)
        return report


def open_target(
    sides: dict[str, str],
    out: str,
    given: Mapping[str, Any],
    check: Callable[[Settings], None],
    kind: type[RunFolder] = RunFolder,
    method: str = "",
) -> Target:
    """`check` refuses settings that do not suit the command.

    A result that another `method` made does not count as finished.
    """
    settings = early_settings(given)
    names = sides | {role: name for role in _PATH_SETTINGS if (name := getattr(settings, role))}
    names |= {f"exclude {at}": name for at, name in enumerate(settings.exclude, 1)}
    spark = session_if_needed(settings, out, *names.values())
    forms = dict(zip(("left", "right"), settings.input_formats, strict=True))
    forms |= {role: settings.input_format for role in names if role.startswith(CORPUS)}
    inputs = {role: locate(spark, name, forms.get(role)) for role, name in names.items()}
    settings = final_settings(spark, given)
    check(settings)
    is_brief = sum(file.size for one in inputs.values() for file in one.files) < _BRIEF_BYTES
    identity = [_identity(spark, role, one, settings) for role, one in inputs.items()]
    identity += [_files_of(settings.encoder)] if settings.encoder else []
    text = json.dumps([identity, _result_settings(settings)]) + method
    paths = [path for one in inputs.values() for path in one.paths]
    fingerprint = hashlib.sha256(text.encode()).hexdigest()
    folder = kind(spark, out, fingerprint, paths, settings.overwrite, _versions(spark, inputs))
    for one in (one for own in inputs.values() for one in own.each):
        if one.would_match(folder.out):
            raise OutputError(
                f"{out} fits the input {one.name}, and would be read as a part of it. "
                "Give -o another folder."
            )
    _check_index(spark, settings.index, inputs, folder.out)
    return Target(folder, settings, folder.is_finished(), spark, is_brief)


def open_target_of_match(
    match: str, out: str, given: Mapping[str, Any]
) -> tuple[Target, dict[str, Any]]:
    """For the sentences of a finished match, whose report comes too. `out` may be its folder."""
    spark = session_if_needed(early_settings(given), match, out)
    (own := Addition(spark, match, "", [], False)).settle()
    report, earlier = read_report(spark, match)
    if "matches" not in report:
        raise InputError(f"{match} is no result of `hetann match`, so it has no pairs to align.")
    names = {side: name for side in ("left", "right") if (name := report["inputs"][side])}
    for name in names.values():
        try:
            locate(spark or session_if_needed(early_settings(given), out, name), name)
        except InputError as error:
            raise InputError(
                f"{error} It is an input of the match. Put it back, or name both sides anew: "
                f"hetann align LEFT RIGHT --pairs {match} -o OTHER"
            ) from error

    reading = {name: getattr(earlier, name) for name in (*READING_SETTINGS, *LANGUAGE_SETTINGS)}
    given = {k: v for k, v in reading.items() if v != getattr(Settings, k)} | dict(given)
    names |= {"matches": join(match, report.get("result", "matches"))}
    is_in_place = plain(filesystem(spark, out).absolute(out)) == plain(own.out)
    kind = Addition if is_in_place else RunFolder
    return open_target(names, out, given, require_sentences, kind), report


def session_if_needed(settings: Settings, out: str, *inputs: str) -> SparkSession | None:
    """None if all these paths can be looked at without one."""
    # On a cluster even a plain path may mean its default file system.
    is_here = not is_submitted() and (settings.master or "local").startswith("local")
    is_here = is_here and is_local(None, out) and not any(map(needs_spark, inputs))
    is_here = is_here and "table" not in settings.input_formats
    return None if is_here else start_session(settings.master)


def _versions(spark: SparkSession | None, inputs: Mapping[str, Location]) -> str:
    digest = hashlib.sha256()
    for files in (one.files for one in inputs.values() if one.files):
        digest.update(" ".join(map(filesystem(spark, files[0].path).version, files)).encode())
    return digest.hexdigest()


def _check_index(
    spark: SparkSession | None, index: str | None, inputs: Mapping[str, Location], out: str
) -> None:
    if not index or not (spark or is_local(None, index)):
        return
    path = filesystem(spark, index).absolute(index)
    each = [one for own in inputs.values() for one in own.each]
    folders = {one.root: one.name for one in each if one.is_folder}
    folders[plain(out)] = out
    globs = [(path, one.name) for one in each if one.would_match(path)]
    for folder, name in (*folders.items(), *globs):
        if join(path, "").startswith(join(folder, "")):
            raise SettingsError(f"The index {index} is inside {name}. Give it a folder of its own.")


def _identity(spark: SparkSession | None, role: str, location: Location, settings: Settings) -> Any:
    """Only its rows tell a table, since a view can change while its files stay."""
    if spark is None or location.table is None or not role.startswith(_TABLE_ROLES):
        return location.files
    from hetann_spark.pipelines.inputs import table_digest

    return table_digest(spark, role, TABLE_PREFIX + location.table, settings)


def _files_of(encoder: str) -> list[tuple[str, int, int]]:
    """Those of its folder, if it is one. Another model may have taken its place there."""
    found = (
        (str(one), one.stat()) for one in Path(encoder).expanduser().rglob("*") if one.is_file()
    )
    return sorted((name, stat.st_size, stat.st_mtime_ns) for name, stat in found)


def _result_settings(settings: Settings) -> dict[str, Any]:
    """Those that differ from their defaults, so that a new setting changes no old fingerprint."""
    differing = {
        one.name: getattr(settings, one.name)
        for one in fields(settings)
        if one.metadata["group"] != RUNNING
        and one.name not in ("overwrite", "master", "run_id")
        and getattr(settings, one.name) != one.default
        and (one.name not in _PATH_SETTINGS)
    }
    differing |= {name: True for name in _PATH_SETTINGS if getattr(settings, name)}
    return differing | ({"sentences": settings.of_sentences} if settings.sentences else {})
