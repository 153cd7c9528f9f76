"""Bitextor's files: one base64 document a line, and perhaps a file with the URL of each."""

import base64
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import zip_longest

from hetann_spark.errors import InputError
from hetann_spark.readers.format import Format, Raw, Request
from hetann_spark.readers.scans import Record, portable
from hetann_spark.readers.stored.decoding import INVALID_BYTES, is_damaged
from hetann_spark.readers.stored.input_file import InputFile
from hetann_spark.readers.texts.documents import TextOrProblem, from_base64, read_texts
from hetann_spark.readers.wanted import Wanted

BASE64 = re.compile(r"[A-Za-z0-9+/]*={0,2}")
# With `--paragraph-identification`, warc2text ends the first of 12 lines with a tab and `1:12`.
NUMBERED, PARAGRAPH_ID = r"\A[^\n]*\t(1:\d+|0(?=\n.*\t1(\n|$)))(\n|$)", r"(?m)\t\d+(:\d+)?$"

_LONGER_THAN_A_WORD = 40


def parse_bitextor(
    file: InputFile,
    urls: Mapping[str, InputFile],
    decode: Callable[[str, str | None], TextOrProblem] = from_base64,
    url_in: Callable[[str], str] = str.strip,
) -> Iterator[Record]:
    """An empty line keeps its number, so that lines stay in step."""
    url_file = urls.get(file.path)
    lines = zip_longest(file.lines(), url_file.lines() if url_file else ())
    for number, (line, url) in enumerate(lines, 1):
        if url_file and (line is None or url is None):
            if (line or url or "").strip():
                raise InputError(
                    f"{file.path} and {url_file.path} differ in length from line {number} on. "
                    "Give one URL for each document."
                )
            continue
        name = url_in(url) if url_file else number
        if url_file and is_damaged(url):
            yield Record(number, problem=f"its URL {INVALID_BYTES}")
        elif name or line.strip():
            text, problem = decode(line, file.declared_encoding)
            yield Record(number, [name, text and _without_paragraph_ids(text)], problem)


def _without_paragraph_ids(text: str) -> str:
    return re.sub(PARAGRAPH_ID, "", text) if re.match(NUMBERED, text) else text


def portable_urls(request: Request) -> dict[str, InputFile]:
    return {one.path: portable(request.urls[one.path]) for one in request.files if request.urls}


def _read(request: Request) -> Raw:
    parser = partial(parse_bitextor, urls=portable_urls(request))
    return read_texts(request, parser, has_numbers=not request.urls)


def _fits(file: InputFile, wanted: Wanted) -> bool:
    lines = [line.strip("\r\n") for line in file.head_lines[:50] if line.strip()]
    return sum(map(_is_encoded, lines)) > len(lines) / 2


def _is_encoded(line: str) -> bool:
    """A word or a product code may be valid base64 too, but not of a text."""
    if len(line) % 4 or not BASE64.fullmatch(line):
        return False
    if len(line) >= _LONGER_THAN_A_WORD or line.endswith("="):
        return True
    text = base64.b64decode(line).decode(errors="surrogateescape")
    return "".join(text.split()).isprintable()


BITEXTOR = Format(("bitextor",), _read, fits=_fits, has_columns=False, is_crawl=True)
