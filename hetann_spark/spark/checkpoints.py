"""Where the steps of a run keep their results: Parquet files, never Spark's cache.

Files outlive a lost executor, cut the lineage, work under Spark Connect, and leave the caller's
session as it was. In a run folder they are also the checkpoints from which a killed run resumes.
"""

import atexit
import hashlib
import json
import os
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.io.fs.base import base_name, join, writing
from hetann_spark.io.fs.connect import ConnectFileSystem
from hetann_spark.io.fs.resolve import COMMIT_ONCE, filesystem, is_connect, literal_path, spark_path
from hetann_spark.io.parquet_batches import row_batches
from hetann_spark.spark import message_files, shuffle
from hetann_spark.spark.messages import SCHEMA, Message, opened
from hetann_spark.spark.preflight import is_one_machine, require_java, require_shared
from hetann_spark.spark.serialise import deserialise, serialise

Value = TypeVar("Value")

_PLAIN = COMMIT_ONCE | {"parquet.enable.dictionary": "false"}  # ids and scores hardly repeat
# Rows are megabytes of packed numbers, where Parquet expects millions of small ones.
_LARGE_ROWS = _PLAIN | {
    "compression": "none",
    "parquet.block.size": str(16 << 20),
    "parquet.page.size.row.check.min": "1",
    "parquet.page.size.row.check.max": "1",
    "parquet.column.statistics.enabled#payload": "false",
    "parquet.page.write-checksum.enabled": "false",
}


class Workspace:
    """With `resumable`, a step that an earlier run finished under the same name is not redone."""

    def __init__(
        self, spark: SparkSession, folder: str, partitions: int, resumable: bool = False
    ) -> None:
        self.spark, self.folder, self.partitions = spark, folder, partitions
        self.resumed: list[str] = []
        self._resumable = resumable
        self._system = filesystem(spark, folder)
        # Windows cannot remove a file that is mapped into memory.
        self.has_message_files = (
            is_one_machine(spark) and self._system.is_local and sys.platform != "win32"
        )

    def check(self) -> None:
        """Before any work."""
        require_java(self.spark)
        advice = "Name a folder that they all reach with work_dir (--work-dir)."
        require_shared(self.spark, self.folder, self.partitions, advice)

    def within(self, name: str) -> "Workspace":
        """For a part of the run whose steps have the same names as another's."""
        inner = Workspace(self.spark, join(self.folder, name), self.partitions, self._resumable)
        inner.resumed = self.resumed
        return inner

    def checkpoint(
        self, name: str, build: Callable[[], DataFrame], schema: StructType | None = None
    ) -> DataFrame:
        """Compute messages, or rows of `schema`, once, and read them back from their files."""
        path = join(self.folder, name)
        with writing(path):
            if self._resumable and self.is_whole(name):
                self.resumed.append(name)
            else:
                with self._keeping_files(name, is_rows=schema is not None):
                    writer = build().write.mode("overwrite")
                    writer = writer.options(**(_PLAIN if schema else _LARGE_ROWS))
                    writer.parquet(spark_path(self.spark, path))
                if self._resumable:
                    self._system.write_bytes(f"{path}.done", self._listing(path))
        return self.stored(name, schema)

    def stored(self, name: str, schema: StructType | None = None) -> DataFrame:
        path = literal_path(self.spark, join(self.folder, name))
        return self.spark.read.schema(schema or SCHEMA).parquet(path)

    def collect(self, name: str, *kinds: str) -> list[Message]:
        """A checkpoint's messages, in the order of their addresses."""
        if not self.has_message_files:
            return shuffle.collect(self.stored(name), *kinds)
        wanted = pa.array(kinds)  # reading them here spares a Spark job
        found = opened(one.filter(pc.is_in(one["kind"], wanted)) for one in self._batches(name))
        return sorted(found, key=lambda message: message.address)

    def checkpoint_value(self, name: str, compute: Callable[[], Value]) -> Value:
        """The same for a value that the driver computes."""
        if not self._resumable:
            return compute()
        path = join(self.folder, name)
        with writing(path):
            stored = self._system.read_bytes(path) if self._system.exists(path) else b""
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                self.resumed.append(name)
                return deserialise(stored[32:])
            value = compute()
            serialised = serialise(value)
            self._system.write_bytes(path, hashlib.sha256(serialised).digest() + serialised)
            return value

    def remove(self, name: str = "") -> None:
        path = join(self.folder, name)
        if self._system.exists(path):
            self._system.delete(path)
        elif is_connect(self.spark):  # a path on the server's disk
            ConnectFileSystem(self.spark).delete(spark_path(self.spark, path))

    def is_whole(self, name: str) -> bool:
        """Whether an earlier run finished this checkpoint, and nothing has happened to it."""
        path = join(self.folder, name)
        try:
            if self._system.read_bytes(f"{path}.done") != self._listing(path):
                return False
            if not self.has_message_files:  # reading it all has the file system check its checksums
                stored = self.spark.read.parquet(literal_path(self.spark, path))
                stored.agg(F.max(F.xxhash64(*stored.columns))).collect()
        except Exception:  # whatever makes a checkpoint unreadable, the answer is to redo it
            return False
        return True

    def _listing(self, path: str) -> bytes:
        files = self._system.list_files(path) + self._system.list_files(f"{path}.files")
        checksum = message_files.checksum if self.has_message_files else lambda _: 0
        listed = [(base_name(one.path), one.size, checksum(one.path)) for one in files]
        return json.dumps([path, listed]).encode()

    def _batches(self, name: str) -> Iterator[pa.RecordBatch]:
        for file in self._system.list_files(join(self.folder, name)):
            if file.path.endswith(".parquet"):
                with pq.ParquetFile(file.path) as parquet:
                    yield from row_batches(parquet, 1024)

    @contextmanager
    def _keeping_files(self, name: str, is_rows: bool) -> Iterator[None]:
        """Round a step. Afterwards only the files of its checkpoint's own messages stay."""
        if self._resumable:
            self._system.delete(join(self.folder, f"{name}.done"))
        folder = None
        if self.has_message_files:
            self._system.make_dirs(
                folder := self._system.absolute(join(self.folder, f"{name}.files"))
            )
        with message_files.written_to(folder):
            yield
        if folder:
            unused = {file.path for file in self._system.list_files(folder)}
            for payloads in () if is_rows else (batch["payload"] for batch in self._batches(name)):
                names = payloads.filter(pc.starts_with(payloads, message_files.MARK.decode()))
                unused -= set(map(message_files.path_of, names.to_pylist()))
            for path in unused:
                os.unlink(path)


