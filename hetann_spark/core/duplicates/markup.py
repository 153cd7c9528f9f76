"""Take out of a text the markup that only changes its looks, and the stamps of machines.

What is not recognised here stays, and so counts as a difference: a link's target, `<del>`, `<sup>`,
a date, or a number of any length.
"""

import html
import re

# For Arrow: quick tests for the texts that may have any.
MAY_HAVE_MARKUP = r"</|<[bBhH][rR]|&[#\w]+;|\*|[-=_]{3}"
MAY_HAVE_STAMPS = r"\d\d:\d\d:\d\d|[0-9a-fA-F]{10}"
ID_MASK = "\ue000"

_INLINE = "b|i|u|em|strong|span|small|mark"
_BLOCK = "p|div|h[1-6]|ul|li|br|hr|html|body|main|article|section|header|footer|nav"
# A class on an inline element may be an icon or a struck price, so such a tag stays.
_TAG = re.compile(
    rf"</?({_INLINE})>|</?({_BLOCK})(?:\s+(?:class|id|lang|dir)=(?:\"[^\"<>]*\"|'[^'<>]*'))*\s*/?>",
    re.I,
)
_CLOSING = re.compile(r"</(\w+)>")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{2,31});")
_EMPHASIS = re.compile(r"(?<![\w*])(\*{1,3})(?=\w)([^*\n]{1,300})(?<=\S)\1(?![\w*])")
_RULE_OR_BULLET = re.compile(r"^ *(?:[-=_*]{3,} *$|\* (?=[^\W\d]))", re.M)

# A UUID, or hexadecimal digits with a letter after a digit, which no account number has.
_ID = r"(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?=[0-9a-f]*?\d[a-f])[0-9a-f]{10,64})"
_TIME = r"\d{4}-\d\d-\d\d[t ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?: ?(?:z|utc|gmt|[+-]\d\d:?\d\d))?"
_LABELLED = re.compile(
    r"(?:^|(?<=[.!|] ))[ (\[]{0,2}(?:"
    rf"(?:x-|your |cloudflare )?(?:request|trace|session|correlation|ray)[ _-]?(?:id)?[:=# ]+{_ID}|"
    rf"(?:page )?(?:generated|rendered|cached|crawled|retrieved)(?: at| on)?:? {_TIME}"
    r")[)\]]?(?:[.|](?!\S)|(?= \|)|[ \r]*$)",
    re.I | re.M,
)
_BARE = re.compile(rf"(?<![^\s:#(]){_ID}(?=[).,]*(?!\S))", re.I)


def without_markup(text: str) -> str:
    """A tag that is never closed may be what the text speaks of, and stays."""
    closed = {"br", "hr", *map(str.lower, _CLOSING.findall(text))}

    def replace(tag: re.Match[str]) -> str:
        if (tag[1] or tag[2]).lower() not in closed:
            return tag[0]
        return "" if tag[1] else "\n"

    text = _RULE_OR_BULLET.sub("", _EMPHASIS.sub(r"\2", _TAG.sub(replace, text)))
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def without_stamps(text: str) -> str:
    """A stamp with a label goes whole. Any other random id becomes `ID_MASK`."""
    return _BARE.sub(ID_MASK, _LABELLED.sub("", text))


def stamps_of(text: str) -> tuple[list[str], list[str]]:
    """What `without_stamps` takes out: the stamps with their labels, and the other random ids."""
    text = without_markup(text)
    if not re.search(MAY_HAVE_STAMPS, text):
        return [], []
    return _LABELLED.findall(text), _BARE.findall(_LABELLED.sub("", text).lower())
