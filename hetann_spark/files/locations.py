"""From what the user typed (a file, a folder, a glob or a table) to the files behind it."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import dropwhile, takewhile
from typing import TYPE_CHECKING
from urllib.parse import unquote

from hetann_spark.errors import InputError
from hetann_spark.files.address import Address, fixed_folder, is_glob, plain
from hetann_spark.files.base import FileInfo, FileSystem, base_name
from hetann_spark.files.resolve import filesystem, is_local

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

TABLE_PREFIX = "table:"
AND = "\n"  # between several paths that are one input

_HIVE = "Tables of a Hive metastore need the Spark setting spark.sql.catalogImplementation=hive."
_TABLE_NAME = re.compile(r"(\w+|`[^`]+`)(\.(\w+|`[^`]+`)){0,2}")
_FILE_NAME = re.compile(r"(?i).*\.(parquet|jsonl?|ndjson|[ct]sv|txt|lett|xlsx|gz|bz2|xz|zst)")
# What Spark, Hadoop and desktops leave beside data. Other names with `_` in front are data.
_BOOKKEEPING = re.compile(
    r"(^|/)(\.[^/]*|_SUCCESS|_(common_)?metadata|_temporary|_spark_metadata|__MACOSX"
    r"|_(started|committed)_\w+|Thumbs\.db|desktop\.ini)(/|$)"
)
_TABLE_LOG = re.compile(r"(^|/)(_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)")


@dataclass(frozen=True)
class Location:
    """`root` is the folder that relative paths start from. `table` is set for a catalog table."""

    name: str
    files: list[FileInfo]
    root: str = ""
    is_folder: bool = False
    table: str | None = None
    pattern: str = ""  # a glob, made absolute
    parts: Sequence[Location] = ()  # if it has several paths

    @property
    def each(self) -> Sequence[Location]:
        return self.parts or [self]

    @property
    def is_single_file(self) -> bool:
        return not self.root and self.table is None

    @property
    def paths(self) -> list[str]:
        """The folder, if it is one, and the files."""
        folders = [one.root for one in self.each if one.is_folder]
        return folders + [file.path for file in self.files]

    def would_match(self, path: str) -> bool:
        """Whether it is a glob that fits this absolute path, or a folder above it."""
        glob, other = Address.of(self.pattern), Address.of(plain(path))
        wanted, parts = glob.path.split("/"), other.path.split("/")
        is_deep_enough = bool(self.pattern) and len(parts) >= len(wanted)
        return is_deep_enough and glob[:2] == other[:2] and all(map(fnmatchcase, parts, wanted))


def needs_spark(location: str) -> bool:
    """Whether it takes a session to find the input: it is remote, or may be a table."""
    location = os.fspath(location).partition(AND)[0]
    if location.startswith(TABLE_PREFIX) or not is_local(None, location):
        return True
    return _may_be_table(location) and not os.path.exists(location)


def locate(spark: SparkSession | None, location: str, form: str | None = None) -> Location:
    """The files of an input, unread. `spark` may be None unless `needs_spark(location)`."""
    location = os.fspath(location)
    if not location.strip():
        raise InputError("The name of an input is empty. Give a file, folder, glob or table.")
    if AND in location:
        return _together([locate(spark, one, form) for one in location.split(AND)])
    try:
        if form == "table" or location.startswith(TABLE_PREFIX):
            return _table(spark, location.removeprefix(TABLE_PREFIX))
        system = filesystem(spark, location)
        path = system.absolute(location)
        if system.is_dir(path):
            return Location(location, _data_files(system.list_files(path), path), path, True)
        if system.exists(path):  # before globbing: brackets may be part of the name
            if system.is_local and os.path.exists(path) and not os.path.isfile(path):
                raise InputError(f"{location} is a pipe or a device. Save its data to a file.")
            return Location(location, system.list_files(path))
        if is_glob(location) and (matches := system.glob(location)):
            root = system.absolute(fixed_folder(location))
            files = sorted({file for match in matches for file in system.list_files(match)})
            return Location(location, _data_files(files, root), root, pattern=path)
        if spark is not None and _may_be_table(location) and _is_table(spark, location):
            return _table(spark, location)
        raise InputError(_missing(system, location))
    except OSError as error:
        raise InputError(f"Cannot read {location}: {error.strerror or error}.") from error


def _together(parts: list[Location]) -> Location:
    name = f"{parts[0].name} and {len(parts) - 1:,} more"
    folders = [one.root or one.files[0].path.rpartition("/")[0] for one in parts if one.files]
    if any(one.table for one in parts) or len({Address.of(one)[:2] for one in folders}) > 1:
        raise InputError(f"{name} are one input, so they must be files on one file system.")
    shared = takewhile(
        lambda names: len({*names}) == 1, zip(*(one.split("/") for one in folders), strict=False)
    )
    root = "/".join(names[0] for names in shared) or "/"
    return Location(name, sorted({file for one in parts for file in one.files}), root, parts=parts)


def relative_path(path: str, root: str) -> str:
    return path.removeprefix(root).lstrip("/") if root else base_name(path)


def some_of(names: list[str], most: int = 20) -> str:
    """A list for a message."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name[:60]) for name in names[:most]) + rest if names else "nothing"


