"""HDFS, object stores and every other file system that a classic session's Hadoop library has."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException

from hetann_spark.files.base import CHUNK_BYTES, FileInfo, FileSystem, partial_path


@contextmanager
def _os_errors() -> Iterator[None]:
    try:
        yield
    except Py4JJavaError as error:
        cause = str(error.java_exception.toString()).splitlines()[0]
        raise (FileNotFoundError if "FileNotFound" in cause else OSError)(cause) from error
    except PySparkException as error:
        raise OSError(str(error).splitlines()[0]) from error


class HadoopFileSystem(FileSystem):
    @_os_errors()
    def __init__(self, jvm: Any, configuration: Any, path: str) -> None:
        self._jvm = jvm
        self._path = jvm.org.apache.hadoop.fs.Path
        self._streams = jvm.org.apache.commons.io.IOUtils
        self._system = self._path(path).getFileSystem(configuration)

    @_os_errors()
    def absolute(self, path: str) -> str:
        return str(self._system.makeQualified(self._path(path)).toString())

    @_os_errors()
    def exists(self, path: str) -> bool:
        return bool(self._system.exists(self._path(path)))

    @_os_errors()
    def is_dir(self, path: str) -> bool:
        return bool(self._system.isDirectory(self._path(path)))

    @_os_errors()
    def list_names(self, path: str) -> list[str]:
        if not self.is_dir(path):
            return []
        return sorted(one.getPath().getName() for one in self._system.listStatus(self._path(path)))

    @_os_errors()
    def list_files(self, path: str) -> list[FileInfo]:
        if not self.exists(path):
            return []
        files, found = [], self._system.listFiles(self._path(path), True)
        while found.hasNext():
            status = found.next()
            modified = status.getModificationTime() * 1_000_000
            files.append(FileInfo(status.getPath().toString(), status.getLen(), modified))
        return sorted(files)

    @_os_errors()
    def glob(self, pattern: str) -> list[str]:
        found = self._system.globStatus(self._path(pattern)) or []
        return sorted(status.getPath().toString() for status in found)

    def read_chunks(self, path: str, limit: int | None = None) -> Generator[bytes, None, None]:
        with _os_errors():
            size = self._system.getFileStatus(self._path(path)).getLen()
            size = size if limit is None else min(size, limit)
            stream = self._system.open(self._path(path))
            try:
                for start in range(0, size, CHUNK_BYTES):
                    yield bytes(self._streams.toByteArray(stream, min(CHUNK_BYTES, size - start)))
            finally:
                stream.close()

    @_os_errors()
    def write_chunks(self, path: str, chunks: Iterable[bytes]) -> None:
        with self._replacing(path) as partial, closing(self._create(partial)) as stream:
            for chunk in chunks:
                stream.write(bytearray(chunk))

    @_os_errors()
    def concatenate(self, parts: Sequence[str], path: str) -> None:
        """HDFS joins the parts' blocks where they lie. Elsewhere the JVM streams them across."""
        with self._replacing(path) as partial:
            if len(parts) == 1 or (parts and self._join_blocks(parts)):
                self.rename(parts[0], partial)
                return
            with closing(self._create(partial)) as stream:
                for part in parts:
                    with closing(self._system.open(self._path(part))) as source:
                        self._streams.copy(source, stream, CHUNK_BYTES)
                    self.delete(part)

    def _join_blocks(self, parts: Sequence[str]) -> bool:
        """Whether the file system has appended all other parts to the first."""
        if self._system.getUri().getScheme() != "hdfs":
            return False
        first = self._path(parts[0])
        others = self._jvm.java.lang.reflect.Array.newInstance(first.getClass(), len(parts) - 1)
        for at, part in enumerate(parts[1:]):
            others[at] = self._path(part)
        try:
            self._system.concat(first, others)
        except Py4JJavaError:  # it refuses in an encryption zone, for example
            return False
        return True

    def _create(self, path: str) -> Any:
        return self._system.create(self._path(path), True)

    @contextmanager
    def _replacing(self, path: str) -> Iterator[str]:
        """Where to write a file that then takes the place of `path`."""
        partial = partial_path(self.absolute(path))
        try:
            yield partial
            # Onto an existing file, HDFS answers a rename with false, and S3A throws.
            if self.exists(path) and not self.is_dir(path):
                self._system.delete(self._path(path), False)
            self.rename(partial, path)
        except BaseException:
            with suppress(OSError):
                self.delete(partial)
            raise

    @_os_errors()
    def rename(self, source: str, target: str) -> None:
        if self.exists(target):  # Hadoop would move the source into it
            raise FileExistsError(f"{target} exists already")
        if not self._system.rename(self._path(source), self._path(target)):
            raise OSError(f"cannot rename {source} to {target}")

    @_os_errors()
    def delete(self, path: str) -> None:
        if self.exists(path) and not self._system.delete(self._path(path), True):
            raise OSError(f"cannot delete {path}")

    def delete_if_empty(self, path: str) -> None:
        with suppress(Py4JJavaError):
            self._system.delete(self._path(path), False)

    @_os_errors()
    def make_dirs(self, path: str) -> None:
        if not self._system.mkdirs(self._path(path)):
            raise OSError(f"cannot create the folder {path}")
