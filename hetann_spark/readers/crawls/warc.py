"""WARC files as crawlers write them. A page is a successful response with text."""

import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from hetann_spark.readers import passed_over
from hetann_spark.readers.crawls.records import HEADER_BYTES, first_page, read_records, url_of
from hetann_spark.readers.crawls.responses import MOST_PAGE_BYTES, decoded, unpacked
from hetann_spark.readers.crawls.wacz import is_wacz, warc_files
from hetann_spark.readers.format import Format
from hetann_spark.readers.pages.documents import (
    DOCUMENT_TYPES,
    MOST_DOCUMENT_BYTES,
    read_document,
    reader_of,
)
from hetann_spark.readers.pages.html import HTML_START, read_page
from hetann_spark.readers.pages.page import LABELS, Page, repaired
from hetann_spark.readers.scans import Record
from hetann_spark.readers.stored.foreign import START_BYTES, binary_type
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.texts.documents import read_texts

if TYPE_CHECKING:
    from fastwarc.warc import WarcRecord

_HTML, _PLAIN = ("text/html", "application/xhtml+xml"), "text/plain"
# A page or a document if it looks like one.
_UNKNOWN = re.compile(r"|\w+/(octet-stream|(x-|force-)?download|unknown|msword)")
_OF_A_PART = "WARC-Truncated", "WARC-Segment-Number"
# A crawler is still writing one that ends in `.open`.
_NAME = re.compile(r"\.(warc(\.(gz|zst|xz|bz2))?(\.open)?|wacz)$", re.I)


def parse_warc(file: InputFile) -> Iterator[Record]:
    """A record's position is its number."""
    for own in warc_files(file) if is_wacz(file) else [file]:
        for number, record in read_records(own):
            if isinstance(record, str):
                yield Record(number, [own.path], record)
            elif isinstance(
                page := _page(record, url := url_of(record), own.declared_encoding), str
            ):
                yield Record(number, [url] * (page in passed_over.LOST), page)
            else:
                yield from page.records(number, url)


def _page(record: "WarcRecord", url: str, declared: str | None) -> Page | str:
    """Or else one of `passed_over`."""
    if why := _why_no_page(record, url):
        return why
    headers = record.http_headers if record.is_http_parsed else record.headers
    content_type = headers.get("Content-Type") or ""
    media = _media_type(content_type)
    is_page = media in (*_HTML, _PLAIN)
    if not (is_page or DOCUMENT_TYPES.search(media) or _UNKNOWN.fullmatch(media)):
        return passed_over.by_media_type(media)
    most = MOST_PAGE_BYTES if is_page else MOST_DOCUMENT_BYTES
    names = "Content-Encoding", "Transfer-Encoding"
    codings = " ".join(one for name in names for one in headers.get_multiple(name))
    sent = record.reader.read(most + 1)
    body = sent if len(sent) > most else unpacked(sent, codings, most)
    name = url.partition("?")[0] + ".docx" * ("wordprocessingml" in media)
    read = reader_of(body or sent, name)
    if _UNKNOWN.fullmatch(media) and not read and not _looks_like_a_page(body or sent):
        return passed_over.by_media_type(binary_type(body or sent) or "")
    if len(body or "") > most:
        return passed_over.TOO_LARGE
    is_coded = re.search("chunked|gzip|deflate|br|zstd", codings.lower())
    stated = (headers.get("Content-Length") or "").strip()
    is_short = stated.isdecimal() and len(stated) < 19 and int(stated) > len(sent) and not is_coded
    if body is None or is_short or any(map(record.headers.get, _OF_A_PART)):
        return passed_over.PARTIAL
    if read:
        return read_document(read, body)
    if binary_type(body):
        return passed_over.UNREADABLE if is_page else passed_over.BROKEN
    text = decoded(body, content_type, declared)
    if media in _HTML or HTML_START.match(text):
        page = read_page(text, url)
    else:
        page = Page(whole := repaired(text), was_garbled=whole != text)
    return page if page.text.strip() else passed_over.EMPTY


def _looks_like_a_page(body: bytes) -> bool:
    return bool(HTML_START.match(decoded(body[:START_BYTES], "", "latin-1")))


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


def _files_in(files: list[InputFile]) -> list[InputFile]:
    """Crawlers write logs and indexes beside them. Among many pages, the folder is a mirror."""
    own = [file for file in files if file.size and _NAME.search(file.path)]
    pages = sum(suffix_of(file.path) in (".html", ".htm") for file in files)
    is_crawl = own and pages <= len(own) and _has_mark(own[0])
    return own if is_crawl and first_page(own[0]) != b"conversion" else []


def _has_mark(file: InputFile) -> bool:
    return is_wacz(file) or first_page(file) is not None


WARC = Format(
    ("warc",),
    partial(read_texts, parser=parse_warc, labels=LABELS),
    has_mark=_has_mark,
    files_in=_files_in,
    is_text=False,
    has_columns=False,
    is_crawl=True,
)
