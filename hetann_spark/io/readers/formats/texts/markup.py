"""The words of an HTML page, and the encoding that it names."""

import re
from contextlib import suppress
from html.parser import HTMLParser

from hetann_spark.errors import SettingsError
from hetann_spark.io.readers.stored.decoding import check_encoding

HTML_SUFFIXES = (".html", ".htm", ".xhtml", ".xml")
HTML_START = re.compile(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html)", re.IGNORECASE)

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


def named_encoding(page: bytes, declared: str | None) -> str | None:
    """The page's own, or else `declared`."""
    if not (charset := _CHARSET.search(page[:4096])):
        return declared
    label = charset[1].decode().lower()
    with suppress(SettingsError):
        declared = label = str(check_encoding(label))
    return _MEANT_CHARSETS.get(label, declared)


def visible_text(html: str) -> str:
    """The words of a page, without markup, scripts and styles."""
    parser = _VisibleText()
    # Older Pythons raise on a marked section that they do not know, such as Word's `<![if`.
    parser.feed(html.replace("<![CDATA[", "").replace("]]>", "").replace("<![", "<!"))
    parser.close()
    return re.sub(r"\s+", " ", "".join(parser.pieces)).strip()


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
