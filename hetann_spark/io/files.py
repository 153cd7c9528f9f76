"""Files on any file system that Spark reaches, behind one small interface.

Local paths use plain Python and PySpark is never imported, so they need no JVM. A failure of the
file system is an OSError on all of them; `writing` turns it into a message for the user.
"""

from __future__ import annotations

import glob
import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from hetann_spark.errors import OutputError
from hetann_spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

CHUNK_BYTES = 1 << 20
PARTIAL_SUFFIX = ".hetann-partial"

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
_FILE_SCHEME = re.compile(r"^file:(//(localhost)?(?=/))?")


class FileInfo(NamedTuple):
    """A file, its size in bytes and the time of its last change in nanoseconds since 1970."""

    path: str
    size: int
    modified: int


class FileSystem(ABC):
    """What a run needs from a file system. Paths are literal except in `glob`."""

    is_local = False

    @abstractmethod
    def absolute(self, path: str) -> str:
        """The path in the form in which `list_files` and `glob` give it."""

    @abstractmethod
    def exists(self, path: str) -> bool: ...

    @abstractmethod
    def is_dir(self, path: str) -> bool: ...

    @abstractmethod
    def list_names(self, path: str) -> list[str]:
        """The sorted names directly inside a folder; none if there is no such folder."""

    @abstractmethod
    def list_files(self, path: str) -> list[FileInfo]:
        """The file itself, or all files below a folder, sorted; none if the path is missing."""

    @abstractmethod
    def glob(self, pattern: str) -> list[str]: ...

    @abstractmethod
    def read_chunks(self, path: str, limit: int | None = None) -> Generator[bytes, None, None]:
        """The file's content piece by piece, up to `limit` bytes."""

    @abstractmethod
    def write_chunks(self, path: str, chunks: Iterable[bytes]) -> None:
        """Create or replace a file, and its folders. It appears whole or not at all."""

    @abstractmethod
    def rename(self, source: str, target: str) -> None:
        """Move a file or folder to a path that does not exist yet."""

    @abstractmethod
    def delete(self, path: str) -> None:
        """Remove a file, or a folder with all in it. A missing path is no error."""

    @abstractmethod
    def delete_if_empty(self, path: str) -> None:
        """Remove a folder, unless something is in it or arrives meanwhile."""

    @abstractmethod
    def make_dirs(self, path: str) -> None: ...

    def read_bytes(self, path: str, limit: int | None = None) -> bytes:
        with closing(self.read_chunks(path, limit)) as chunks:
            return b"".join(chunks)

    def write_bytes(self, path: str, data: bytes) -> None:
        self.write_chunks(path, [data])


class LocalFileSystem(FileSystem):
    is_local = True

    def absolute(self, path: str) -> str:
        return os.path.abspath(os.path.expanduser(_FILE_SCHEME.sub("", os.fspath(path))))

    def exists(self, path: str) -> bool:
        return os.path.lexists(self.absolute(path))

    def is_dir(self, path: str) -> bool:
        return os.path.isdir(self.absolute(path))

    def list_names(self, path: str) -> list[str]:
        return sorted(os.listdir(self.absolute(path))) if self.is_dir(path) else []

    def list_files(self, path: str) -> list[FileInfo]:
        return sorted(self._walk(self.absolute(path), ())) if self.exists(path) else []

    def _walk(self, path: str, above: tuple[int, ...]) -> Iterator[FileInfo]:
        status = os.stat(path) if os.path.exists(path) else os.lstat(path)
        if not os.path.isdir(path):
            yield FileInfo(path, status.st_size, status.st_mtime_ns)
        elif status.st_ino not in above:  # a link may lead back up the tree
            for name in os.listdir(path):
                yield from self._walk(os.path.join(path, name), (*above, status.st_ino))

    def glob(self, pattern: str) -> list[str]:
        if choice := re.search(r"\{([^{}]*)\}", pattern):  # Hadoop's globs have {a,b}
            before, after = pattern[: choice.start()], pattern[choice.end() :]
            options = choice[1].split(",")
            return sorted({path for one in options for path in self.glob(before + one + after)})
        pattern = os.path.expanduser(_FILE_SCHEME.sub("", pattern))
        return sorted(map(os.path.abspath, glob.glob(pattern, recursive=True)))

    def read_chunks(self, path: str, limit: int | None = None) -> Generator[bytes, None, None]:
        with open(self.absolute(path), "rb") as file:
            if limit is None:
                yield from iter(lambda: file.read(CHUNK_BYTES), b"")
            else:
                yield file.read(limit)

    def write_chunks(self, path: str, chunks: Iterable[bytes]) -> None:
        path = self.absolute(path)
        self.make_dirs(os.path.dirname(path))
        partial = partial_path(path)
        try:
            with open(partial, "wb") as file:
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())  # some file systems report a full disk only here
            os.replace(partial, path)
        finally:
            with suppress(FileNotFoundError):
                os.unlink(partial)

    def rename(self, source: str, target: str) -> None:
        if self.exists(target):
            raise FileExistsError(f"{target} exists already")
        os.rename(self.absolute(source), self.absolute(target))

    def delete(self, path: str) -> None:
        path = self.absolute(path)
        if os.path.isdir(path) and not os.path.islink(path):
            shutil.rmtree(path)
        elif os.path.lexists(path):
            os.unlink(path)

    def delete_if_empty(self, path: str) -> None:
        with suppress(OSError):
            os.rmdir(self.absolute(path))

    def make_dirs(self, path: str) -> None:
        os.makedirs(self.absolute(path), exist_ok=True)


