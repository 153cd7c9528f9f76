"""Tell other Latin code pages from windows-1252, in which their letters are letters too.

Read in the wrong one, a text mixes letters that no one language has together.
"""

from collections.abc import Mapping
from functools import cache

_WESTERN = (
    *("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõúü", "àèéìòóù", "àçéèíïóòúü"),
    *("æøåéèóô", "åäöéšžõü", "áéíóúýþæöðø", "áéèêëíïóöôúüû"),
)
_OTHERS = {
    "cp1250": (
        *("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    ),
    "cp1254": ("çğıİöşüâîû",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
# A few names in a Western text must not decide. Hungarian has the smallest lead, of about 0.15.
_LEAST_FIT, _LEAST_LEAD, _FEWEST_TELLING = 0.97, 0.08, 6


def better_code_page(counts: Mapping[int, int]) -> str | None:
    """The one that suits these bytes over 127 clearly better than windows-1252, if any."""
    letters = {byte: n for byte, n in counts.items() if byte in _all_letters()}
    total = sum(letters.values())

    def fit(alphabet: frozenset[int]) -> int:
        return sum(n for byte, n in letters.items() if byte in alphabet)

    western = max(fit(_bytes(one, "cp1252")) for one in _WESTERN)
    for page, alphabets in _OTHERS.items():
        for own in (_bytes(one, page) for one in alphabets):
            telling = {byte for byte in own & letters.keys() if _tells(byte, page)}
            is_told = len(telling) > 1 and fit(frozenset(telling)) >= _FEWEST_TELLING
            if is_told and fit(own) >= max(_LEAST_FIT * total, western + _LEAST_LEAD * total):
                return page
    return None


@cache
def _bytes(alphabet: str, page: str) -> frozenset[int]:
    return frozenset(
        one for one in (alphabet + alphabet.upper()).encode(page, "ignore") if one > 127
    )


@cache
def _all_letters() -> frozenset[int]:
    pages = {"cp1252": _WESTERN, **_OTHERS}
    return frozenset().union(*(_bytes(one, page) for page, own in pages.items() for one in own))


def _tells(byte: int, page: str) -> bool:
    """Whether it is another letter in windows-1252, or one that Western texts hardly have."""
    letter = bytes([byte]).decode(page)
    return letter != bytes([byte]).decode("cp1252", "replace") or letter in "šžŠŽ"
