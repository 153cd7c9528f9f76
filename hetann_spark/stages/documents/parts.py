"""Turn a table of documents into parts: a few megabytes of rows each, with their tokens."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.core.arrays.hashing import hash_strings
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.duplicates.junk import for_scoring
from hetann_spark.core.duplicates.texts import whole_texts
from hetann_spark.core.features.dense import looks_dense
from hetann_spark.core.features.documents import split_by
from hetann_spark.core.features.parts import ROW, Part, bags_and_beginnings
from hetann_spark.engine import shuffle
from hetann_spark.engine.messages import Kind, Message
from hetann_spark.engine.shuffle import Messages, Out
from hetann_spark.readers.bad_rows import is_integer, is_passed_over, reason, row_hash
from hetann_spark.readers.columns import (
    FILE,
    GROUP,
    ID,
    INTEGER_IDS,
    LANGUAGE,
    LINKS,
    PLACE,
    PROBLEM,
    content_names,
)
from hetann_spark.readers.languages.codes import spellings
from hetann_spark.readers.tables.parquet_lists import with_lists
from hetann_spark.settings.declared import Settings

NO_LANGUAGE, BROKEN = "", " "  # a broken row has no language to go by
MOST_LANGUAGES = 1000

ROWS: Kind[int] = Kind("note")  # how many rows a part was made of
_PART = "part "  # and the language
_CHUNK_BYTES = 8 << 20


class Held(Enum):
    """What the parts hold of each document."""

    IDS = auto()
    TOKENS = auto()  # too
    TEXTS = auto()  # too


@dataclass(frozen=True)
class Parts:
    """Some of the messages may be an index's, and hold files that have changed since."""

    messages: Messages[Part]
    rows: int  # at most
    stale: Mapping[int, Array] = field(default_factory=dict)  # those files, by address

    @staticmethod
    def of(stored: Messages[object], address: int, notes: Sequence[Message[int]]) -> "Parts":
        own = stored.frame.where(F.col("kind").startswith(_PART) & (F.col("address") == address))
        return Parts(Messages(own), sum(note.content for note in notes if note.address == address))

    def with_labels(self, labels: Sequence[str]) -> "Parts":
        return replace(self, messages=self.messages.only(*map(_kind, labels)))

    def transform(
        self, answer: Callable[[Iterator[Part]], Iterable[Message[Out]]]
    ) -> Messages[Out]:
        stale = self.stale
        return shuffle.transform(self.messages, lambda own: answer(_current(stale, own)))

    def to_rows(self, answer: Callable[[Part], pa.RecordBatch], schema: StructType) -> DataFrame:
        stale = self.stale
        return shuffle.to_rows(self.messages, lambda own: map(answer, _current(stale, own)), schema)


def read_parts(
    rows: DataFrame,
    address: int,
    settings: Settings,
    held: Held,
    tasks: int = 0,
    with_files: bool = False,
) -> Messages[Part | int]:
    """The parts, and the `ROWS` of each. With `tasks`, so many share the work."""
    content = {name: F.col(name) for name in content_names(rows)}
    if held is Held.IDS:
        content, tasks = {"content_0": F.lit("").alias("content_0")}, 0
    columns = [F.col(name) for name in (ID, GROUP, LINKS) if name in rows.columns]
    columns += [F.col(FILE)] * with_files
    if LANGUAGE in rows.columns or LINKS in rows.columns:  # the latter go with pages
        named = F.coalesce(*{LANGUAGE} & {*rows.columns}, F.lit(NO_LANGUAGE))
        # Rows that are passed over go by their reason in place of a language, and so are counted.
        label = F.when(F.col(PROBLEM).isNull(), named).when(is_passed_over(), F.col(PROBLEM))
        columns.append(label.otherwise(BROKEN).alias(LANGUAGE))
        if settings.right_language:  # the others are only counted
            codes = map(spellings, (str(settings.left_language), *settings.right_language))
            is_wanted = F.arrays_overlap(
                F.split(named, "[-_>]"), F.lit(sorted(set().union(*codes)))
            )
            content = {name: F.when(is_wanted, one).alias(name) for name, one in content.items()}
    if rows.schema[ID].metadata.get(INTEGER_IDS):
        columns.append(is_integer().alias("is_integer"))
    lists = rows.schema[PLACE].metadata["column"] if PLACE in rows.columns and not tasks else None
    if lists:
        rows, content = rows.withColumn("content_0", F.lit("")), {PLACE: F.col(f"{PLACE}.*")}
    judged = rows.select(
        *columns,
        *content.values(),
        reason(rows).isNull().alias("is_good"),
        F.xxhash64(F.col(ID).cast("string")).alias("id_hash"),
        *[row_hash(rows).alias("hash")] * (not lists),
    )
    if tasks:
        judged = judged.repartition(tasks, "id_hash")
    make = partial(_part, settings, held is Held.TEXTS)
    return shuffle.from_rows(judged, partial(_read, address, make, lists))


