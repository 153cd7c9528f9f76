"""WARC files as crawlers write them. A page is a successful response with text."""

import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from hetann_spark.readers import passed_over
from hetann_spark.readers.columns import LINKS
from hetann_spark.readers.crawls.records import (
    HEADER_BYTES,
    CutShortError,
    first_page,
    read_records,
    url_of,
)
from hetann_spark.readers.crawls.responses import MOST_PAGE_BYTES, decoded, unpacked
from hetann_spark.readers.format import Format
from hetann_spark.readers.scans import Record
from hetann_spark.readers.stored.foreign import binary_type
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.texts.documents import read_texts
from hetann_spark.readers.texts.markup import HTML_START, read_page

if TYPE_CHECKING:
    from fastwarc.warc import WarcRecord

_HTML, _PLAIN = ("text/html", "application/xhtml+xml"), "text/plain"
_UNKNOWN = ("", "application/octet-stream")  # a page if it looks like one
_NAME = re.compile(r"\.warc(\.(gz|zst|xz|bz2))?(\.open)?$", re.I)  # open: still being written


def parse_warc(file: InputFile) -> Iterator[Record]:
    """A record's position is its number."""
    try:
        yield from read_records(file, partial(_record, file.declared_encoding))
    except CutShortError:
        yield Record(None, problem=passed_over.CUT_SHORT)


def _record(declared: str | None, number: int, record: "WarcRecord") -> tuple[Record, int]:
    url, content_type, codings = url_of(record), record.headers.get("Content-Type") or "", ""
    if why := _why_no_page(record, url):
        return Record(number, problem=why), 0
    if record.is_http_parsed:
        headers = record.http_headers
        names = "Content-Encoding", "Transfer-Encoding"
        codings = " ".join(one for name in names for one in headers.get_multiple(name))
        content_type = headers.get("Content-Type") or ""
    media = _media_type(content_type)
    if media not in (*_HTML, _PLAIN, *_UNKNOWN):
        return Record(number, problem=passed_over.by_media_type(media)), 0
    if record.content_length > MOST_PAGE_BYTES:
        return Record(number, problem=passed_over.TOO_LARGE), 0
    sent = record.reader.read()
    return _page(number, url, unpacked(sent, codings), content_type, declared), len(sent)


def _media_type(content_type: str) -> str:
    return content_type.partition(";")[0].strip().lower()


def _why_no_page(record: "WarcRecord", url: str) -> str | None:
    """It reads the HTTP headers, if there are any."""
    kind = (record.headers.get("WARC-Type") or "").lower()
    is_fetched = url.lower().startswith(("http:", "https:")) and not url.endswith("/robots.txt")
    if kind not in ("response", "resource") or not is_fetched:
        return passed_over.REVISITS if kind == "revisit" else passed_over.BOOKKEEPING
    if kind == "resource":
        return None
    try:
        record.is_http = True  # whatever the record's own Content-Type says
        record.parse_http("none", HEADER_BYTES, quirks_mode=True, strict_mode=False)
    except OSError:
        return passed_over.UNREADABLE
    if not (status := record.http_headers and record.http_headers.status_code):
        return passed_over.UNREADABLE
    if status in (200, 203):
        return None
    return passed_over.REDIRECTS if status // 100 == 3 else passed_over.UNSUCCESSFUL


def _page(number: int, url: str, body: bytes, content_type: str, declared: str | None) -> Record:
    media = _media_type(content_type)
    if len(body) > MOST_PAGE_BYTES:
        return Record(number, problem=passed_over.TOO_LARGE)
    if binary_type(body):
        why = passed_over.ASSETS if media in _UNKNOWN else passed_over.UNREADABLE
        return Record(number, problem=why)
    text, links = decoded(body, content_type, declared), None
    if media in _HTML or HTML_START.match(text):
        text, links = read_page(text, url)
    elif media != _PLAIN:
        return Record(number, problem=passed_over.ASSETS)
    if not text.strip():
        return Record(number, problem=passed_over.EMPTY)
    return Record(number, [url, text, links])


def _files_in(files: list[InputFile]) -> list[InputFile]:
    """Crawlers write logs and indexes beside them. Among many pages, the folder is a mirror."""
    own = [file for file in files if file.size and _NAME.search(file.path)]
    pages = sum(suffix_of(file.path) in (".html", ".htm") for file in files)
    return (
        own if own and pages <= len(own) and first_page(own[0]) not in (None, b"conversion") else []
    )


WARC = Format(
    ("warc",),
    partial(read_texts, parser=parse_warc, labels=[LINKS]),
    has_mark=lambda file: first_page(file) is not None,
    files_in=_files_in,
    is_text=False,
    has_columns=False,
    is_crawl=True,
)
