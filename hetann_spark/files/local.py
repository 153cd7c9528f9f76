"""This machine's files, with plain Python, so that they need no JVM."""

import glob
import os
import re
import shutil
import stat
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress

from hetann_spark.files.address import plain
from hetann_spark.files.base import CHUNK_BYTES, FileInfo, FileSystem, partial_path


class LocalFileSystem(FileSystem):
    is_local = True

    def absolute(self, path: str) -> str:
        return os.path.abspath(os.path.expanduser(plain(path)))

    def exists(self, path: str) -> bool:
        return os.path.lexists(self.absolute(path))

    def is_dir(self, path: str) -> bool:
        return os.path.isdir(self.absolute(path))

    def list_names(self, path: str) -> list[str]:
        return sorted(os.listdir(self.absolute(path))) if self.is_dir(path) else []

    def list_files(self, path: str) -> list[FileInfo]:
        return sorted(self._walk(self.absolute(path), ())) if self.exists(path) else []

    def _walk(self, path: str, above: tuple[int, ...]) -> Iterator[FileInfo]:
        try:
            status = os.stat(path)
        except OSError:  # a link to nowhere
            status = os.lstat(path)
        if not stat.S_ISDIR(status.st_mode):
            yield FileInfo(path, status.st_size, status.st_mtime_ns)
        elif status.st_ino not in above:  # a link may lead back up the tree
            for name in os.listdir(path):
                yield from self._walk(os.path.join(path, name), (*above, status.st_ino))

    def version(self, file: FileInfo) -> str:
        """`cp -p` and `rsync` set the time of the last change back, but not that of the inode."""
        with suppress(OSError):
            now = os.stat(file.path)
            return f"{now.st_size} {now.st_mtime_ns} {now.st_ctime_ns} {now.st_ino}"
        return super().version(file)

    def glob(self, pattern: str) -> list[str]:
        if choice := re.search(r"\{([^{}]*)\}", pattern):  # Hadoop's globs have {a,b}
            before, after = pattern[: choice.start()], pattern[choice.end() :]
            options = choice[1].split(",")
            return sorted({path for one in options for path in self.glob(before + one + after)})
        pattern = os.path.expanduser(plain(pattern))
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
