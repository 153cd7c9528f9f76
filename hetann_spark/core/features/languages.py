"""Which language a text is in, by py3langid: Lui and Baldwin's langid.py, trained anew."""

from collections.abc import Callable
from functools import cache

NO_WORDS = "zxx"  # the code for a text of figures, code or markup

_PIECES, _PIECE_CHARACTERS = 10, 200
# A page counts for another language than the left one if it is that far translated into it. An
# original seldom quotes so much, or has so much in its menus.
_TRANSLATED = 1 / 3


def identify(text: str) -> str:
    import py3langid  # it takes half a second, and only some runs need it

    return str(py3langid.classify(text)[0])


@cache
def known_languages() -> frozenset[str]:
    import py3langid

    return frozenset(code for code, _ in py3langid.rank("a"))


def language_of_page(
    text: str, is_left: Callable[[str], bool], is_named_left: bool = False
) -> str | None:
    """None if it has no letter. A partly translated page is in the language that it has gained.

    If its address names the left language, it takes most of the text to overrule that.
    """
    pieces = [one for one in _pieces(" ".join(text.split())) if any(map(str.isalpha, one))]
    codes = list(map(identify, pieces))
    if len(set(codes)) <= 1:
        return next(iter(codes), None)
    worded = [(one, code) for one, code in zip(pieces, codes, strict=True) if code != NO_WORDS]
    lefts = [code for _, code in worded if is_left(code)]
    others = [one for one, code in worded if not is_left(code)]
    least = (1 - _TRANSLATED if is_named_left else _TRANSLATED) * len(worded)
    if len(others) < least:
        return lefts[0]
    # One piece is too short to tell close relatives apart, and lists of names pass for anything.
    other = identify(" ".join(others))
    return other if codes.count(other) >= min(least, len(lefts)) else lefts[0]


def _pieces(text: str) -> list[str]:
    """Spread evenly over the text."""
    count = max(len(text) // _PIECE_CHARACTERS, 1)
    if count <= _PIECES:
        return [
            text[len(text) * at // count : len(text) * (at + 1) // count] for at in range(count)
        ]
    starts = (len(text) * (2 * at + 1) // (2 * _PIECES) for at in range(_PIECES))
    return [text[at - _PIECE_CHARACTERS // 2 : at + _PIECE_CHARACTERS // 2] for at in starts]
