"""Common Crawl's WET files: WARC records of the type `conversion`, each with a page's text."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from hetann_spark.errors import InputError
from hetann_spark.readers import passed_over
from hetann_spark.readers.columns import LANGUAGE
from hetann_spark.readers.crawls.records import first_page, read_records, url_of
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.pages.documents import MOST_DOCUMENT_BYTES
from hetann_spark.readers.pages.page import LABELS, Page
from hetann_spark.readers.scans import Record
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.texts.documents import read_texts

if TYPE_CHECKING:
    from fastwarc.warc import WarcRecord

_LANGUAGES = "WARC-Identified-Content-Language"


def parse_wet(file: InputFile, has_language: bool = True) -> Iterator[Record]:
    """A record's position is its number. Its language is the first that the crawler names."""
    for number, record in read_records(file):
        if isinstance(record, str):
            yield Record(number, [file.path], record)
        elif (kind := record.headers.get("WARC-Type")) == "response":
            raise InputError(
                f"{file.path}, record {number} is a raw page, not its text. "
                "Pass --input-format warc."
            )
        elif kind == "conversion":
            yield from _text(number, record, has_language)


def _text(number: int, record: "WarcRecord", has_language: bool) -> Iterable[Record]:
    languages = (record.headers.get(_LANGUAGES) or "").split(",")[: int(has_language)]
    url = url_of(record)
    if record.content_length > MOST_DOCUMENT_BYTES:
        return [Record(number, [url], passed_over.TOO_LARGE)]
    try:
        return Page.of_lines(record.reader.read().decode()).records(number, url, *languages)
    except UnicodeDecodeError:
        return [Record(number, [url], "has bytes that are not UTF-8")]


def _has_mark(file: InputFile) -> bool:
    kind = first_page(file)
    return kind == b"conversion" or (kind == b"" and suffix_of(file.path) == ".wet")


def _read(request: Request) -> Raw:
    """Older crawls name no language."""
    is_named = _LANGUAGES.lower().encode() in request.files[0].head.lower()
    is_named = request.memo.setdefault("has_language", is_named)
    labels = [*LABELS, *[LANGUAGE] * is_named]
    return read_texts(request, partial(parse_wet, has_language=is_named), labels)


WET = Format(("wet",), _read, has_mark=_has_mark, is_text=False, has_columns=False, is_crawl=True)
