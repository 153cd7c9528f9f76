"""An HTML page, parsed by Lexbor as a browser would: its text, and its links to translations."""

import re
from collections import Counter
from contextlib import suppress
from functools import partial
from html import escape
from typing import TYPE_CHECKING
from urllib.parse import urljoin

from hetann_spark.readers.pages.layout import text_of
from hetann_spark.readers.pages.page import Page

if TYPE_CHECKING:
    from selectolax.lexbor import LexborHTMLParser

HTML_SUFFIXES = (".html", ".htm", ".xhtml", ".xml")
HTML_START = re.compile(
    r"\s*+(<\?xml[^>]*+>\s*+|<!--(?>.*?-->)\s*+)*+<(!doctype html|html|head\b|body\b)", re.I | re.S
)
# Beyond these the parser's time grows with the square, so such a page is flattened first.
MOST_DEPTH, MOST_ATTRIBUTES = 512, 2000

# A comment, a script or a style; or else a tag, with its slash and its name.
_MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<(script|style)\b.*?(?:</\1\s*>|\Z)|<(/?)([a-z][^\s/<>]*+)[^<>]*+>",
    re.I | re.S,
)
_LONG_TAG = re.compile(rf"<[a-z][^<>]{{{2 * MOST_ATTRIBUTES},}}+", re.I)
_QUOTED = re.compile("\"[^\"]*\"|'[^']*'")
# XHTML may close any element at once. In HTML it would enclose the rest of the page.
_CLOSED_AT_ONCE = re.compile(r"<(?!br\b)([a-z][\w:-]*+)([^<>]*+(?<=[\s\"'a-z]/))>", re.I)
_CDATA = re.compile(r"<(script|style)\b.*?(?:</\1\s*>|\Z)|<!\[CDATA\[(.*?)(\]\]>|\Z)", re.S | re.I)
_SELECT = re.compile(r"<select\b.*?(?:</select\s*>|\Z)", re.S | re.I)
_FORMATTING = re.compile(r"</?(?:font|b|i|u|big|small|strong|em|center)\b[^<>]*+>", re.I)
_INLINE = re.compile(
    "a|abbr|b|bdi|big|cite|code|em|font|i|kbd|mark|q|small|span|strong|tt|u|var|wbr", re.I
)
_CHANGES_THE_TEXT = re.compile("sup|sub|del|s|rt|rp", re.I)
_NEVER_NESTED = {"br", "hr", "img", "input", "link", "meta", "option", "p", "li", "td", "tr", "dd"}
_FEW_TAGS, _MOST_LINKS = 4000, 300


def read_page(html: str, address: str = "", is_xml: bool = False) -> Page:
    """In XML that is no HTML, any element may be a paragraph."""
    from selectolax.lexbor import LexborHTMLParser

    html = _CDATA.sub(partial(_without_cdata, is_xml), html) if "<![CDATA[" in html else html
    html = _CLOSED_AT_ONCE.sub(_closed, html) if "/>" in html else html
    html = _SELECT.sub(" ", html) if html.count("<option") > _FEW_TAGS else html
    if is_xml or _is_too_intricate(html):
        html = _FORMATTING.sub("", html)  # old pages leave thousands of these open
        html = _flattened(html, is_xml) if is_xml or _is_too_intricate(html) else html
    tree = LexborHTMLParser(html)
    links = _links(tree, address) if "hreflang" in html or "HREFLANG" in html else []
    return text_of(tree)._replace(links="\n".join(links[:_MOST_LINKS]) or None)


def _without_cdata(is_xml: bool, found: re.Match[str]) -> str:
    if not found[3]:  # a script, or a section without an end
        return found[0]
    return found[2] if is_xml else escape(found[2])


def _closed(tag: re.Match[str]) -> str:
    """In `<a href=/de/>` the slash belongs to the address."""
    is_in_value = re.search(r"=[^\s\"']*$", tag[2][-2000:])
    return tag[0] if is_in_value else f"<{tag[1]}{tag[2][:-1]}></{tag[1]}>"


def _links(tree: "LexborHTMLParser", address: str) -> list[str]:
    links, first = [], tree.css("base[href]")[:1]
    for element in [*first, *tree.css("[hreflang][href]")]:
        with suppress(ValueError):  # it is no URL
            link = urljoin(address, "".join((element.attributes["href"] or "").split()))
            if element.tag == "base":
                address = link
            else:
                links.append(link)
    return links


def _flattened(html: str, is_xml: bool) -> str:
    """As paragraphs without nesting, a new one for each tag that parts words."""

    def flat(tag: re.Match[str]) -> str:
        if not tag[3] or _INLINE.fullmatch(tag[3]):
            return ""
        stays = _CHANGES_THE_TEXT.fullmatch(tag[3]) and not (is_xml and tag[3] == "s")  # a sentence
        return f"\0{tag[2]}{tag[3]}>" if stays else "\1"

    text = re.sub("<[!?][^<>]*>", "", _MARKUP.sub(flat, re.sub("[\0\1]", "", html)))
    # Only an element that is closed at once stays, so that none can nest.
    text = re.sub(r"\0(\w+)>([^\0\1]*)\0/\1>", r"<\1>\2</\1>", text.replace("<", "&lt;"))
    return "<p>" + re.sub(r"\0/?\w+>", "", text).replace("\1", "<p>")


def _is_too_intricate(html: str) -> bool:
    if any(len(_QUOTED.sub(" ", tag).split()) > MOST_ATTRIBUTES for tag in _LONG_TAG.findall(html)):
        return True
    depth, opened = 0, Counter[str]()
    for _, slash, name in _MARKUP.findall(html.lower()) if html.count("<") > _FEW_TAGS else ():
        if name and name not in _NEVER_NESTED:
            step = -min(opened[name], 1) if slash else 1
            opened[name] += step
            if (depth := depth + step) > MOST_DEPTH:
                return True
    return False
