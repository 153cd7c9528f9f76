"""The records of a WARC file. FastWARC parses each, but would lose all after a wrong length.

So the file is cut into pieces here, before each line such as `WARC/1.0`. A record is mostly one
piece, and several if it quotes such a line. It is whole if its length ends where a piece does.
"""

import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from hetann_spark.readers import passed_over
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.stored.members import WARC_START, Gap

if TYPE_CHECKING:
    from fastwarc.warc import WarcRecord

HEADER_BYTES = 1 << 20
KEPT_BYTES = 66 << 20  # of a record; of a larger one only the headers are of use

_FIRST_PAGE = re.compile(rb"^WARC-Type: *(conversion|response|request|revisit)", re.I | re.M)
_START = re.compile(rb"WARC/[01]\.\d\d?\r?\n(?=[\w-]{2})")
_HEADER = re.compile(
    rb"WARC/.*\n(?:.*\S.*\n)*?content-length: *(\d{1,18})\s*?\n(?:.*\S.*\n)*+\r?\n", re.I
)
_LONGEST_START, _MOST_BLANKS, _MOST_PIECES = 16, 64, 1000
_GAPS = {
    Gap.RECORD: passed_over.DAMAGED,
    Gap.REST: passed_over.DAMAGED_FILE,
    Gap.END: passed_over.CUT_SHORT,
}


class _Piece(NamedTuple):
    start: bytes  # all of it, unless it is very large
    size: int
    blanks: int  # at its end


def first_page(file: InputFile) -> bytes | None:
    """The type of the first record about a page; empty if none shows, and None if it is no WARC."""
    if not file.start.startswith(WARC_START) and not (file.is_warc and _START.search(file.head)):
        return None
    return found[1].lower() if (found := _FIRST_PAGE.search(file.head)) else b""


def url_of(record: "WarcRecord") -> str:
    url = record.headers.get_bytes(b"WARC-Target-URI") or b""
    return url.decode(errors="backslashreplace").strip("<> ")


def read_records(file: InputFile) -> Iterator[tuple[int, "WarcRecord | str"]]:
    """Each record with its number. One of `passed_over` stands for a record that is not whole."""
    from fastwarc.warc import ArchiveIterator

    how: dict[str, Any] = {"parse_http": False, "stream_detect": False, "strict_mode": False}
    for number, data in enumerate(_whole_records(_pieces(file.salvaged())), 1):
        try:
            if isinstance(data, str):
                yield number, data
            else:
                records = ArchiveIterator(io.BytesIO(data), max_header_len=HEADER_BYTES, **how)
                yield number, next(records)
        except (OSError, StopIteration):
            yield number, passed_over.DAMAGED


def _whole_records(pieces: Iterator[_Piece | Gap]) -> Iterator[bytes | str]:
    ahead: deque[_Piece | Gap] = deque()

    def piece(at: int) -> _Piece | Gap | None:
        ahead.extend(islice(pieces, max(at + 1 - len(ahead), 0)))
        return ahead[at] if at < len(ahead) else None

    while first := piece(0):
        if isinstance(first, Gap):
            yield _GAPS[first]
            ahead.popleft()
            continue
        header = _HEADER.match(first.start, 0, HEADER_BYTES)
        length, own, size = header.end() + int(header[1]) if header else -1, [first], first.size
        while size < min(length, KEPT_BYTES) and len(own) < _MOST_PIECES:
            if not isinstance(more := piece(len(own)), _Piece):
                break
            own.append(more)
            size += more.size
        if size - own[-1].blanks <= length <= size:
            yield b"".join(one.start for one in own)
        elif header and first.start.startswith(b"\r\n\r\n", length):  # damage follows it
            own = [first]
            is_last = piece(1) is None and WARC_START.startswith(first.start[length:].strip()[:5])
            yield from (first.start, passed_over.CUT_SHORT if is_last else passed_over.DAMAGED)
        else:
            own = [first]
            if not isinstance(piece(1), Gap):  # which tells it
                is_cut = piece(1) is None and not 0 <= length < size
                yield passed_over.CUT_SHORT if is_cut else passed_over.DAMAGED
        for _ in own:
            ahead.popleft()


def _pieces(chunks: Iterable[bytes | Gap]) -> Iterator[_Piece | Gap]:
    data, left_out, searched = bytearray(), 0, 1  # the middle of a large piece is left out

    def taken(size: int) -> Iterator[_Piece]:
        nonlocal left_out
        end = data[max(size - _MOST_BLANKS, 0) : size]
        if size > _MOST_BLANKS or end.strip():
            blanks = len(end) - len(end.rstrip(b"\r\n\0"))
            yield _Piece(bytes(data[:size]), size + left_out, blanks)
        del data[:size]
        left_out = 0

    for chunk in chunks:
        if isinstance(chunk, Gap):
            yield from taken(len(data))
            yield chunk
        else:
            data += chunk
            while found := _START.search(data, searched):
                searched, start = 1, found.start()
                yield from taken(start)
        if (surplus := len(data) - KEPT_BYTES - 2 * _MOST_BLANKS) > 0:
            del data[KEPT_BYTES : KEPT_BYTES + surplus]
            left_out += surplus
        searched = max(len(data) - _LONGEST_START, 1)
    yield from taken(len(data))
