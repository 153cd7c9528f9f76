"""The body of an HTTP response as text, whatever its headers get wrong."""

import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress

from hetann_spark.readers.stored.decoding import WESTERN, beyond_ascii, decode_marked
from hetann_spark.readers.texts.markup import meant_encoding, named_encoding

MOST_PAGE_BYTES = 16 << 20  # as it was sent, and unpacked

_CHARSET = re.compile(r"charset\s*=\s*[\"']?([\w.:-]+)", re.IGNORECASE)


def unpacked(body: bytes, codings: str) -> bytes:
    """One byte over the limit at most. `codings` are in the order in which they were applied.

    Some crawlers undo a coding and keep its header, so one that does not fit is passed over.
    FastWARC's `auto_decode` cannot do that: such a record ends its reading of the whole file.
    """
    for coding in reversed(re.findall(r"[\w-]+", codings.lower())[:8]):
        for undo in _ways(coding.removeprefix("x-")):
            with suppress(OSError, zlib.error):
                if plain := undo(body):
                    body = plain
                    break
        if len(body) > MOST_PAGE_BYTES:
            break
    return body


def decoded(body: bytes, content_type: str, declared: str | None) -> str:
    """A page may be cut, or quote another's bytes, so those that do not fit are replaced."""
    sent = meant_encoding(found[1]) if (found := _CHARSET.search(content_type)) else None
    named = [sent, named_encoding(body, declared)]
    named = named[::-1] if sent == WESTERN else named  # servers say that by default
    fitting = (one for one in named if one and one != "utf-8" and _fits(body, one))
    return decode_marked(body, next(fitting, None), "replace")


def _fits(body: bytes, encoding: str) -> bool:
    valid, invalid = beyond_ascii(body, encoding)
    return valid >= 10 * invalid


def _ways(coding: str) -> Iterator[Callable[[bytes], bytes]]:
    from fastwarc.stream_io import BrotliReader, ChunkedReader, GzipReader, ZstdReader

    readers = {"chunked": ChunkedReader, "gzip": GzipReader, "br": BrotliReader, "zstd": ZstdReader}
    if reader := readers.get(coding):
        yield lambda body: _start_of(reader(io.BytesIO(body)).read)
    elif coding == "deflate":  # servers send it with zlib's header, and without
        yield lambda body: zlib.decompressobj().decompress(body, MOST_PAGE_BYTES + 1)
        yield lambda body: zlib.decompressobj(-15).decompress(body, MOST_PAGE_BYTES + 1)


def _start_of(read: Callable[[int], bytes]) -> bytes:
    """As far as it can be read: a crawler may have cut the page."""
    start = bytearray()
    with suppress(OSError):
        while len(start) <= MOST_PAGE_BYTES and (piece := read(4096)):
            start += piece
    return bytes(start[: MOST_PAGE_BYTES + 1])