@contextmanager
def temporary_workspace(
    spark: SparkSession, work_dir: str | None, partitions: int | None
) -> Iterator[Workspace]:
    workspace = _new_workspace(spark, work_dir, partitions or cores(spark))
    try:
        workspace.check()
        yield workspace
    finally:
        _remove_quietly(workspace)


def lasting_workspace(spark: SparkSession, work_dir: str | None) -> Workspace:
    """For the files behind a DataFrame that the caller gets. They go when Python exits."""
    workspace = _new_workspace(spark, work_dir, 1)
    atexit.register(_remove_quietly, workspace)
    return workspace


def cores(spark: SparkSession) -> int:
    if not is_connect(spark):
        return spark.sparkContext.defaultParallelism
    (last,) = (
        spark.range(100_000).select(F.spark_partition_id().alias("n")).agg(F.max("n")).collect()
    )
    return last[0] + 1


def _new_workspace(spark: SparkSession, work_dir: str | None, partitions: int) -> Workspace:
    if work_dir is None:
        is_here = not is_connect(spark) and str(spark.conf.get("spark.master")).startswith("local")
        warehouse = str(spark.conf.get("spark.sql.warehouse.dir"))
        work_dir = f"file://{tempfile.gettempdir()}" if is_here else warehouse
    return Workspace(spark, join(work_dir, f"hetann-work-{uuid.uuid4().hex}"), partitions)


def _remove_quietly(workspace: Workspace) -> None:
    with suppress(Exception):  # the session may be gone, and this must not hide the run's error
        workspace.remove()
