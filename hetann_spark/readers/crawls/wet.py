"""Common Crawl's WET files: WARC records of the type `conversion`, each with a page's text."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from hetann_spark.errors import InputError
from hetann_spark.readers.columns import LANGUAGE
from hetann_spark.readers.crawls.records import first_page, read_records, url_of
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.scans import Record
from hetann_spark.readers.stored import bounds
from hetann_spark.readers.stored.input_file import InputFile, suffix_of
from hetann_spark.readers.texts.documents import read_texts

if TYPE_CHECKING:
    from fastwarc.warc import WarcRecord

_LANGUAGES = "WARC-Identified-Content-Language"


def parse_wet(file: InputFile, has_language: bool = True) -> Iterator[Record]:
    """A record's position is its number. Its language is the first that the crawler names."""
    return filter(None, read_records(file, partial(_text, file.path, has_language)))


def _text(
    path: str, has_language: bool, number: int, record: "WarcRecord"
) -> tuple[Record | None, int]:
    where, kind = f"{path}, record {number}", record.headers.get("WARC-Type")
    if record.content_length > bounds.MAX_DOCUMENT_BYTES:
        raise InputError(f"{where} {bounds.too_large()}. Is the file damaged?")
    if kind == "response":
        raise InputError(f"{where} is a raw page, not its text. Pass --input-format warc.")
    if kind != "conversion":
        return None, 0
    languages = (record.headers.get(_LANGUAGES) or "").split(",")[: int(has_language)]
    url, body = url_of(record), record.reader.read()
    try:
        return Record(number, [url, body.decode(), *languages]), len(body)
    except UnicodeDecodeError:
        return Record(number, [url], "has bytes that are not UTF-8"), len(body)


def _has_mark(file: InputFile) -> bool:
    kind = first_page(file)
    return kind == b"conversion" or (kind == b"" and suffix_of(file.path) == ".wet")


def _read(request: Request) -> Raw:
    """Older crawls name no language."""
    is_named = _LANGUAGES.lower().encode() in request.files[0].head.lower()
    is_named = request.memo.setdefault("has_language", is_named)
    return read_texts(request, partial(parse_wet, has_language=is_named), [LANGUAGE] * is_named)


WET = Format(("wet",), _read, has_mark=_has_mark, is_text=False, has_columns=False, is_crawl=True)
