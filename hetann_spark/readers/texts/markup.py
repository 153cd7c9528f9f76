"""The paragraphs and the links of an HTML page, by Resiliparse, and the encoding that it names."""

import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urljoin

from hetann_spark.errors import SettingsError
from hetann_spark.readers.stored.decoding import check_encoding

HTML_SUFFIXES = (".html", ".htm", ".xhtml", ".xml")
HTML_START = re.compile(
    r"\s*+(<\?xml[^>]*+>\s*+|<!--(?>.*?-->)\s*+)*+<(!doctype html|html|head\b|body\b)", re.I | re.S
)
# Beyond these the parser's time grows with the square, so such a page is flattened first.
MOST_DEPTH, MOST_TAGS, MOST_ATTRIBUTES = 512, 20_000, 2000

_CHARSET = re.compile(rb"<(?:meta|\?xml)[^>]*?(?:charset|encoding)\s*=\s*[\"']?([\w-]+)", re.I)
# As in browsers: a page that names these is in fact a superset, or has been saved again.
_MEANT_CHARSETS = {
    **dict.fromkeys(("ascii", "utf-16")),
    **dict.fromkeys(
        ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")
    ),  # Python's
    **dict.fromkeys(("gb2312", "gbk", "x-gbk"), "gb18030"),
    **dict.fromkeys(("shift_jis", "x-sjis", "windows-31j"), "cp932"),
    **dict.fromkeys(("euc_kr", "windows-949"), "cp949"),
    **dict.fromkeys(("tis-620", "iso8859-11", "windows-874"), "cp874"),
    "big5": "cp950",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
}
# A comment, a script or a style; or else a tag, with its slash and its name.
_MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<(script|style)\b.*?(?:</\1\s*>|\Z)|<(/?)([a-z][^\s/<>]*+)[^<>]*+>",
    re.I | re.S,
)
_LONG_TAG = re.compile(rf"<[a-z][^<>]{{{2 * MOST_ATTRIBUTES},}}+", re.I)
_QUOTED = re.compile("\"[^\"]*\"|'[^']*'")
# XHTML may close these at once. In HTML they would swallow the rest of the page.
_CLOSED_AT_ONCE = re.compile(
    r"<(?:title|script|style|textarea|iframe|noscript|template|object|select)\b[^<>]*+(?<=/)>", re.I
)
# Resiliparse would drop these, or run them into the next word.
_OWN_LINE = re.compile(r"<(/?)(?:summary|legend|button|label)(?=[\s>])", re.I)
_INLINE = re.compile(
    "a|abbr|b|bdi|big|cite|code|em|font|i|kbd|mark|q|s|small|span|strong|sub|sup|tt|u|var|wbr", re.I
)
_NEVER_NESTED = {"br", "hr", "img", "input", "link", "meta", "option", "p", "li", "td", "tr", "dd"}
_FEW_TAGS, _MOST_LINKS = 2000, 300


class Page(NamedTuple):
    text: str  # a line for each paragraph, heading, item or cell
    links: str | None  # the addresses that it names with `hreflang`, one a line


def named_encoding(page: bytes, declared: str | None) -> str | None:
    """The page's own, or else `declared`."""
    charset = _CHARSET.search(page[:4096])
    return meant_encoding(charset[1].decode(), declared) if charset else declared


def meant_encoding(label: str, otherwise: str | None = None) -> str | None:
    label = label.lower()
    with suppress(SettingsError, ValueError):
        otherwise = label = str(check_encoding(label))
    return _MEANT_CHARSETS.get(label, otherwise)


def read_page(html: str, address: str = "", is_xml: bool = False) -> Page:
    """In XML that is no HTML, any element may be a paragraph."""
    from resiliparse.extract.html2text import extract_plain_text
    from resiliparse.parse.html import HTMLTree

    html = _CLOSED_AT_ONCE.sub("", html.replace("<![CDATA[", "").replace("]]>", ""))
    html = _OWN_LINE.sub(r"<\1div", html)
    tree = HTMLTree.parse(_flattened(html) if is_xml or _is_too_intricate(html) else html)
    # Without `alt_texts` it would leave out whole figures, and with them many a table.
    body = extract_plain_text(tree, list_bullets=False, skip_elements=["img", "area"])
    lines = (" ".join(one.split()) for one in (tree.title or "", *re.split("\n|\t\t", body)))
    links = []
    for element in tree.document.query_selector_all("[hreflang][href]") if tree.document else ():
        with suppress(ValueError):  # it is no URL
            links.append(urljoin(address, "".join(str(element.getattr("href")).split())))
    return Page("\n".join(filter(None, lines)), "\n".join(links[:_MOST_LINKS]) or None)


def _flattened(html: str) -> str:
    """As one element, with a line end for each tag that parts words."""
    text = _MARKUP.sub(
        lambda tag: "\n" if tag[3] and not _INLINE.fullmatch(tag[3]) else "", " ".join(html.split())
    )
    return "<pre>" + re.sub("<[!?][^<>]*>", "", text).replace("<", "&lt;")


def _is_too_intricate(html: str) -> bool:
    if (tags := html.count("<")) > MOST_TAGS:
        return True
    if any(len(_QUOTED.sub(" ", tag).split()) > MOST_ATTRIBUTES for tag in _LONG_TAG.findall(html)):
        return True
    depth, opened = 0, Counter[str]()
    for _, slash, name in _MARKUP.findall(html.lower()) if tags > _FEW_TAGS else ():
        if name and name not in _NEVER_NESTED:
            step = -min(opened[name], 1) if slash else 1
            opened[name] += step
            if (depth := depth + step) > MOST_DEPTH:
                return True
    return False
