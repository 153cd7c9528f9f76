"""Which language a text is in, by py3langid: Lui and Baldwin's langid.py, trained anew."""

from collections.abc import Callable

NO_WORDS = "zxx"  # the code for a text of figures, code or markup

_PIECES, _PIECE_CHARACTERS = 10, 200
# A page counts for another language than the left one if it is that far translated into it. An
# original seldom quotes so much, or has so much in its menus.
_TRANSLATED = 1 / 3


def identify(text: str) -> str:
    import py3langid  # it takes half a second, and only some runs need it

    return str(py3langid.classify(text)[0])


def language_of_page(text: str, is_left: Callable[[str], bool]) -> str | None:
    """None if it has no letter. A partly translated page is in the language that it has gained."""
    pieces = [one for one in _pieces(" ".join(text.split())) if any(map(str.isalpha, one))]
    codes = list(map(identify, pieces))
    if len(set(codes)) <= 1:
        return next(iter(codes), None)
    worded = [(one, code) for one, code in zip(pieces, codes, strict=True) if code != NO_WORDS]
    lefts = [code for _, code in worded if is_left(code)]
    others = [one for one, code in worded if not is_left(code)]
    if len(others) < _TRANSLATED * len(worded):
        return lefts[0]
    # One piece is too short to tell close relatives apart, and lists of names pass for anything.
    other = identify(" ".join(others))
    return other if not lefts or codes.count(other) >= _TRANSLATED * len(worded) else lefts[0]


def _pieces(text: str) -> list[str]:
    """Spread evenly over the text."""
    count = max(len(text) // _PIECE_CHARACTERS, 1)
    if count <= _PIECES:
        return [
            text[len(text) * at // count : len(text) * (at + 1) // count] for at in range(count)
        ]
    starts = (len(text) * (2 * at + 1) // (2 * _PIECES) for at in range(_PIECES))
    return [text[at - _PIECE_CHARACTERS // 2 : at + _PIECE_CHARACTERS // 2] for at in starts]
