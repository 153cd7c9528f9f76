"""From a page's tree to the lines that a browser shows.

One walk writes the text, with non-characters for the elements that matter. Patterns do the rest.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hetann_spark.core.prose.blocks import CELL, CODE, GOES_ON, HEADING, ITEM, KINDS, PROSE
from hetann_spark.core.prose.line_ends import UNSPACED, LineJoiner
from hetann_spark.readers.pages.page import Block, Page, repaired
from hetann_spark.readers.pages.raised import LEVEL, LOWERED, RAISED, spelt_out
from hetann_spark.readers.pages.styles import HIDDEN, acts_as, apply_sheets

if TYPE_CHECKING:
    from selectolax.lexbor import LexborHTMLParser, LexborNode

_STARTS = {kind: chr(0xFDD0 + at) for at, kind in enumerate((*KINDS, GOES_ON))}  # of a line
_CODE_LINE = " " + _STARTS[GOES_ON]  # the blank keeps a hyphen before it from dividing a word
_KIND_OF = {mark: kind for kind, mark in _STARTS.items()}
_LINK, _END_OF_LINK, _TYPED = "\ufdd8", "\ufdd9", "\ufdda"  # the last is round `<code>`

_UNSEEN = {
    *("script", "style", "noscript", "template", "title", "svg", "canvas", "iframe", "noframes"),
    *("noembed", "object", "video", "audio", "datalist", "rt", "rp", "del", "s", "strike"),
    *("annotation", "annotation-xml", "-comment"),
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
    **dict.fromkeys(("details", "dialog", "center", "menu", "hgroup", "search", HIDDEN), ""),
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
_FIELDS = {"input", "select", "textarea"}
_SECOND_CHILD = {"msup": (RAISED, LEVEL), "msub": (LOWERED, LEVEL), "mfrac": ("/", "")}  # MathML

_BLOCK_STARTS = "".join(_STARTS[kind] for kind in KINDS)
# A line's mark and its text. Most blocks hold only other blocks, and are passed over.
_LINE = re.compile(
    rf"(?:[{_BLOCK_STARTS}]\s*+(?=[{_BLOCK_STARTS}]))*+([\ufdd0-\ufdd5])([^\ufdd0-\ufdd5]*+)"
)
_NOTHING = f"{_LINK}{_END_OF_LINK}{_TYPED}"
# A link that is the mark of a note, or a heading's anchor.
_MARK = re.compile(
    rf"{RAISED}[\s\[(]*+{_LINK}[^{LEVEL}]{{0,30}}{LEVEL}|{_LINK}(?:\s*+(?:"
    rf"{RAISED}[^{LEVEL}]{{0,9}}{LEVEL}|[¶§#🔗↩↑⚓*†‡\ue000-\uf8ff]\ufe0e?\ufe0f?|\[\w{{1,3}}\]"
    rf")\s*+|(?<=[\w.,;:!?”]{_LINK})\d{{1,3}}){_END_OF_LINK}"
)
# A line break in the source is no blank between two such characters, or beside their punctuation.
_WRAPPED = re.compile(
    rf"(?<=[{UNSPACED}])[{_NOTHING}]*+[ \t]*+\n[\s{_NOTHING}]*+(?=[{UNSPACED}])"
    r"|(?<=[、。，])[ \t]*+\n\s*+"
)
_HAS_UNSPACED = re.compile(f"[{UNSPACED}]")
_ONLY_LINKS = re.compile(rf"(?:[^\w{_LINK}]*+{_LINK}[^{_END_OF_LINK}]*+{_END_OF_LINK}){{2,}}\W*+")
_LINK_TEXT = re.compile(f"{_LINK}([^{_END_OF_LINK}]*)")
_ONLY_TYPED = re.compile(rf"\s*{_TYPED}[^{_TYPED}]*{_TYPED}\s*")
_LINK_AT_LINK = re.compile(rf"(?<=[^\W{UNSPACED}]){_END_OF_LINK}{_LINK}(?=\w)")
_DIVIDED = re.compile(rf"(?=[\n{_STARTS[GOES_ON]}])(?<=[^\W_][-\xad]).\s*+(?=[^\W_])", re.S)
_SPACED_PUNCTUATION = re.compile(rf"{_END_OF_LINK} (?=[.,])")


def text_of(tree: "LexborHTMLParser") -> Page:
    apply_sheets(tree)
    title = tree.head.css_first("title") if tree.head else None
    body = _marked(tree.body, {HIDDEN})
    if not any(map(str.isalpha, body)):  # some pages are hidden until their script has run
        body = _marked(tree.body, set())
    whole = repaired(marked := _STARTS[HEADING] + (title.text() if title else "") + body)
    text = spelt_out(_MARK.sub("", whole))
    if _HAS_UNSPACED.search(text):
        text = _WRAPPED.sub(lambda found: "".join(found[0].split()), text)
    if len(pieces := _DIVIDED.split(text)) > 1:
        text = LineJoiner(text).joined(pieces)
    return Page.of(_blocks(text), whole != marked)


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
            if tag in _BLOCKS:
                kind = _BLOCKS[tag] or (PROSE if tag == "p" and kind == CELL else kind)
                start, end = _STARTS[kind], _STARTS[outer]
            elif above and above[-1][1] in _SECOND_CHILD and _has_element_before(node):
                start, end = _SECOND_CHILD[above[-1][1]]
            else:
                start, end = _INLINE.get(tag, ("", ""))
            out.append(start)
            above.append((node, tag, end, outer))
            node = node.first_child
            continue
        node = node.next
    return "".join(out)


def _has_element_before(node: "LexborNode") -> bool:
    before = node.prev
    return before is not None and (before.is_element_node or _has_element_before(before))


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