def file_hashes(names: pa.Array) -> Array:
    encoded = pc.dictionary_encode(names)
    return hash_strings(encoded.dictionary.cast(pa.large_string()))[encoded.indices.to_numpy()]


def _kind(language: str) -> Kind[Part]:
    return Kind(_PART + language)


def _current(stale: Mapping[int, Array], messages: Iterator[Message[Part]]) -> Iterator[Part]:
    return (part.without_files(stale[at]) if at in stale else part for at, _, part in messages)


def _read(
    address: int,
    make: Callable[[str, pa.Table], Part],
    lists: str | None,
    batches: Iterator[pa.RecordBatch],
) -> Iterator[Message[Part | int]]:
    size = _CHUNK_BYTES * (4 if lists else 1)  # each part repeats the common features
    for chunk in _chunks(with_lists(batches, lists) if lists else batches, size):
        yield ROWS.to(address, len(chunk))
        for language, own in _by_language(chunk):
            yield _kind(language).to(address, make(language, own))


def _by_language(chunk: pa.Table) -> Iterable[tuple[str, pa.Table]]:
    if LANGUAGE not in chunk.column_names:
        return [(NO_LANGUAGE, chunk)]
    encoded = pc.dictionary_encode(chunk[LANGUAGE].combine_chunks())
    # With more, the run is refused, and needs only so many to see that.
    languages = encoded.dictionary.to_pylist()[: MOST_LANGUAGES + 3]
    each = split_by(encoded.indices.to_numpy(), len(encoded.dictionary))
    return zip(languages, map(chunk.take, each), strict=False)


def _part(settings: Settings, with_texts: bool, language: str, chunk: pa.Table) -> Part:
    content, texts = settings.content, None
    rows, is_good = np.zeros(len(chunk), ROW), chunk["is_good"].to_numpy()
    for name, column in (("id", "id_hash"), ("hash", "hash"), ("is_integer", "is_integer")):
        rows[name] = chunk[column].to_numpy() if column in chunk.column_names else 0
    if FILE in chunk.column_names:
        rows["file"] = file_hashes(chunk[FILE].combine_chunks())
    chunk = chunk if is_good.all() else chunk.filter(is_good)
    columns = [chunk[n].combine_chunks() for n in chunk.column_names if n.startswith("content_")]
    if with_texts:
        texts = whole_texts(
            columns, len(settings.right_text_column) in (0, len(settings.text_column))
        )
        columns = [for_scoring(texts)]
    bags, beginnings = bags_and_beginnings(
        columns, content, settings.categorical_columns, settings.features_version
    )
    if "hash" not in chunk.column_names:  # Spark has not seen the content
        rows["hash"][is_good] = rows["id"][is_good] ^ bags.fingerprints().view(np.int64)
    groups = chunk[GROUP].combine_chunks() if GROUP in chunk.column_names else pa.nulls(len(chunk))
    ids = pa.concat_arrays([chunk[ID].combine_chunks()])  # a slice would keep its whole batch
    is_dense = content == "features" and looks_dense(columns[0])
    good, bad = rows[is_good], rows[~is_good]
    links = chunk[LINKS].combine_chunks() if LINKS in chunk.column_names else None
    links = pa.concat_arrays([links]) if links and links.null_count < len(links) else None
    return Part(language, good, bags, ids, groups, beginnings, bad, is_dense, texts, links)


def _chunks(batches: Iterator[pa.RecordBatch], wanted: int) -> Iterator[pa.Table]:
    """Tables of about one size, whatever the size of Spark's batches."""
    waiting, size = [], 0
    for batch in batches:
        step = max(len(batch) * wanted // max(batch.nbytes, 1), 1)
        for start in range(0, len(batch), step):
            waiting.append(batch.slice(start, step))
            size += waiting[-1].nbytes
            if size >= wanted * 0.9:
                yield pa.Table.from_batches(waiting)
                waiting, size = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)
