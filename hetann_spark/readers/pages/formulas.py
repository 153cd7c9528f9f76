"""MathML, and Word's kind of it, on one line. Without its signs, a half would read as 12."""

import re
from typing import TYPE_CHECKING

from hetann_spark.readers.pages.raised import LEVEL, LOWERED, RAISED

if TYPE_CHECKING:
    from selectolax.lexbor import LexborNode

_FORMS = {
    "msup": f"{{}}{RAISED}{{}}{LEVEL}",
    "msub": f"{{}}{LOWERED}{{}}{LEVEL}",
    "msubsup": f"{{}}{LOWERED}{{}}{LEVEL}{RAISED}{{}}{LEVEL}",
}
_DEEPEST = 50
_WORDS_FORMULA = re.compile(rb"<m:oMath(Para)?\b.*?(?:</m:oMath(?(1)Para)>|\Z)", re.S)
_WORDS_SIGNS = {
    **{b"<m:sup>": b"^(", b"<m:sub>": b"_(", b"<m:num>": b" (", b"<m:den>": b"/("},
    **{b"<m:rad>": "√(".encode(), b"<m:d>": b"("},
    **{b"</m:%s>" % name: b")" for name in (b"sup", b"sub", b"num", b"den", b"rad", b"d")},
}


def on_one_line(node: "LexborNode", depth: int = 0) -> str:
    """For `<math>`."""
    children = [one for one in node.iter() if not (one.tag or "").startswith(("annotation", "-"))]
    if not children or depth > _DEEPEST:
        return node.text().strip()
    parts, form = [on_one_line(one, depth + 1) for one in children], _FORMS.get(node.tag or "", "")
    if node.tag == "mfrac":
        return " " + "/".join(map(_enclosed, parts))
    if node.tag == "msqrt":
        return "√" + _enclosed("".join(parts))
    return form.format(*parts) if form.count("{}") == len(parts) else "".join(parts)


def with_plain_formulas(document: bytes) -> bytes:
    """The XML of a DOCX, with each formula as a run of text."""

    def run(formula: re.Match[bytes]) -> bytes:
        text = re.sub(rb"<[^<>]*>", lambda tag: _WORDS_SIGNS.get(tag[0], b""), formula[0])
        text = re.sub(rb"(?<=[ /^_])\((\w+)\)", rb"\1", text)
        return b'<w:r><w:t xml:space="preserve">%s</w:t></w:r>' % text

    return _WORDS_FORMULA.sub(run, document)


def _enclosed(text: str) -> str:
    return text if text.isalnum() else f"({text})"
