"""Unpack a WARC file member by member, so that damage to one costs no other.

Crawlers pack each record on its own. A member is passed on once its checksum has been checked, and
after a damaged one the next is found by its first bytes.
"""

import bz2
import lzma
import sys
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import Any

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

WARC_START = b"WARC/"
ZSTD_DICTIONARY = b"\x5d\x2a\x4d\x18"  # opens the frame that holds it, at the file's start

_ZSTD = b"\x28\xb5\x2f\xfd"
_KINDS: dict[str, tuple[bytes, Callable[[], Any]]] = {
    ".gz": (b"\x1f\x8b\x08", partial(zlib.decompressobj, 31)),
    ".bz2": (b"BZh", bz2.BZ2Decompressor),
    ".xz": (b"\xfd7zXZ\0", lzma.LZMADecompressor),
    ".zst": (_ZSTD, zstd.ZstdDecompressor),
}
_ERRORS = (zlib.error, lzma.LZMAError, zstd.ZstdError, OSError, EOFError)
_FED_BYTES, _PIECE_BYTES, _TRIED_BYTES = 16 << 10, 1 << 20, 1 << 20
_HELD_BYTES = 32 << 20  # a larger member is passed on unchecked


class Gap(Enum):
    """Stands where bytes are missing."""

    RECORD = auto()  # a damaged one
    REST = auto()  # of a damaged member that held many records
    END = auto()  # the file is cut short


def unpacked(chunks: Iterable[bytes], packing: str) -> Iterator[bytes | Gap]:
    stored, (magic, new) = _Stored(chunks), _KINDS[packing]
    if stored.at(0, 4) == ZSTD_DICTIONARY:
        size = min(int.from_bytes(stored.at(4, 4), "little"), _HELD_BYTES)
        try:
            new = partial(zstd.ZstdDecompressor, _dictionary(stored.at(8, size)))
        except (*_ERRORS, ValueError):
            yield Gap.REST
            return
        stored.drop(8 + size)
    while stored.at(0, 1):
        gap = yield from _member(stored, new())
        if gap:
            is_padding = not stored.at(0, _TRIED_BYTES).strip(b"\0\r\n")
            goes_on = _skip_to_a_record(stored, magic, new)
            yield from [Gap.RECORD if goes_on and gap is Gap.END else gap] * (not is_padding)


def starts_a_record(data: bytes, packing: str) -> bool:
    """Whether a file that starts so is a packed WARC file."""
    return data.startswith(ZSTD_DICTIONARY) or _is_record(_KINDS[packing][1](), data)


def _is_record(unpacker: Any, data: bytes) -> bool:
    with suppress(*_ERRORS):
        return bool(unpacker.decompress(data, len(WARC_START)) == WARC_START)
    return False


def _dictionary(data: bytes) -> Any:
    is_packed = data.startswith(_ZSTD)
    return zstd.ZstdDict(
        zstd.ZstdDecompressor().decompress(data, _HELD_BYTES) if is_packed else data
    )


def _member(stored: "_Stored", unpacker: Any) -> Generator[bytes, None, Gap | None]:
    """Take it from `stored`. If it has a fault, its start stays there."""
    held, size, used, is_large, gap = [], 0, 0, False, None
    while not unpacker.eof and not gap:
        used += len(data := stored.at(used, _FED_BYTES))
        try:
            for piece in _pieces(unpacker, data):
                held.append(piece)
                if (size := size + len(piece)) > _HELD_BYTES:
                    yield from held
                    held, is_large = [], True
        except _ERRORS:
            gap = Gap.RECORD
        gap = gap or (None if data else Gap.END)
        if is_large and not gap and not unpacker.eof:
            stored.drop(used)
            used = 0
    if not gap:
        stored.drop(used - len(unpacker.unused_data))
    elif is_large or b"".join(held).count(b"\r\n\r\n" + WARC_START):
        gap = gap if gap is Gap.END else Gap.REST
    else:
        return gap
    yield from held
    return gap


def _pieces(unpacker: Any, data: bytes) -> Iterator[bytes]:
    while True:
        yield (piece := unpacker.decompress(data, _PIECE_BYTES))
        data = getattr(unpacker, "unconsumed_tail", b"")  # all but zlib keep that themselves
        if unpacker.eof or (not data and len(piece) < _PIECE_BYTES):
            return


def _skip_to_a_record(stored: "_Stored", magic: bytes, new: Callable[[], Any]) -> bool:
    """False if there is none. A packed page within a member starts alike, but holds no record."""
    stored.drop(1)
    while data := stored.at(0, _FED_BYTES):
        if at := data.find(magic):
            stored.drop(at if at > 0 else max(len(data) - len(magic), 1))
            continue
        if _is_record(new(), stored.at(0, _TRIED_BYTES)):
            return True
        stored.drop(1)
    return False


class _Stored:
    """The bytes that are not yet unpacked."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks, self._data = iter(chunks), bytearray()

    def at(self, start: int, size: int) -> bytes:
        while len(self._data) < start + size and (chunk := next(self._chunks, b"")):
            self._data += chunk
        return bytes(self._data[start : start + size])

    def drop(self, size: int) -> None:
        del self._data[:size]
