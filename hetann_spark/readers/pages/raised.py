"""Raised and lowered characters. Written plainly, `10⁶` would be 106, and so would 10 with a note.

A reader encloses them in these non-characters, and `spelt_out` replaces those.
"""

import re

RAISED, LOWERED, LEVEL = "\ufde0", "\ufde1", "\ufde2"

_SHIFTED = re.compile(f"([{RAISED}{LOWERED}])([^{RAISED}{LOWERED}{LEVEL}]{{0,200}}){LEVEL}")
_NUMBER = re.compile(r"[-+−–]?[0-9]*[-+−–]?")
_AS_RAISED = str.maketrans("0123456789+-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻")
_AS_LOWERED = str.maketrans("0123456789+-−–", "₀₁₂₃₄₅₆₇₈₉₊₋₋₋")
_NOTE = re.compile(r"\[.*\]|\(?\d{1,3}\)|[*†‡§]+")  # wherever it stands
_NOTE_OR_POWER = re.compile(r"\d{1,3}(\s*[,–-]\s*\d{1,3})*|[a-d]|[ivx]{1,4}")
_NO_BASE = re.compile(r"""([.,;:!?"”“’»。、]|[^\W\d]{4})$""")  # a unit such as km is shorter
# These are of the text before and the raised one, with a caret between them.
_NO_NOTE = re.compile(r"(\d\s?[^\W\d]+\^[23]|\b[nN]\.\^a)$")  # an area, and n.ª
_CENTS = re.compile(r"(?<!\b19\d)(?<!\b20\d)\d[.,]\^\d\d$")  # after a year it is a note
_LEVEL = re.compile(  # 1st, Dr, n.º and ®
    r"(\^[^\W\d]{2,}\.?|(\d|\b[nN]|\b[IVX]+|\b[A-Z][a-z])\.?\^[aeoèºª]|\b[A-Z]\^[a-z]|\d\^h"
    r"|\^[^\w\s]+|\^\(TM\))$"
)
_CONTEXT = 30  # characters


def spelt_out(text: str) -> str:
    """`10⁶`, `2^n` and `H₂O`, and no marks of footnotes."""
    if LEVEL not in text:
        return text

    def spelt(found: re.Match[str]) -> str:
        before, own = text[max(found.start() - _CONTEXT, 0) : found.start()], found[2].strip()
        new = (_raised if found[1] == RAISED else _lowered)(before, own)
        return found[2].replace(own, new)

    return re.sub(f"[{RAISED}{LOWERED}{LEVEL}]", "", _SHIFTED.sub(spelt, text))


def _raised(before: str, text: str) -> str:
    both = f"{before}^{text}"
    is_cents = _CENTS.search(both)
    is_note = _NO_BASE.search(before) and _NOTE_OR_POWER.fullmatch(text) and not is_cents
    if _NOTE.fullmatch(text) or (is_note and not _NO_NOTE.search(both)):
        return ""
    if _NUMBER.fullmatch(text) and not is_cents:
        return text.translate(_AS_RAISED)
    if is_cents or _LEVEL.search(both) or not before[-1:].strip() or len(text.split()) > 3:
        return text
    return f"^{text}" if re.fullmatch(r"[-−]?[\w.,]+", text) else f"^({text})"


def _lowered(before: str, text: str) -> str:
    if _NUMBER.fullmatch(text):
        return text.translate(_AS_LOWERED)
    return f"_{text}" if before[-1:].isalnum() else text
