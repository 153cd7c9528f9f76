"""What a Spark Connect client can do on the server's file systems with DataFrames alone.

It sees only what Spark's readers see: no empty file, and no name that starts with `_` or `.`.
"""

from collections.abc import Generator, Iterable, Iterator
from itertools import chain, islice
from typing import NoReturn
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hetann_spark.errors import OutputError
from hetann_spark.files.address import Address, escape_glob
from hetann_spark.files.base import FileInfo, FileSystem
from hetann_spark.files.streaming import WHOLE_BYTES, rejoined, stored_lines, streamable_suffix

_FIRST_LINES, _MOST_LINES = 1 << 14, 1 << 20  # of compressed data, 4 MB and 256 MB


class ConnectFileSystem(FileSystem):
    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    def absolute(self, path: str) -> str:
        address = Address.of(path)
        return address.with_path(address.path.rstrip("/"))

    def exists(self, path: str) -> bool:
        return self._load(escape_glob(path)) is not None

    def is_dir(self, path: str) -> bool:
        paths = [file.path for file in self.list_files(path)]
        return paths != [self.absolute(path)] if paths else self.exists(path)

    def list_names(self, path: str) -> list[str]:
        start = len(self.absolute(path)) + 1
        return sorted({file.path[start:].split("/")[0] for file in self.list_files(path)} - {""})

    def list_files(self, path: str) -> list[FileInfo]:
        return self._list(escape_glob(path))

    def glob(self, pattern: str) -> list[str]:
        return [file.path for file in self._list(pattern)]

    def read_chunks(self, path: str, limit: int | None = None) -> Generator[bytes, None, None]:
        files = self._load(escape_glob(path))
        if files is None:
            raise FileNotFoundError(f"{path} does not exist")
        # Of a large file, most callers want only the start. Spark does not open it for this.
        is_whole = F.col("length") <= WHOLE_BYTES if streamable_suffix(path) else F.lit(True)
        content = F.col("content") if limit is None else F.substring("content", 1, limit)
        if whole := files.where(is_whole).select(content).collect():
            yield bytes(whole[0][0])
            return
        for (size,) in files.select("length").collect():
            chunks = rejoined(self._line_batches(path), size)
            yield from (
                chunks if limit is None else [bytes(islice(chain.from_iterable(chunks), limit))]
            )

    def _line_batches(self, path: str) -> Iterator[list[bytes]]:
        """Each batch takes a job that starts at the first line again, so they grow quickly."""
        lines = stored_lines(self._spark, [escape_glob(path)], streamable_suffix(path)).select(
            "line"
        )
        start, count = 0, _FIRST_LINES
        while batch := lines.offset(start).limit(count).collect():
            yield [bytes(row.line) for row in batch]
            start, count = start + count, min(4 * count, _MOST_LINES)

    def write_chunks(self, path: str, chunks: Iterable[bytes]) -> None:
        self._refuse(f"write the single file {path}")

    def rename(self, source: str, target: str) -> None:
        self._refuse(f"rename {source}")

    def delete(self, path: str) -> None:
        """Empty the folder. The folder itself stays, since no DataFrame call removes one."""
        if self.exists(path):
            # With a partition column and no rows, Spark writes no data file.
            nothing = self._spark.range(0).withColumn("part", F.col("id"))
            writer = nothing.write.mode("overwrite").option("partitionOverwriteMode", "static")
            writer.partitionBy("part").parquet(path)

    def delete_if_empty(self, path: str) -> None:
        """Nothing can be done: no DataFrame call removes a folder."""

    def make_dirs(self, path: str) -> None:
        """Nothing to do: Spark's writers make the folders that they need."""

    def _load(self, pattern: str) -> DataFrame | None:
        reader = self._spark.read.format("binaryFile").option("recursiveFileLookup", "true")
        try:
            files = reader.load(pattern)
            files.inputFiles()  # the client is lazy; this makes the server look
        except AnalysisException as error:
            if "PATH_NOT_FOUND" in str(error):
                return None
            raise OSError(str(error).splitlines()[0]) from error
        return files

    def _list(self, pattern: str) -> list[FileInfo]:
        files = self._load(pattern)
        if files is None:
            return []
        rows = files.select("_metadata.file_path", "length", F.unix_micros("modificationTime"))
        return sorted(
            FileInfo(self.absolute(unquote(path)), size, micros * 1000)
            for path, size, micros in rows.collect()
        )

    def _refuse(self, action: str) -> NoReturn:
        raise OutputError(
            f"A Spark Connect session cannot {action}. Use a local path that the server shares, "
            "write the DataFrame yourself, or run the job with spark-submit."
        )
