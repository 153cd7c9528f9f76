"""Write the links of sentences in any format, together or for each pair of languages."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hetann_spark.engine.shuffle import stacked
from hetann_spark.files.base import FileSystem, join, writing
from hetann_spark.files.cells import Prose, csv_line, tsv_line
from hetann_spark.files.resolve import filesystem, literal_path, spark_path
from hetann_spark.readers.columns import quoted
from hetann_spark.store import huggingface
from hetann_spark.store.sentence_lines import NUMBERS as NUMBERS
from hetann_spark.store.sentence_lines import TEXTS as TEXTS
from hetann_spark.store.sentence_lines import (
    TMX_FOOT,
    json_line,
    moses_lines,
    of_language,
    tmx_head,
    tmx_unit,
)
from hetann_spark.store.sentence_lines import Codes as Codes
from hetann_spark.store.text_files import (
    FILE,
    LineFormat,
    by_file,
    folder_of,
    in_parts,
    parts_in,
    spelt_by_file,
    write_files,
)
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS, printable, write_rows

SENTENCES = "sentences"


def link_order(links: DataFrame) -> list[Column]:
    """That of the texts, for each language."""
    first = [F.col(RIGHT_LANGUAGE)] * (RIGHT_LANGUAGE in links.columns)
    return [*first, *map(F.col, IDS), F.col(NUMBERS[0])[0]]


def write_sentences(
    links: DataFrame, folder: str, format: str, codes: Codes, per_language: bool = False
) -> list[str]:
    """Returns the names of what it wrote. Moses and Hugging Face always keep languages apart."""
    # Parquet has no type for a column of nothing but nulls.
    untyped = (one.name for one in links.schema if one.dataType.typeName() == "void")
    links = links.withColumns({name: F.lit(None).cast("string") for name in untyped})
    if format == "huggingface":
        _write_dataset(huggingface.loadable(links), join(folder, SENTENCES), codes)
        return [SENTENCES]
    if format == "parquet" and not per_language:
        in_order = links.orderBy(*link_order(links))
        return [write_rows(in_order, link_order(links), folder, SENTENCES, format)]
    pairs = _pairs(codes)
    is_apart = per_language or format == "moses"
    stems = [f"{SENTENCES}.{pair}" for pair in pairs] if is_apart else [SENTENCES]
    if format == "parquet":
        _write_folders(links, [join(folder, stem) for stem in stems], codes)
        return stems
    names = [f"{stem}.{format}" for stem in stems]
    if format == "moses":
        names = [f"{SENTENCES}.{pair}.{end}" for pair in pairs for end in (*pairs[pair], "ids")]
    group = _number(codes) if is_apart else F.lit(0)
    _write_text(links, [join(folder, name) for name in names], format, codes, group)
    return names


def _pairs(codes: Codes) -> dict[str, tuple[str, str]]:
    """For each language a name such as `en-de`, and its two parts. No two names are the same."""
    pairs: dict[str, tuple[str, str]] = {}
    for number, (left, right) in enumerate(codes.values(), 1):
        if len({left, right, "ids"}) < 3 or f"{left}-{right}" in pairs:
            left, right = "left", "right" + str(number) * (len(codes) > 1)
        pairs[f"{left}-{right}"] = left, right
    return pairs


def _number(codes: Codes) -> Column:
    return of_language({language: number for number, language in enumerate(codes)})


def _in_order(links: DataFrame, group: Column) -> DataFrame:
    """`FILE` and the links' own columns, for one file a group."""
    rows = by_file(links, link_order(links), group, [[*map(quoted, links.columns)]])
    return rows.toDF(FILE, *links.columns)


def _write_text(
    links: DataFrame, paths: list[str], format: str, codes: Codes, group: Column
) -> None:
    if format == "moses":
        files = [[line] for line in moses_lines(links)]
        write_files(by_file(links, link_order(links), group, files), paths)
        return
    rows = _in_order(links, group)
    if format == "tmx":
        write_files(rows.select(FILE, tmx_unit(links, codes)), paths, tmx_head(codes), TMX_FOOT)
    elif format == "jsonl":
        write_files(rows.select(FILE, json_line(links)), paths)
    else:
        line = csv_line if format == "csv" else tsv_line
        rows = rows.select(FILE, *(printable(one, format) for one in links.schema))
        lines = spelt_by_file(rows, partial(_table_line, line, links.columns))
        write_files(lines, paths, line(links.columns))


def _table_line(line: LineFormat, names: Sequence[str], values: Sequence[Any]) -> str:
    both = zip(names, values, strict=True)
    return line(
        [Prose(one) if isinstance(one, str) and name not in IDS else one for name, one in both]
    )


@contextmanager
def _parquet_parts(
    links: DataFrame, path: str, codes: Codes
) -> Iterator[tuple[FileSystem, list[str]]]:
    """A folder for each language, beside `path`. That of a language without links is missing."""
    rows = _in_order(links, _number(codes))
    with in_parts(rows, path, "parquet", is_by_file=True) as (system, folder):
        yield system, [folder_of(folder, number) for number in range(len(codes))]


def _write_folders(links: DataFrame, paths: list[str], codes: Codes) -> None:
    with _parquet_parts(links, paths[0], codes) as (system, folders):
        for folder, path in zip(folders, paths, strict=True):
            if not system.exists(folder):
                _write_parquet(links.limit(0), folder)
            system.delete(path)
            system.rename(folder, path)


def _write_dataset(links: DataFrame, path: str, codes: Codes) -> None:
    """Each language has a schema of its own, so each is copied from one sorted write."""
    spark, pairs, new = links.sparkSession, _pairs(codes), f"{path}.new"
    system, reader, sizes = filesystem(spark, path), spark.read.schema(links.schema), {}
    with writing(path):
        try:
            system.delete(new)
            with _parquet_parts(links, path, codes) as (_, folders):
                for name, folder in zip(pairs, folders, strict=True):
                    # One scan of several files would take them in the order of their sizes.
                    parts = [
                        reader.parquet(literal_path(spark, one)) for one in parts_in(system, folder)
                    ]
                    rows = stacked(parts) if parts else links.limit(0)
                    _write_parquet(huggingface.with_translation(rows, pairs[name]), join(new, name))
                    sizes[name] = sum(file.size for file in system.list_files(folder))
            # `datasets` refuses a config without rows.
            filled = sorted(filter(sizes.get, pairs), key=lambda name: -sizes[name]) or pairs
            languages = [code for both in codes.values() for code in both]
            card = huggingface.card(links.schema, {one: pairs[one] for one in filled}, languages)
            system.write_bytes(join(new, "README.md"), card.encode())
            system.delete(path)
            system.rename(new, path)
        finally:
            system.delete(new)


def _write_parquet(rows: DataFrame, path: str) -> None:
    rows.write.parquet(spark_path(rows.sparkSession, path))
