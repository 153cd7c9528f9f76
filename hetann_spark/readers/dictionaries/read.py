"""Recognise a dictionary by its content, and bring its entries to the driver."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from hetann_spark.errors import InputError
from hetann_spark.files.base import base_name
from hetann_spark.files.locations import locate, some_of
from hetann_spark.files.resolve import filesystem
from hetann_spark.readers.dictionaries import cedict, dictd, hunalign, tei
from hetann_spark.readers.dictionaries.archives import unpacked
from hetann_spark.readers.pairs import Columns, collect_pairs, read_pairs
from hetann_spark.readers.sources import input_files
from hetann_spark.readers.stored.input_file import InputFile

MOST_ENTRIES = 1_000_000

Entries = Iterator[tuple[str, str]]  # a semicolon stands between senses


def read_dictionary(spark: SparkSession | None, name: str, encoding: str | None = None) -> Columns:
    """A table of two columns needs `spark`, and so does a remote file.

    An entry in which no translation was found has an empty one.
    """
    location = locate(spark, name)
    stored = [] if location.table else input_files(spark, location, encoding)
    if location.is_single_file and stored and _is_dictd(stored[0]):
        stored = _with_namesakes(spark, stored[0])
    files = [member for file in stored for member in unpacked(file) if member.size]
    if readers := [found for file in files if (found := _entries(file, files)) is not None]:
        rows = list(islice(chain(*readers), MOST_ENTRIES))
        if not any(map(all, rows)):
            raise InputError(f"{name} has no entry with a translation.")
        left, right = (pa.array([row[at] for row in rows], pa.string()) for at in (0, 1))
        return left, right
    if members := [base_name(file.path) for file in files if file.system is None]:
        raise InputError(
            f"{name} holds {some_of(members, 5)}. None is CC-CEDICT, FreeDict or hunalign's "
            "format. For a file of two columns, unpack it first."
        )
    assert spark
    return frame_entries(read_pairs(spark, name, what="dictionary", encoding=encoding))


def frame_entries(pairs: DataFrame) -> Columns:
    return collect_pairs(pairs, MOST_ENTRIES)


def _entries(file: InputFile, files: list[InputFile]) -> Entries | None:
    if _is_dictd(file):
        both = [one for one in files if _stem(one.path) == _stem(file.path)]
        index, body = (list(filter(fits, both)) for fits in (dictd.is_index, dictd.is_body))
        if not index or not body:
            raise InputError(
                f"{file.path} is half of a dictd dictionary. Put its .index and its .dict.dz "
                "side by side."
            )
        return dictd.entries(index[0], body[0]) if file is index[0] else None
    if not _is_text(file):
        return None
    if tei.fits(file):
        return tei.entries(file)
    return next((one.entries(file) for one in (cedict, hunalign) if _fits(one.ENTRY, file)), None)


def _is_text(file: InputFile) -> bool:
    return b"\0" not in file.head[:2000] or file.head.startswith((b"\xff\xfe", b"\xfe\xff"))


def _is_dictd(file: InputFile) -> bool:
    return _is_text(file) and (dictd.is_body(file) or dictd.is_index(file))


def _fits(entry: re.Pattern[str], file: InputFile) -> bool:
    lines = [line for line in file.head_lines[:1000] if line.strip() and line[0] != "#"]
    return 2 * sum(bool(entry.match(line)) for line in lines) > len(lines)


def _stem(path: str) -> str:
    return dictd.SUFFIX.sub("", path)


def _with_namesakes(spark: SparkSession | None, file: InputFile) -> list[InputFile]:
    system = filesystem(spark, file.path)
    paths = {file.path, *(_stem(file.path) + one for one in (".index", ".dict.dz", ".dict"))}
    found = (
        one for path in sorted(paths) if system.exists(path) for one in system.list_files(path)
    )
    return [InputFile(one.path, one.size, system, file.declared_encoding) for one in found]
