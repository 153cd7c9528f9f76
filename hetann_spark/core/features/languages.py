"""Which language a text is in, by py3langid: Lui and Baldwin's langid.py, trained anew."""

import math
import re
from collections import Counter
from collections.abc import Container, Sequence
from functools import cache
from typing import NamedTuple

NO_WORDS = "zxx"  # the code for a text of figures, code or markup

_PIECES, _PIECE_CHARACTERS = 10, 200
# A page counts for another language than the left one if it is that far translated into it. An
# original seldom quotes so much.
_TRANSLATED = 1 / 3
_SECOND = 0.1  # of a side, that is in its own language at least
# A rival is close if its score is within this times the root of the text's bytes.
_CLOSE, _MOST_RIVALS = 2.0, 6
_CYRILLIC = re.compile("[\u0400-\u04ff]")
# py3langid mostly takes Serbian in Latin letters for its relatives, which write mjesto for mesto.
_JE = re.compile("[bcdmpstv]je")

_Ranked = tuple[str, list[tuple[str, float]]]  # a piece of text, and its scores by language


class Reading(NamedTuple):
    """What a page's text says of its language."""

    language: str
    rivals: tuple[str, ...] = ()  # that are almost as likely
    script: str = ""  # of a language that has two


def identify(text: str) -> str:
    import py3langid  # it takes half a second, and only some runs need it

    return str(py3langid.classify(text)[0])


@cache
def known_languages() -> frozenset[str]:
    import py3langid

    return frozenset(code for code, _ in py3langid.rank("a"))


def language_of_page(text: str, lefts: Container[str], is_at_left: bool = False) -> Reading | None:
    """None if it has no words. A partly translated page is in the language that it has gained.

    `lefts` are the codes of the left language. A page whose address names that one must have twice
    as much of another.
    """
    import py3langid

    pieces = [one for one in _pieces(" ".join(text.split())) if any(map(str.isalpha, one))]
    share, count = 1 - _TRANSLATED if is_at_left else _TRANSLATED, len(pieces)
    own, others = list[_Ranked](), list[_Ranked]()
    # Every third piece comes first, and the rest only until the outcome is certain.
    for piece in (*pieces[1::3], *pieces[::3], *pieces[2::3]):
        if (scores := py3langid.rank(piece))[0][0] == NO_WORDS:
            count -= 1
        else:
            (own if scores[0][0] in lefts else others).append((piece, scores))
        agreeing = sum(one[0][0] == scores[0][0] for _, one in others)
        if len(own) > (1 - share) * count or agreeing >= max(share * count, 2):
            break
    if not count:
        return None
    least = share * count
    if own and len(others) < least:
        return _reading(own)
    found = _reading(others)
    # Lists of names pass for anything, each for another language.
    agreeing = sum(scores[0][0] in (found.language, *found.rivals) for _, scores in others)
    return found if agreeing >= min(least, len(own)) else _reading(own)


def _reading(ranked: Sequence[_Ranked]) -> Reading:
    """Of the pieces together. One is too short to tell relatives."""
    text, each = " ".join(piece for piece, _ in ranked), [dict(one) for _, one in ranked]
    codes = {code for _, one in ranked for code, _ in one[: _MOST_RIVALS + 1]} - {NO_WORDS}
    scores = {code: sum(one[code] for one in each) for code in sorted(codes)}
    best, *rest = sorted(scores, key=lambda code: -scores[code])
    least = scores[best] - _CLOSE * math.sqrt(len(text.encode(errors="replace")))
    rivals = sorted(code for code in rest[:_MOST_RIVALS] if scores[code] >= least)
    if best in ("hr", "bs") and len(text) > 2 * _PIECE_CHARACTERS and not _JE.search(text):
        best = "sr"
    return Reading(best, tuple(rivals), _script(best, text))


def _script(language: str, text: str) -> str:
    if language in ("zh", "yue", "wuu"):  # each of the two old character sets holds one script
        simple, full = (len(text.encode(one, "ignore")) for one in ("gb2312", "big5"))
        return "hans" if simple > full else "hant" if full > simple else ""
    if language in ("sr", "bs", "hr", "uz"):
        return "cyrl" if 5 * len(_CYRILLIC.findall(text)) > len(text) else "latn"
    return ""


def languages_of_sides(left: Sequence[str], right: Sequence[str]) -> tuple[str, str]:
    """From some texts of each. Many on either side may be untranslated. `und` if nothing tells."""

    def commonest(texts: Sequence[str], unless: str = "") -> tuple[str, float]:
        codes = Counter(identify(one) for text in texts if text for one in _pieces(text))
        del codes[NO_WORDS]
        ranked = [one for one in codes.most_common(2) if one[1] >= _SECOND * codes.total()]
        code, count = next((one for one in ranked if one[0] != unless), (unless or "und", 0))
        return code, count / max(codes.total(), 1)

    (first, first_share), (second, second_share) = commonest(left), commonest(right)
    if first != second:
        return first, second
    if first_share >= second_share:
        return first, commonest(right, first)[0]
    return commonest(left, second)[0], second


def _pieces(text: str) -> list[str]:
    """Spread evenly over the text."""
    count = max(len(text) // _PIECE_CHARACTERS, 1)
    if count <= _PIECES:
        return [
            text[len(text) * at // count : len(text) * (at + 1) // count] for at in range(count)
        ]
    starts = (len(text) * (2 * at + 1) // (2 * _PIECES) for at in range(_PIECES))
    return [text[at - _PIECE_CHARACTERS // 2 : at + _PIECE_CHARACTERS // 2] for at in starts]