def filesystem(spark: SparkSession | None, path: str) -> FileSystem:
    """The file system that holds `path`. `spark` may be None for a local path."""
    if is_local(spark, path):
        return LocalFileSystem()
    if spark is None:
        raise OSError(f"{path} is not a local path, so it takes a Spark session to reach it")
    # These modules build on this one.
    from hetann_spark.io.files_connect import ConnectFileSystem
    from hetann_spark.io.files_hadoop import HadoopFileSystem

    if classic := _classic(spark):
        return HadoopFileSystem(*classic, os.fspath(path))
    return ConnectFileSystem(spark)


def is_local(spark: SparkSession | None, path: str) -> bool:
    """Whether plain Python reaches the path. One without a scheme follows the session's default."""
    path = os.fspath(path)
    if _SCHEME.match(path):
        return path.startswith("file:")
    classic = _classic(spark)
    return classic is None or classic[1].get("fs.defaultFS", "file:///").startswith("file:")


def join(path: str, *names: str) -> str:
    return "/".join([os.fspath(path).rstrip("/"), *names])


def base_name(path: str) -> str:
    return path.rstrip("/").rpartition("/")[2]


def partial_path(path: str) -> str:
    """Where a file is written before it takes its name."""
    return f"{path.rpartition('/')[0]}/.{uuid.uuid4().hex}{PARTIAL_SUFFIX}"


def spark_path(spark: SparkSession | None, path: str) -> str:
    """The absolute path for Spark's writers; the JVM's working folder need not be ours."""
    system = filesystem(spark, path)
    return ("file://" if system.is_local else "") + system.absolute(path)


def literal_path(spark: SparkSession | None, path: str) -> str:
    """The absolute path for Spark's readers, which would expand glob characters."""
    return escape_glob(spark_path(spark, path))


def escape_glob(path: str) -> str:
    return re.sub(r"([\\\[\]{}*?])", r"\\\1", path)


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Report a failure of the file system, ours or a Spark task's, as an OutputError."""
    advice = "Check the free space and the permissions there, then run the same command again."
    try:
        yield
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror or error}. {advice}") from error
    except Exception as error:
        # Spark wraps the cause in classes that differ between versions and session kinds.
        cause = re.search(
            "No space left on device|File too large|[Qq]uota exceeded|QuotaExceededException"
            "|Permission denied|Read-only file system|Mkdirs failed",
            str(error),
        )
        if cause is None or isinstance(error, OutputError):
            raise
        raise OutputError(f"Cannot write {path}: {cause[0]}. {advice}") from error


def _classic(spark: SparkSession | None) -> tuple[Any, Any] | None:
    """The JVM and the Hadoop settings of a classic session; None for Spark Connect."""
    if spark is None or is_connect(spark):
        return None
    return spark._jvm, spark._jsparkSession.sessionState().newHadoopConf()
