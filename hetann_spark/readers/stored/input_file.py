"""One input file as bytes or lines, unpacked and decoded, on the driver or in a task."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import PurePath
from typing import IO, Any

import pyarrow as pa

from hetann_spark.errors import InputError
from hetann_spark.files.address import Address
from hetann_spark.files.base import CHUNK_BYTES, FileInfo, FileSystem, base_name
from hetann_spark.readers.stored import bounds, members
from hetann_spark.readers.stored.decoding import BOM, MARK_INVALID, detect_encoding

_KEPT_BYTES, _START_BYTES, _LONGEST_HEAD = 64 << 10, 4 << 10, 16 << 20
_PACKINGS: dict[str, tuple[tuple[bytes, ...], Callable[[Any], Any]]] = {
    ".gz": ((b"\x1f\x8b",), gzip.open),
    ".bz2": (tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)), bz2.open),
    ".xz": ((b"\xfd7zXZ\0",), lzma.open),
    # The others are frames to skip, with which pzstd and a WARC file's dictionary begin.
    ".zst": (
        (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18", members.ZSTD_DICTIONARY),
        partial(pa.CompressedInputStream, compression="zstd"),
    ),
}
_EARLY_FILES, _EARLY_BYTES = 32, 16 << 20  # so much is unpacked on the driver, to check it
_WARC_NAME = re.compile(r"\.(warc|wet)(\.(gz|zst|xz|bz2))?(\.open)?$", re.I)
_NOT_FOR_SPARK = (".xz", ".zst")


@dataclass
class InputFile:
    """`content` or `copy` holds the stored bytes where a task cannot reach the file system."""

    path: str
    size: int
    system: FileSystem | None
    declared_encoding: str | None = None
    content: bytes | None = None
    modified: int = 0
    copy: IO[bytes] | None = None

    @property
    def is_local(self) -> bool:
        return self.system is not None and self.system.is_local

    def version(self) -> str:
        file = FileInfo(self.path, self.size, self.modified)
        return self.system.version(file) if self.system else ""

    @cached_property
    def packing(self) -> str:
        """The usual suffix of the file's compression, whatever its name says; or ''."""
        start = self._first_stored()
        found = next((key for key, (magic, _) in _PACKINGS.items() if start.startswith(magic)), "")
        if not found and (named := _WARC_NAME.search(self.path)) and start[:1] not in b"W":
            return (named[2] or "").lower()  # its first record may be damaged
        return found

    @property
    def start(self) -> bytes:
        """Enough to tell a binary format by."""
        return self.head[:_START_BYTES]

    @cached_property
    def head(self) -> bytes:
        """The first megabyte, unpacked; up to 16 if the first line is longer and no JSON."""
        with self.open() as stream:
            chunks = [stream.read(CHUNK_BYTES)]
            filled = chunks[0].lstrip()
            is_whole = filled.startswith((b"[", b"{"))
            while len(chunks[-1]) == CHUNK_BYTES and len(chunks) * CHUNK_BYTES < _LONGEST_HEAD:
                if is_whole or b"\n" in filled or b"\r" in filled:
                    break
                chunks.append(filled := stream.read(CHUNK_BYTES))
        return b"".join(chunks)

    @cached_property
    def head_encoding(self) -> str:
        return detect_encoding([self.head], self.declared_encoding)

    @cached_property
    def encoding(self) -> str:
        with self.open() as stream:
            chunks = iter(lambda: stream.read(CHUNK_BYTES), b"")
            return detect_encoding(chunks, self.declared_encoding)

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
        return spark_can_open(self.path) and not self.path.endswith(_NOT_FOR_SPARK)

    @property
    def suits_spark(self) -> bool:
        """Whether Spark's text reader, which goes by the name, would read the right lines."""
        named = next((suffix for suffix in _PACKINGS if self.path.endswith(suffix)), "")
        return self.name_suits_spark and named == self.packing and self.head_encoding == "utf-8"

    def read(self, limit: int = -1) -> bytes:
        with self.open() as stream:
            return bytes(stream.read(limit))

    def lines(self, end: str = "", encoding: str | None = None) -> Iterator[str]:
        """All lines, with their ends. Bytes that do not decode are marked: see `is_damaged`.

        Without an `end`, any will do. Without an `encoding`, the file is first read to find it.
        """
        with self.open(by_lines=True) as stream:
            text = io.TextIOWrapper(stream, encoding or self.encoding, MARK_INVALID, newline=end)
            for line in text:
                yield line.lstrip(BOM)  # files joined with `cat` have marks in the middle

    def pieces(self, encoding: str | None = None) -> Iterator[str]:
        """The text, about a megabyte at a time."""
        with self.open() as stream:
            text = io.TextIOWrapper(stream, encoding or self.encoding, MARK_INVALID, newline="")
            yield from iter(lambda: text.read(CHUNK_BYTES), "")

    def matches(self, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
        """Of the lines that fit the pattern, comments aside."""
        return (
            found for line in self.lines() if line[:1] != "#" and (found := pattern.match(line))
        )

    @contextmanager
    def open(self, by_lines: bool = False) -> Iterator[io.BufferedReader]:
        check = partial(self.require_bounded, by_lines)
        with closing(self._unpacked()) as chunks:
            yield io.BufferedReader(
                _ChunkStream(bounds.watched(chunks, self.stored_bytes, by_lines, check))
            )

    def require_bounded(self, by_lines: bool = True) -> None:
        with closing(self._unpacked()) as chunks:
            bounds.require_bounded(chunks, self.path, self.stored_bytes, by_lines)

    @property
    def stored_bytes(self) -> int:
        return self.size if self.content is None else len(self.content)

    @cached_property
    def is_warc(self) -> bool:
        """By its start, or by its name, since the start may be damaged."""
        packing = self.packing  # fails for a file that cannot be read, whatever its name
        if _WARC_NAME.search(self.path):
            return True
        start = self._first_stored()
        if packing:
            return members.starts_a_record(start, packing)
        return start.startswith(members.WARC_START)

    def salvaged(self) -> Iterator[bytes | members.Gap]:
        """The bytes of a WARC file, and where some are lost."""
        total = 0
        with closing(self._stored()) as chunks:
            for piece in members.unpacked(chunks, self.packing) if self.packing else chunks:
                total += len(piece) if isinstance(piece, bytes) else 0
                bounds.require_within_ratio(total, self.path, self.stored_bytes)
                yield piece

    def seekable(self) -> AbstractContextManager[IO[bytes]]:
        """Its bytes as they are stored."""
        if self.copy:
            return nullcontext(self.copy)
        return open(self.path, "rb") if self.is_local else io.BytesIO(b"".join(self._stored()))

    def _unpacked(self) -> Generator[bytes, None, None]:
        packing = self.packing
        if packing and self.is_warc:
            yield from (one for one in self.salvaged() if isinstance(one, bytes) and one)
            return
        with closing(self._stored()) as chunks:
            if not packing:
                yield from chunks
                return
            try:
                stream = _PACKINGS[packing][1](io.BufferedReader(_ChunkStream(chunks)))
                yield from iter(lambda: stream.read(CHUNK_BYTES), b"")
            except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
                if "too much memory" in str(error):
                    raise InputError(
                        f"{self.path} was packed with a window of over 128 MB, which is the "
                        "limit. Unpack it with zstd -d --long=31."
                    ) from error
                raise InputError(
                    f"{self.path} is cut short or damaged ({error}). Copy or pack it again."
                ) from error

    def _first_stored(self) -> bytes:
        with closing(self._stored()) as chunks:
            return next(chunks, b"")

    def _stored(self) -> Generator[bytes, None, None]:
        if self.size <= _KEPT_BYTES and self.content is None and self.system:
            with suppress(OSError):  # it is opened several times; the error comes again below
                self.content = self.system.read_bytes(self.path)
        if self.copy:
            for at in range(0, self.size, CHUNK_BYTES):
                self.copy.seek(at)  # the file may be open twice
                yield self.copy.read(CHUNK_BYTES)
            return
        if self.system is None or self.content is not None:
            content = self.content or b""
            yield from (
                content[at : at + CHUNK_BYTES] for at in range(0, len(content), CHUNK_BYTES)
            )
            return
        try:
            yield from self.system.read_chunks(self.path)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from error


def quick_to_check(files: Iterable[InputFile]) -> Iterator[InputFile]:
    """The first few small ones."""
    room = _EARLY_BYTES
    for file in islice(files, _EARLY_FILES):
        if file.size <= room:
            room -= file.size
            yield file


def check_early(files: Sequence[InputFile]) -> None:
    """Hold files of lines to the limits where that is quick. Spark's own reader knows none."""
    for file in quick_to_check(one for one in files[:_EARLY_FILES] if one.packing):
        file.require_bounded()
    for file in files:
        is_plain = file.size > bounds.MAX_DOCUMENT_BYTES and file.is_local and not file.packing
        if is_plain and bounds.may_have_long_line(file.path, file.size):
            file.require_bounded()


def spark_can_open(path: str) -> bool:
    """Spark passes over such names without a word, and Hadoop takes a colon for a scheme."""
    name = base_name(path)
    is_hidden = name.startswith(("_", ".")) or name.endswith("._COPYING_")
    return not is_hidden and ":" not in Address.of(path).path.removeprefix(PurePath(path).drive)


def suffix_of(path: str) -> str:
    """The lower-case extension under any compression suffix, with its dot; or ''."""
    name = base_name(path).lower()
    for packed in _PACKINGS:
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
