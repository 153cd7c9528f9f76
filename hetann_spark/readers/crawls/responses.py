"""The body of an HTTP response as text, whatever its headers get wrong."""

import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress

from hetann_spark.readers.stored.decoding import BOM, WESTERN, marked_encoding
from hetann_spark.readers.texts.markup import meant_encoding, named_encoding

MOST_PAGE_BYTES = 16 << 20  # as it was sent, and unpacked

_CHARSET = re.compile(r"charset\s*=\s*[\"']?([\w.:-]+)", re.IGNORECASE)


def unpacked(body: bytes, codings: str) -> bytes:
    """One byte over the limit at most. `codings` are in the order in which they were applied.

    Some crawlers undo a coding and keep its header, so one that does not fit is passed over.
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
    """By the first of the named encodings that fits, or else by the likeliest."""
    from resiliparse.parse.encoding import detect_encoding

    sent = meant_encoding(found[1]) if (found := _CHARSET.search(content_type)) else None
    named = [sent, named_encoding(body, declared)]
    named = named[::-1] if sent == WESTERN else named  # servers say that by default
    # Hardly any other text is valid UTF-8, but for the encodings that use only seven bits.
    proven = marked_encoding(body) or (None if body.isascii() else "utf-8")
    for encoding in filter(None, (proven, *named)):
        with suppress(UnicodeError):
            return body.decode(encoding).lstrip(BOM)
        text = body.decode(encoding, "replace")  # a page may be cut, or quote another's bytes
        if 10 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
            return text.lstrip(BOM)
    return body.decode(meant_encoding(detect_encoding(body) or "") or WESTERN, "replace")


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
