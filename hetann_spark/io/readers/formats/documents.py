"""Forms without named columns: text and HTML files, Bitextor's base64 lines and WMT's `.lett`."""

import base64
import re
from collections.abc import Iterator
from contextlib import suppress
from html.parser import HTMLParser
from itertools import zip_longest

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.io.fs.locations import relative_path
from hetann_spark.io.readers.decoding import (
    INVALID_BYTES,
    check_encoding,
    decode_marked,
    is_damaged,
)
from hetann_spark.io.readers.input_file import MAX_DOCUMENT_BYTES, InputFile, suffix_of
from hetann_spark.io.readers.scans import Record

HTML_SUFFIXES = (".html", ".htm", ".xhtml", ".xml")
LETT_CELLS = 6

_HTML_START = re.compile(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html)", re.IGNORECASE)
_CHARSET = re.compile(rb"<(?:meta|\?xml)[^>]*?(?:charset|encoding)\s*=\s*[\"']?([\w-]+)", re.I)
# As in browsers: a page that names these is in fact a superset, or has been saved again.
_MEANT_CHARSETS = {
    **dict.fromkeys(("ascii", "utf-16")),
    **dict.fromkeys(("gb2312", "gbk", "x-gbk"), "gb18030"),
    **dict.fromkeys(("shift_jis", "x-sjis", "windows-31j"), "cp932"),
    **dict.fromkeys(("euc_kr", "windows-949"), "cp949"),
    **dict.fromkeys(("tis-620", "iso8859-11", "windows-874"), "cp874"),
    "big5": "cp950",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
}
_UNSEEN_TAGS = ("script", "style", "template", "noscript")
_INLINE_TAGS = re.compile(
    "a|abbr|b|bdi|big|cite|code|em|font|i|kbd|mark|q|s|small|span|strong|sub|sup|tt|u|var|wbr"
)


def parse_document(file: InputFile, root: str) -> Iterator[Record]:
    """One file is one document, and its path below `root` is the id."""
    name = relative_path(file.path, root)
    try:
        data = file.read(MAX_DOCUMENT_BYTES + 1)
    except InputError as error:  # here a whole file is only one row
        yield Record(None, [name], str(error))
        return
    if len(data) > MAX_DOCUMENT_BYTES:
        yield Record(None, [name], f"is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB")
        return
    is_html = suffix_of(name) in HTML_SUFFIXES
    declared = file.declared_encoding
    if is_html and (charset := _CHARSET.search(data[:4096])):
        label = charset[1].decode().lower()
        with suppress(SettingsError):
            declared = label = check_encoding(label)
        declared = _MEANT_CHARSETS.get(label, declared)
    text, problem = _text(data, name, declared)
    if text and (is_html or _HTML_START.match(text)):
        text = visible_text(text)
    yield Record(None, [name, text], problem)


def parse_bitextor(file: InputFile, urls: dict[str, InputFile]) -> Iterator[Record]:
    """One base64 document a line. An empty line keeps its number, so that lines stay in step."""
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
        name = url.strip() if url_file else number
        if url_file and is_damaged(url):
            yield Record(number, problem=f"its URL {INVALID_BYTES}")
        elif name or line.strip():
            text, problem = _from_base64(line, file)
            yield Record(number, [name, text], problem)


def parse_lett(file: InputFile, texts: int = 1) -> Iterator[Record]:
    """Language, MIME type, encoding, URL, base64 HTML and base64 text, with tabs between them.

    A record has the URL, so many columns of text, and the language.
    """
    for number, line in enumerate(file.lines(), 1):
        if not line.strip():
            continue
        cells = line.rstrip("\r\n").split("\t")
        if len(cells) != LETT_CELLS:
            yield Record(number, problem=f"has {len(cells)} cells where {LETT_CELLS} are expected")
        elif is_damaged(cells[3]):
            yield Record(number, problem=INVALID_BYTES)
        else:
            text, problem = _from_base64(cells[5] or cells[4], file)
            if text and not cells[5]:
                text = visible_text(text)
            yield Record(number, [cells[3], text, *[None] * (texts - 1), cells[0]], problem)


def visible_text(html: str) -> str:
    """The words of a page, without markup, scripts and styles."""
    parser = _VisibleText()
    # Older Pythons raise on a marked section that they do not know, such as Word's `<![if`.
    parser.feed(html.replace("<![CDATA[", "").replace("]]>", "").replace("<![", "<!"))
    parser.close()
    return re.sub(r"\s+", " ", "".join(parser.pieces)).strip()


def _from_base64(line: str, file: InputFile) -> tuple[str | None, str | None]:
    try:
        data = base64.b64decode(line.strip(), validate=True)
    except ValueError:
        return None, f"is not base64: {line.strip()[:60]}"
    return _text(data, "the document", file.declared_encoding)


def _text(data: bytes, name: str, declared: str | None) -> tuple[str | None, str | None]:
    """The text, or the problem."""
    try:
        text = decode_marked(data, name, declared)
    except InputError as error:
        return None, "is not a text file" if b"\0" in data else str(error)
    if text.startswith("%PDF-") or text.count("\0") > len(text) / 100:
        return None, "is not a text file"
    return (None, INVALID_BYTES) if is_damaged(text) else (text, None)


class _VisibleText(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._unseen: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if self._unseen is None and tag in _UNSEEN_TAGS:
            self._unseen = tag
        self._separate(tag)

    def handle_endtag(self, tag: str) -> None:
        if tag == self._unseen:
            self._unseen = None
        self._separate(tag)

    def handle_data(self, data: str) -> None:
        if self._unseen is None:
            self.pieces.append(data)

    def _separate(self, tag: str) -> None:
        if not _INLINE_TAGS.fullmatch(tag):
            self.pieces.append(" ")
