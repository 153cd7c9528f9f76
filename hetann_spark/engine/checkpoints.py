"""Where the steps of a run keep their results: Parquet files, never Spark's cache.

Files outlive a lost executor, cut the lineage, work under Spark Connect, and leave the caller's
session as it was. In a run folder they are also the checkpoints from which a killed run resumes.
"""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import starmap
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hetann_spark.engine import message_files
from hetann_spark.engine.messages import SCHEMA, Kind, Message, opened
from hetann_spark.engine.preflight import is_one_machine, require_java, require_shared
from hetann_spark.engine.serialise import deserialise, serialise
from hetann_spark.engine.shuffle import Messages
from hetann_spark.files.base import base_name, join, writing
from hetann_spark.files.connect import ConnectFileSystem
from hetann_spark.files.parquet_batches import row_batches
from hetann_spark.files.resolve import filesystem, is_connect, literal_path, spark_path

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
        self._notes: dict[str, list[Message[Any]]] = {}
        self._verdicts: dict[str, bool] = {}
        self._retired: dict[str, bool] = {}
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

    def checkpoint(self, name: str, build: Callable[[], Messages[Value]]) -> Messages[Value]:
        """Compute messages once, and read them back from their files."""
        if self._resumable and self._recall_retired(name):
            self.resumed.append(name)
            failing = F.raise_error(f"The files of the step {name} were removed too soon.")
            columns = (
                failing.cast(kind).alias(key) for key, kind in map(str.split, SCHEMA.split(","))
            )
            return Messages(self.spark.range(1).select(*columns))
        self._write(name, lambda: build().frame, is_rows=False)
        return self.stored(name)

    def checkpoint_rows(
        self, name: str, build: Callable[[], DataFrame], schema: StructType
    ) -> DataFrame:
        self._write(name, build, is_rows=True)
        return self.stored_rows(name, schema)

    def stored(self, name: str) -> Messages[Any]:
        return Messages(self.stored_rows(name, SCHEMA))

    def stored_rows(self, name: str, schema: StructType | str) -> DataFrame:
        path = literal_path(self.spark, join(self.folder, name))
        return self.spark.read.schema(schema).parquet(path)

    def collect(self, name: str, *kinds: Kind[Value]) -> list[Message[Value]]:
        """A checkpoint's messages, in the order of their addresses."""
        if not self.has_message_files:
            return self.stored(name).collect(*kinds)
        wanted = pa.array(map(str, kinds))  # reading them here spares a Spark job
        found = opened(one.filter(pc.is_in(one["kind"], wanted)) for one in self._batches(name))
        return sorted(found, key=lambda message: message.address)

    def notes(self, name: str, kind: Kind[Value]) -> list[Message[Value]]:
        """The few small messages that a step has for the driver. They outlast its files."""
        if name not in self._notes:
            self._notes[name] = self.collect(name, kind)
        return self._notes[name]

    def retire(self, names: Iterable[str], successors: Collection[str]) -> None:
        """Remove the files of these steps. All later steps read only `successors`.

        A resumed run passes over a retired step if those are whole, or are rightly retired
        themselves. Otherwise it redoes the step, since they have to be made from it again.
        """
        for name in names:
            notes = [(at, str(kind), content) for at, kind, content in self._notes.pop(name, [])]
            with writing(path := join(self.folder, name)):
                if self._resumable and not self._recall_retired(name):
                    self._write_value(f"{path}.retired", (sorted(successors), notes))
                self.discard(name)

    def discard(self, name: str) -> None:
        """Remove the files of a step that no other step or resume will ask for."""
        self._verdicts.pop(name, None)
        if self._resumable:
            self.remove(f"{name}.done")
        if self.has_message_files:
            self.remove(f"{name}.files")
        self.remove(name)

    def checkpoint_value(self, name: str, compute: Callable[[], Value]) -> Value:
        """The same for a value that the driver computes."""
        if not self._resumable:
            return compute()
        path = join(self.folder, name)
        with writing(path):
            if stored := self._read_value(path):
                self.resumed.append(name)
                return stored[0]
            self._write_value(path, value := compute())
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

    def _is_usable(self, name: str) -> bool:
        """`is_whole`, asked only once, since it reads all the files."""
        if name not in self._verdicts:
            self._verdicts[name] = self.is_whole(name)
        return self._verdicts[name]

    def _recall_retired(self, name: str) -> bool:
        """Whether an earlier run retired this step, and its successors can stand in for it."""
        if name not in self._retired:
            stored = self._read_value(join(self.folder, f"{name}.retired"))
            successors, notes = stored[0] if stored else ((), ())
            self._retired[name] = bool(stored) and all(
                self._recall_retired(one) or self._is_usable(one) for one in successors
            )
            if self._retired[name]:
                self._notes[name] = list(starmap(Message, notes))
        return self._retired[name]

    def _write(self, name: str, build: Callable[[], DataFrame], is_rows: bool) -> None:
        with writing(path := join(self.folder, name)):
            if self._resumable and self._is_usable(name):
                self.resumed.append(name)
                return
            with self._keeping_files(name, is_rows):
                writer = build().write.mode("overwrite")
                writer = writer.options(**(_PLAIN if is_rows else _LARGE_ROWS))
                writer.parquet(spark_path(self.spark, path))
            if self._resumable:
                self._system.write_bytes(f"{path}.done", self._listing(path))

    def _read_value(self, path: str) -> list[Any]:
        """The value in a list, which is empty if the file is missing or damaged."""
        stored = self._system.read_bytes(path) if self._system.exists(path) else b""
        is_whole = stored[:32] == hashlib.sha256(stored[32:]).digest()
        return [deserialise(stored[32:])] if is_whole else []

    def _write_value(self, path: str, value: object) -> None:
        serialised = serialise(value)
        self._system.write_bytes(path, hashlib.sha256(serialised).digest() + serialised)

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
