"""Which language a text is in, by py3langid: Lui and Baldwin's langid.py, trained anew."""

from collections import Counter
from collections.abc import Container, Sequence
from functools import cache

NO_WORDS = "zxx"  # the code for a text of figures, code or markup

_PIECES, _PIECE_CHARACTERS = 10, 200
# A page counts for another language than the left one if it is that far translated into it. An
# original seldom quotes so much, or has so much in its menus.
_TRANSLATED = 1 / 3
_SECOND = 0.1  # of a side, that is in its own language at least
_CLOSE = 3  # the likeliest languages of a text


def identify(text: str) -> str:
    import py3langid  # it takes half a second, and only some runs need it

    return str(py3langid.classify(text)[0])


@cache
def known_languages() -> frozenset[str]:
    import py3langid

    return frozenset(code for code, _ in py3langid.rank("a"))


def language_of_page(text: str, lefts: Container[str], named: str | None = None) -> str | None:
    """None if it has no letter. A partly translated page is in the language that it has gained.

    `lefts` are the codes of the left language. `named` is the language that the page's address
    names, which decides between close calls.
    """
    import py3langid

    pieces = [one for one in _pieces(" ".join(text.split())) if any(map(str.isalpha, one))]
    if not pieces:
        return None
    least = 1 - _TRANSLATED if named and named in lefts else _TRANSLATED
    language = _of_pieces(pieces, lefts, least)
    if not named or language == named or language in lefts:
        return language
    likeliest = (str(code) for code, _ in py3langid.rank(" ".join(pieces))[:_CLOSE])
    return next((code for code in likeliest if code == named or code in lefts), language)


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


def _of_pieces(pieces: list[str], lefts: Container[str], least_share: float) -> str:
    codes = list(map(identify, pieces))
    if len(set(codes)) == 1:
        return codes[0]
    own = [code for code in codes if code in lefts]
    others = [one for one, code in zip(pieces, codes, strict=True) if code not in lefts]
    least = least_share * (len(codes) - codes.count(NO_WORDS))
    if own and len(others) < least:
        return own[0]
    # One piece is too short to tell close relatives apart, and lists of names pass for anything.
    other = identify(" ".join(others))
    is_borne_out = other != NO_WORDS and codes.count(other) >= min(least, len(own))
    return other if is_borne_out or not own else own[0]


def _pieces(text: str) -> list[str]:
    """Spread evenly over the text."""
    count = max(len(text) // _PIECE_CHARACTERS, 1)
    if count <= _PIECES:
        return [
            text[len(text) * at // count : len(text) * (at + 1) // count] for at in range(count)
        ]
    starts = (len(text) * (2 * at + 1) // (2 * _PIECES) for at in range(_PIECES))
    return [text[at - _PIECE_CHARACTERS // 2 : at + _PIECE_CHARACTERS // 2] for at in starts]
