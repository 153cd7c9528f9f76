"""One input file as bytes or lines, unpacked and decoded, on the driver or in a task."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hetann_spark.errors import InputError
from hetann_spark.io.fs.base import CHUNK_BYTES, FileInfo, FileSystem, base_name
from hetann_spark.io.readers.decoding import BOM, MARK_INVALID, detect_encoding

MAX_DOCUMENT_BYTES = 256 << 20
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")

_KEPT_BYTES = 64 << 10
_PACKINGS: dict[str, tuple[tuple[bytes, ...], Callable[[Any], Any]]] = {
    ".gz": ((b"\x1f\x8b",), gzip.open),
    ".bz2": (tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)), bz2.open),
    ".xz": ((b"\xfd7zXZ\0",), lzma.open),
}


@dataclass
class InputFile:
    """`content` holds the stored bytes where a task cannot reach the file system itself."""

    path: str
    size: int
    system: FileSystem | None
    declared_encoding: str | None = None
    content: bytes | None = None
    modified: int = 0

    @property
    def is_local(self) -> bool:
        return self.system is not None and self.system.is_local

    def version(self) -> str:
        file = FileInfo(self.path, self.size, self.modified)
        return self.system.version(file) if self.system else ""

    @cached_property
    def packing(self) -> str:
        """The usual suffix of the file's compression, whatever its name says; or ''."""
        with self._stored() as stream:
            start = stream.peek(10)
        return next((key for key, (magic, _) in _PACKINGS.items() if start.startswith(magic)), "")

    @cached_property
    def head(self) -> bytes:
        """The first megabyte, unpacked; more if the first line is longer."""
        chunks: list[bytes] = []
        with self.open() as stream:
            while len(chunks) * CHUNK_BYTES <= 2 * MAX_DOCUMENT_BYTES:
                chunks.append(stream.read(CHUNK_BYTES))
                filled = chunks[-1] if len(chunks) > 1 else chunks[0].lstrip()
                if len(chunks[-1]) < CHUNK_BYTES or b"\n" in filled or b"\r" in filled:
                    break
                if len(chunks) > 1 and chunks[0].lstrip().startswith(b"[") and b"}" in chunks[-1]:
                    break  # a JSON array on one line
        return b"".join(chunks)

    @cached_property
    def head_encoding(self) -> str:
        return detect_encoding([self.head], self.path, self.declared_encoding)

    @cached_property
    def head_lines(self) -> list[str]:
        """The whole lines of the head, and the cut one if they hold no more than JSON's start."""
        lines = io.StringIO(self.decoded(self.head), newline="").readlines()
        is_cut = len(self.head) % CHUNK_BYTES == 0
        return lines[:-1] if is_cut and any(one.strip("[{ \t\r\n") for one in lines[:-1]) else lines

    def decoded(self, start: bytes) -> str:
        """The text of the file's first bytes."""
        return start.decode(self.head_encoding, MARK_INVALID).lstrip(BOM)

    @property
    def name_suits_spark(self) -> bool:
        return spark_can_open(self.path) and not self.path.endswith(".xz")

    @property
    def suits_spark(self) -> bool:
        """Whether Spark's text reader, which goes by the name, would read the right lines."""
        named = next((suffix for suffix in PACKED_SUFFIXES if self.path.endswith(suffix)), "")
        return self.name_suits_spark and named == self.packing and self.head_encoding == "utf-8"

    def read(self, limit: int = -1) -> bytes:
        with self.open() as stream:
            return bytes(stream.read(limit))

    def lines(self) -> Iterator[str]:
        """All lines, with their ends. Bytes that do not decode are marked: see `is_damaged`."""
        with self.open() as stream:
            chunks = iter(lambda: stream.read(CHUNK_BYTES), b"")
            encoding = detect_encoding(chunks, self.path, self.declared_encoding)
        with self.open() as stream:
            for line in io.TextIOWrapper(stream, encoding, MARK_INVALID, newline=""):
                yield line.lstrip(BOM)  # files joined with `cat` have marks in the middle

    def matches(self, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
        """Of the lines that fit the pattern, comments aside."""
        return (
            found for line in self.lines() if line[:1] != "#" and (found := pattern.match(line))
        )

    @contextmanager
    def open(self) -> Iterator[Any]:
        packing = self.packing
        with self._stored() as stream:
            yield _PACKINGS[packing][1](stream) if packing else stream

    @contextmanager
    def _stored(self) -> Iterator[io.BufferedReader]:
        if self.size <= _KEPT_BYTES and self.content is None and self.system:
            with suppress(OSError):  # it is opened several times; the error comes again below
                self.content = self.system.read_bytes(self.path)
        try:
            with closing(self._chunks()) as chunks:
                yield io.BufferedReader(_ChunkStream(chunks))
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise InputError(
                f"{self.path} is cut short or damaged ({error}). Copy or pack it again."
            ) from error
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from error

    def _chunks(self) -> Generator[bytes, None, None]:
        if self.system is None or self.content is not None:
            yield self.content or b""
        else:
            yield from self.system.read_chunks(self.path)


def spark_can_open(path: str) -> bool:
    """Spark passes over such names without a word, and Hadoop takes a colon for a scheme."""
    name = base_name(path)
    is_hidden = name.startswith(("_", ".")) or name.endswith("._COPYING_")
    return not is_hidden and ":" not in path.split(":/", 1)[-1].partition("/")[2]


def suffix_of(path: str) -> str:
    """The lower-case extension under any compression suffix, with its dot; or ''."""
    name = base_name(path).lower()
    for packed in PACKED_SUFFIXES:
        name = name.removesuffix(packed)
    return "." + name.rpartition(".")[2] if "." in name else ""


class _ChunkStream(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count
