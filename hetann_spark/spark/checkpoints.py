"""Where the steps of a run keep their results: Parquet files, never Spark's cache.

Files outlive a lost executor, cut the lineage, work under Spark Connect, and leave the caller's
session as it was. In a run folder they are also the checkpoints from which a killed run resumes.
"""

import atexit
import hashlib
import json
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.io.fs.base import base_name, join, writing
from hetann_spark.io.fs.connect import ConnectFileSystem
from hetann_spark.io.fs.resolve import filesystem, is_connect, literal_path, spark_path
from hetann_spark.spark import shuffle
from hetann_spark.spark.serialise import deserialise, serialise

Value = TypeVar("Value")

_PLAIN = {"parquet.enable.dictionary": "false"}  # ids and scores hardly repeat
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
        reader = self.spark.read.schema(schema or shuffle.SCHEMA)
        with writing(path):
            if self._resumable and self._is_whole(path):
                self.resumed.append(name)
            else:
                options = _PLAIN if schema else _LARGE_ROWS
                writer = build().write.mode("overwrite").options(**options)
                writer.parquet(spark_path(self.spark, path))
                if self._resumable:
                    self._system.write_bytes(f"{path}.done", self._listing(path))
        return reader.parquet(literal_path(self.spark, path))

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

    def _listing(self, path: str) -> bytes:
        files = self._system.list_files(path)
        return json.dumps([path, [(base_name(one.path), one.size) for one in files]]).encode()

    def _is_whole(self, path: str) -> bool:
        marker = f"{path}.done"
        if not self._system.exists(marker):
            return False
        is_whole = self._system.read_bytes(marker) == self._listing(path)
        try:
            if is_whole:  # reading it all lets the file system check its checksums
                stored = self.spark.read.parquet(literal_path(self.spark, path))
                stored.agg(F.max(F.xxhash64(*stored.columns))).collect()
        except Exception:  # whatever makes a checkpoint unreadable, the answer is to redo it
            is_whole = False
        if not is_whole:
            self._system.delete(marker)
        return is_whole


@contextmanager
def temporary_workspace(
    spark: SparkSession, work_dir: str | None, partitions: int | None
) -> Iterator[Workspace]:
    workspace = _new_workspace(spark, work_dir, partitions or cores(spark))
    try:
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
