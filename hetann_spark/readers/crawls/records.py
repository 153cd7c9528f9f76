"""The records of a WARC file, by FastWARC. It passes over a file's early end without a word."""

import re
from collections.abc import Callable, Iterator
from io import BufferedReader
from typing import TYPE_CHECKING, Any, TypeVar, cast

from hetann_spark.errors import InputError
from hetann_spark.readers.stored.input_file import InputFile

if TYPE_CHECKING:
    from fastwarc.warc import WarcRecord

HEADER_BYTES = 1 << 20

_FIRST_PAGE = re.compile(rb"^WARC-Type: *(conversion|response|request|revisit)", re.I | re.M)
Result = TypeVar("Result")


class CutShortError(InputError):
    """All whole records have been read."""


def first_page(file: InputFile) -> bytes | None:
    """The type of the first record about a page; empty if none shows, and None if it is no WARC."""
    if not file.start.startswith(b"WARC/"):
        return None
    return found[1].lower() if (found := _FIRST_PAGE.search(file.head)) else b""


def url_of(record: "WarcRecord") -> str:
    url = record.headers.get_bytes(b"WARC-Target-URI") or b""
    return url.decode(errors="backslashreplace").strip("<> ")


def read_records(
    file: InputFile, read: Callable[[int, "WarcRecord"], tuple[Result, int]]
) -> Iterator[Result]:
    """`read` gets each record with its number, and also answers how many of its bytes it took."""
    from fastwarc.warc import ArchiveIterator

    number, short = 0, list[Result]()
    with file.open() as stream:
        source = _Source(stream)
        how: dict[str, Any] = {"parse_http": False, "stream_detect": False, "strict_mode": False}
        try:
            for record in ArchiveIterator(cast(Any, source), max_header_len=HEADER_BYTES, **how):
                yield from short  # it was not the last, so only its own header was wrong
                number += 1
                if not (record.headers.get("Content-Length") or "").strip().isdigit():
                    raise OSError("a record has no Content-Length")
                result, taken = read(number, record)
                short = [result] * (taken + record.consume() < record.content_length)
                yield from [result] * (not short)
        except OSError as error:
            if source.error:
                raise source.error from None
            if not source.ends_in_a_header():
                raise InputError(
                    f"{file.path} is damaged at or after record {max(number, 1)} ({error}). Copy "
                    "the file again."
                ) from None
            raise CutShortError(f"{file.path} is cut short. Copy the file again.") from None
        is_cut = short or file.ends_early or source.ends_in_a_header()
    if is_cut:
        raise CutShortError(f"{file.path}, record {number} is cut short. Copy the file again.")


class _Source:
    """FastWARC's view of a stream. It keeps the last bytes, and an error that would be reworded."""

    def __init__(self, stream: BufferedReader) -> None:
        self._stream, self._position, self._tail = stream, 0, b"\n\n"
        self.error: InputError | None = None

    def read(self, size: int = -1) -> bytes:
        try:
            data = self._stream.read(size)
        except InputError as error:
            self.error = error
            raise OSError(str(error)) from error
        self._position, self._tail = self._position + len(data), (self._tail + data[-4096:])[-4096:]
        return data

    def tell(self) -> int:
        return self._position

    def ends_in_a_header(self) -> bool:
        last = re.split(rb"\n\r?\n(?:\r?\n)*", self._tail)[-1]
        return bool(last) and b"WARC/".startswith(last[:5]) and not self._stream.peek(1)