def _data_files(files: list[FileInfo], root: str) -> list[FileInfo]:
    names = [relative_path(file.path, root) for file in files]
    if any(_TABLE_LOG.search(name) for name in names):
        raise InputError(
            f"{root} holds a Delta, Hudi or Iceberg table, whose files include deleted rows. "
            "Give its name in the catalog instead."
        )
    return [file for file, name in zip(files, names, strict=True) if not _BOOKKEEPING.search(name)]


def _missing(system: FileSystem, location: str) -> str:
    folder = fixed_folder(location.rstrip("/"))
    verdict = f"No file matches {location}" if is_glob(location) else None
    verdict = verdict or f"{location} does not exist"
    hint = ""
    if _may_be_table(location):
        verdict, hint = f"{verdict}, as a path or as a catalog table", f" {_HIVE}"
    if not system.is_dir(folder):
        return f"{verdict}: there is no folder {folder}. Check the path."
    names = [name for name in system.list_names(folder) if not name.startswith(".")]
    return f"{verdict}. Check the name: {system.absolute(folder)} holds {some_of(names)}.{hint}"


def _may_be_table(location: str) -> bool:
    return bool(_TABLE_NAME.fullmatch(location)) and not _FILE_NAME.fullmatch(location)


def _is_table(spark: SparkSession, name: str) -> bool:
    from pyspark.errors import AnalysisException, ParseException

    try:
        return spark.catalog.tableExists(name)
    except (AnalysisException, ParseException):
        return False


def _table(spark: SparkSession | None, name: str) -> Location:
    if spark is None:
        raise InputError(f"It takes a Spark session to find the table {name}.")
    if not _is_table(spark, name):
        tables = [table.name for table in spark.catalog.listTables()]
        raise InputError(
            f"There is no table {name}. The current database has {some_of(tables)}. {_HIVE}"
        )
    paths = {unquote(path) for path in spark.table(name).inputFiles()}
    files = []
    for folder in sorted({path.rpartition("/")[0] for path in paths}):
        system = filesystem(spark, folder)
        names = {base_name(path) for path in paths if path.startswith(folder)}
        files += [file for file in system.list_files(folder) if base_name(file.path) in names]
    root = _table_folder(spark, name)
    return Location(name, sorted(set(files)), root, bool(root), table=name)


def _table_folder(spark: SparkSession, name: str) -> str:
    """Empty for a view, or a table that is not kept in files."""
    rows = spark.sql(f"DESCRIBE TABLE EXTENDED {name}").collect()
    details = dropwhile(lambda row: row[0] != "# Detailed Table Information", rows)
    return next((unquote(row[1]) for row in details if row[0] == "Location"), "")
