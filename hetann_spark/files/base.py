"""The interface of every file system that Spark reaches, and what they share about paths.

A failure of the file system is an OSError on all of them; `writing` turns it into a message for
the user.
"""

from __future__ import annotations

import os
import re
import uuid
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NamedTuple

from hetann_spark.errors import OutputError

CHUNK_BYTES = 1 << 20
PARTIAL_SUFFIX = ".hetann-partial"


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
        """Create or replace a file, and its folders. It appears whole or not at all.

        Off the local file system, the old file goes a moment before the new one comes.
        """

    @abstractmethod
    def rename(self, source: str, target: str) -> None:
        """Move a file or folder to a path that does not exist yet.

        An object store copies file by file and then deletes, and may stop anywhere in that.
        """

    @abstractmethod
    def delete(self, path: str) -> None:
        """Remove a file, or a folder with all in it. A missing path is no error."""

    @abstractmethod
    def delete_if_empty(self, path: str) -> None:
        """Remove a folder, unless something is in it or arrives meanwhile."""

    @abstractmethod
    def make_dirs(self, path: str) -> None: ...

    def version(self, file: FileInfo) -> str:
        """Changes whenever the file does, as far as the file system can tell."""
        return f"{file.size} {file.modified}"

    def read_bytes(self, path: str, limit: int | None = None) -> bytes:
        with closing(self.read_chunks(path, limit)) as chunks:
            return b"".join(chunks)

    def write_bytes(self, path: str, data: bytes) -> None:
        self.write_chunks(path, [data])

    def concatenate(self, parts: Sequence[str], path: str) -> None:
        """Join files into one, which appears as with `write_chunks`. The parts are used up."""

        def chunks() -> Iterator[bytes]:
            for part in parts:
                yield from self.read_chunks(part)
                self.delete(part)

        self.write_chunks(path, chunks())


def join(path: str, *names: str) -> str:
    return "/".join([os.fspath(path).rstrip("/"), *names])


def base_name(path: str) -> str:
    return path.rstrip("/").rpartition("/")[2]


def partial_path(path: str) -> str:
    """Where a file is written before it takes its name."""
    return f"{path.rpartition('/')[0]}/.{uuid.uuid4().hex}{PARTIAL_SUFFIX}"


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
