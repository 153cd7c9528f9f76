"""From a page's tree to the lines that a browser shows.

One walk writes the text, with non-characters for the elements that matter. Patterns do the rest.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import TYPE_CHECKING

from hetann_spark.core.prose.blocks import CELL, CODE, GOES_ON, HEADING, ITEM, KINDS, PROSE
from hetann_spark.core.prose.line_ends import UNSPACED, LineJoiner
from hetann_spark.readers.pages.formulas import on_one_line
from hetann_spark.readers.pages.page import Block, Page, repaired
from hetann_spark.readers.pages.raised import LEVEL, LOWERED, RAISED, spelt_out
from hetann_spark.readers.pages.styles import HIDDEN, ROW, acts_as, apply_sheets

if TYPE_CHECKING:
    from selectolax.lexbor import LexborHTMLParser, LexborNode

_STARTS = {kind: chr(0xFDD0 + at) for at, kind in enumerate((*KINDS, GOES_ON))}  # of a line
_CODE_LINE = " " + _STARTS[GOES_ON]  # the blank keeps a hyphen before it from dividing a word
_KIND_OF = {mark: kind for kind, mark in _STARTS.items()}
_LINK, _END_OF_LINK, _TYPED = "\ufdd8", "\ufdd9", "\ufdda"  # the last is round `<code>`
_NOTE = "\ufddb"  # before a link that seems to lead to a note
_TO_A_NOTE = re.compile(r"#.*(fn|ftn|note|cite|ref)|#n?\d*$", re.I)

_UNSEEN = {
    *("script", "style", "noscript", "template", "title", "svg", "canvas", "iframe", "noframes"),
    *("noembed", "object", "video", "audio", "datalist", "rt", "rp", "del", "s", "strike"),
    "-comment",
}
# The kind of each block. One without a kind of its own has that of the block round it.
_BLOCKS = {
    **dict.fromkeys(("h1", "h2", "h3", "h4", "h5", "h6", "caption", "legend", "summary"), HEADING),
    **dict.fromkeys(("li", "dt", "nav"), ITEM),
    **dict.fromkeys(("td", "th"), CELL),
    **dict.fromkeys(("pre", "xmp", "listing"), CODE),
    **dict.fromkeys(("dd", "blockquote", "article", "figcaption"), PROSE),
    **dict.fromkeys(("p", "div", "ul", "ol", "dl", "table", "tr", "hr", "form", "fieldset"), ""),
    **dict.fromkeys(("section", "main", "header", "footer", "aside", "address", "figure"), ""),
    **dict.fromkeys(("details", "dialog", "center", "menu", "hgroup", "search", HIDDEN, ROW), ""),
}
# What stands before and after the text of an element within a line.
_INLINE = {
    "a": (_LINK, _END_OF_LINK),
    "label": (_LINK, _END_OF_LINK),
    "button": (f" {_LINK}", f"{_END_OF_LINK} "),
    "br": (_STARTS[GOES_ON], ""),
    "sup": (RAISED, LEVEL),
    "sub": (LOWERED, LEVEL),
    **dict.fromkeys(("code", "tt", "samp"), (_TYPED, _TYPED)),
}
_A_FEW_WORDS, _A_PARAGRAPH = 20, 200  # letters
_FIELDS = {"input", "select", "textarea"}
_PICTURED_FORMULA = re.compile(r"\{\\\w+style (.*)\}")  # as Wikipedia spells one

_BLOCK_STARTS = "".join(_STARTS[kind] for kind in KINDS)
# A line's mark and its text. Most blocks hold only other blocks, and are passed over.
_LINE = re.compile(
    rf"(?:[{_BLOCK_STARTS}]\s*+(?=[{_BLOCK_STARTS}]))*+([\ufdd0-\ufdd5])([^\ufdd0-\ufdd5]*+)"
)
_NOTHING = f"{_LINK}{_END_OF_LINK}{_TYPED}"
# A link that is the mark of a note, or a heading's anchor.
_MARK = re.compile(
    rf"{RAISED}[\s\[({_NOTE}]*+{_LINK}[^{LEVEL}]{{0,30}}{LEVEL}"
    rf"|{_NOTE}(?<=[^\s(\[\ufdd0-\ufdd8].){_LINK}(?:\d{{1,3}}|[*†‡]){_END_OF_LINK}|{_NOTE}"
    rf"|{_LINK}\s*+(?:{RAISED}[^{LEVEL}]{{0,9}}{LEVEL}|\[(?:\d{{1,3}}|[a-z])\]"
    rf"|[¶#🔗↩↑⚓\ue000-\uf8ff][\ufe0e\ufe0f]?|§(?!{_END_OF_LINK}\s*\d))\s*+{_END_OF_LINK}"
)
# A line break in the source is no blank between two such characters, or beside their punctuation.
_WRAPPED = re.compile(
    rf"(?<=[{UNSPACED}])[{_NOTHING}]*+[ \t]*+\n[\s{_NOTHING}]*+(?=[{UNSPACED}])"
    r"|(?<=[、。，])[ \t]*+\n\s*+"
)
_HAS_UNSPACED = re.compile(f"[{UNSPACED}]")
_BETWEEN_LINKS = r"[\s|·•/›»>,\[\]–—-]*+"
_ONLY_LINKS = re.compile(
    rf"(?:{_BETWEEN_LINKS}{_LINK}[^{_END_OF_LINK}]*+{_END_OF_LINK}){{2,}}{_BETWEEN_LINKS}"
)
_LINK_TEXT = re.compile(f"{_LINK}([^{_END_OF_LINK}]*)")
_ONLY_TYPED = re.compile(rf"\s*{_TYPED}[^{_TYPED}]*{_TYPED}\s*")
_LINK_AT_LINK = re.compile(rf"(?<=[^\W{UNSPACED}]){_END_OF_LINK}{_LINK}(?=\w)")
_DIVIDED = re.compile(rf"(?=[\n{_STARTS[GOES_ON]}])(?<=[^\W_][-\xad]).\s*+(?=[^\W_])", re.S)
_SPACED_PUNCTUATION = re.compile(rf"{_END_OF_LINK} (?=[.,](?!\w))")


def text_of(tree: "LexborHTMLParser") -> Page:
    apply_sheets(tree)
    title = tree.head.css_first("title") if tree.head else None
    body = _marked(tree.body, {HIDDEN})
    if (seen := _letters(body, _A_FEW_WORDS)) < _A_FEW_WORDS:  # as in "Loading"
        # Some pages are hidden until their script has run.
        every = _marked(tree.body, set())
        body = every if not seen or _letters(every, _A_PARAGRAPH) == _A_PARAGRAPH else body
    whole = repaired(marked := _STARTS[HEADING] + (title.text() if title else "") + body)
    text = spelt_out(_MARK.sub("", whole))
    if _HAS_UNSPACED.search(text):
        text = _WRAPPED.sub(lambda found: "".join(found[0].split()), text)
    if len(pieces := _DIVIDED.split(text)) > 1:
        text = LineJoiner(text).joined(pieces)
    return Page.of(_blocks(text), whole != marked)


def _letters(text: str, most: int) -> int:
    return len([*islice(filter(str.isalpha, text), most)])


def _marked(body: "LexborNode | None", left_out: set[str]) -> str:
    out, kind, unseen = [_STARTS[PROSE]], PROSE, _UNSEEN | left_out
    above: list[tuple[LexborNode, str, str, str]] = []  # each with its tag, its end, the outer kind
    node = body.first_child if body else None
    while node is not None or above:
        if node is None:
            node, _, end, kind = above.pop()
            out.append(end)
        elif (tag := node.tag or "") == "-text":
            text = node.text_content or ""
            out.append(text.replace("\n", _CODE_LINE) if kind == CODE else text)
        elif tag in _FIELDS:
            out.append(" ")
        elif tag not in unseen:
            attributes, outer = node.attributes, kind
            tag = acts_as(tag, attributes) if attributes else tag
            if tag in unseen or (tag == "dialog" and "open" not in attributes):
                node = node.next
                continue
            if tag == "math":
                out.append(on_one_line(node))
                node = node.next
                continue
            if tag in _BLOCKS:
                kind = _BLOCKS[tag] or (PROSE if tag == "p" and kind == CELL else kind)
                start, end = _STARTS[kind], _STARTS[outer]
            elif tag == "a" and _goes_on(node, attributes.get("href")):
                start, end = "", ""
            elif tag == "a" and _TO_A_NOTE.search(attributes.get("href") or ""):
                start, end = _NOTE + _LINK, _END_OF_LINK
            else:
                start, end = _INLINE.get(tag, ("", ""))
                start = _for_picture(attributes) if tag == "img" else start
            out.append(" " + start if above and above[-1][1] == ROW else start)
            above.append((node, tag, end, outer))
            node = node.first_child
            continue
        node = node.next
    return "".join(out)


def _goes_on(link: "LexborNode", address: str | None) -> bool:
    """Whether it is only the second part of a link, as editors leave them."""
    before = link.prev
    return before is not None and before.tag == "a" and before.attrs.get("href") == address != "#"


def _for_picture(attributes: Mapping[str, str | None]) -> str:
    """One that stands for a letter, a sign or a formula is a part of its sentence."""
    alt = attributes.get("alt") or ""
    if formula := _PICTURED_FORMULA.fullmatch(alt):
        return formula[1]
    return alt if not alt or (len(alt) == 1 and (alt.isupper() or not alt.isascii())) else " "


def _blocks(text: str) -> Iterator[Block]:
    kind = PROSE
    for mark, line in _LINE.findall(text):
        own = _KIND_OF[mark]
        kind = kind if own == GOES_ON else own
        if _LINK in line and kind != CODE:
            if _ONLY_LINKS.fullmatch(line):  # a menu
                yield from ((ITEM, _plain(one)) for one in _LINK_TEXT.findall(line))
                continue
            line = _SPACED_PUNCTUATION.sub("", _LINK_AT_LINK.sub(" ", line))
        is_typed = _TYPED in line and own != GOES_ON and _ONLY_TYPED.fullmatch(line)
        yield CODE if is_typed else own, _plain(line)


def _plain(line: str) -> str:
    return line.replace(_LINK, "").replace(_END_OF_LINK, "").replace(_TYPED, "")
