"""The body of an HTTP response as text, whatever its headers get wrong."""

import io
import re
import zlib
from collections.abc import Callable, Iterator
from functools import partial

from hetann_spark.readers.pages.charsets import meant_encoding, named_encoding
from hetann_spark.readers.stored.decoding import WESTERN, beyond_ascii, decode_marked

MOST_PAGE_BYTES = 16 << 20  # as it was sent, and unpacked

_CHUNK = re.compile(rb"[0-9a-fA-F]{1,8}\r\n")
_CHARSET = re.compile(r"charset\s*=\s*[\"']?([\w.:-]+)", re.IGNORECASE)


def unpacked(body: bytes, codings: str, most: int) -> bytes | None:
    """One byte over `most` at most, and None if it is cut short.

    `codings` are in the order in which they were applied. Some crawlers undo one and keep its
    header, so one that gives nothing is passed over. FastWARC's `auto_decode` cannot do that.
    """
    for coding in reversed(re.findall(r"[\w-]+", codings.lower())[:8]):
        for undo in _ways(coding.removeprefix("x-")):
            plain = bytearray()
            try:
                for piece in undo(body):
                    plain += piece
                    if len(plain) > most:
                        return bytes(plain[: most + 1])
            except (OSError, EOFError, zlib.error):
                if plain or (coding == "chunked" and _CHUNK.match(body)):
                    return None
            if plain:
                body = bytes(plain)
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


def _ways(coding: str) -> Iterator[Callable[[bytes], Iterator[bytes]]]:
    from fastwarc.stream_io import BrotliReader, ChunkedReader, ZstdReader

    if reader := {"chunked": ChunkedReader, "br": BrotliReader, "zstd": ZstdReader}.get(coding):
        yield lambda body: iter(partial(reader(io.BytesIO(body)).read, 4096), b"")
    # Servers send deflate with zlib's header, and without.
    yield from (
        partial(_inflated, bits) for bits in {"gzip": [31], "deflate": [15, -15]}.get(coding, [])
    )


def _inflated(bits: int, body: bytes) -> Iterator[bytes]:
    while True:
        unpacker = zlib.decompressobj(bits)
        while not unpacker.eof and (piece := unpacker.decompress(body, 1 << 20)):
            body = unpacker.unconsumed_tail
            yield piece
        if not unpacker.eof:
            raise EOFError
        if not (body := unpacker.unused_data).startswith(b"\x1f\x8b"):  # a further member
            return
