"""Common Crawl's WET files: WARC records of the type `conversion`, each with a page's text."""

import re
from collections.abc import Iterator
from functools import partial
from io import BufferedReader
from itertools import count

from hetann_spark.errors import InputError
from hetann_spark.io.readers.formats.base import Format
from hetann_spark.io.readers.formats.texts.documents import read_texts
from hetann_spark.io.readers.scans import Record
from hetann_spark.io.readers.stored import bounds
from hetann_spark.io.readers.stored.input_file import InputFile

_HEADER_BYTES = 1 << 20
_FIRST_PAGE = re.compile(rb"^WARC-Type: *(conversion|response|request)", re.I | re.M)


def parse_wet(file: InputFile) -> Iterator[Record]:
    """A record's position is its number. Its language is the first that the crawler names."""
    with file.open() as stream:
        for number in count(1):
            where = f"{file.path}, record {number}"
            if (header := _header(stream, where)) is None:
                return
            if not re.fullmatch("[0-9]{1,18}", length := header.get("content-length", "")):
                raise InputError(f"{where} has no Content-Length. Is the file damaged?")
            if int(length) > bounds.MAX_DOCUMENT_BYTES:
                raise InputError(f"{where} {bounds.too_large()}. Is the file damaged?")
            if len(body := stream.read(int(length))) < int(length):
                raise InputError(f"{where} is cut short. Copy the file again.")
            if header.get("warc-type") == "response":
                raise InputError(f"{where} is a raw page, not its text. Run warc2text on the file.")
            if header.get("warc-type") == "conversion":
                url = header.get("warc-target-uri", "").strip("<>")
                language = header.get("warc-identified-content-language", "").partition(",")[0]
                try:
                    yield Record(number, [url, body.decode(), language])
                except UnicodeDecodeError:
                    yield Record(number, [url], "has bytes that are not UTF-8")


def _header(stream: BufferedReader, where: str) -> dict[str, str] | None:
    """None at the end of the file."""
    while (line := stream.readline(_HEADER_BYTES)) and not line.strip():
        pass
    if not line:
        return None
    if not line.startswith(b"WARC/"):
        raise InputError(f"{where} does not start where the one before ends. Is the file damaged?")
    header, room = {}, _HEADER_BYTES
    while (line := stream.readline(room)).strip():
        name, _, value = line.decode(errors="backslashreplace").partition(":")
        header[name.strip().lower()], room = value.strip(), room - len(line)
    if not line:
        raise InputError(f"{where} has a header that is cut short, or over 1 MB long.")
    return header


def _has_mark(file: InputFile) -> bool:
    page = file.start.startswith(b"WARC/") and _FIRST_PAGE.search(file.head)
    return page[1].lower() == b"conversion" if page else file.start.startswith(b"WARC/")


_read = partial(read_texts, parser=parse_wet, has_language=True)
WET = Format(("wet",), _read, has_mark=_has_mark, is_text=False, has_columns=False, is_crawl=True)
