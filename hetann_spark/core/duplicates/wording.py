"""Whether two texts have the same wording, whatever their case, blanks and style of punctuation.

Only the characters that are named here may differ. Every other one is a part of the wording.
"""

import re
import unicodedata
from functools import cached_property

_QUOTES, _PAUSES = "\"'", ",.;:!-—"
_SOFT = frozenset(_QUOTES + _PAUSES)
_STYLES = {
    '"': "“”„‟«»「」『』",
    "'": "‘’‚‛‹›`",
    "-": "‐‑‒–−",
    "—": "―•",
    ",": "،、፣",
    ".": "。।۔።։",
    ";": "؛፤",
    "?": "؟፧",
    "": "\u00ad\u200b\u200d\u200e\u200f\u2060\ufe0e\ufe0f\ufeff",  # these are not seen
}
_PLAIN = {one: plain for plain, styles in _STYLES.items() for one in styles}
_MEANT_FORMS = ("<super>", "<sub>", "<fraction>", "<circle>", "<font>")  # 10² is not 102
_IDEOGRAPHS = "\u3005\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003ffff"  # with the kana
_UNSPACED_LETTERS = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"  # Thai to Myanmar, and Khmer
_UNSPACED = re.compile(f"[{_IDEOGRAPHS}{_UNSPACED_LETTERS}]")
_WORD = re.compile(
    rf"[{_IDEOGRAPHS}]{{1,3}}|[{_UNSPACED_LETTERS}]{{1,8}}|\w[^\s|{_IDEOGRAPHS}{_UNSPACED_LETTERS}]*"
)
_GREEK_QUESTION = re.compile(r"(?<=[\u0370-\u03ff\u1f00-\u1fff]) ?;")
# Where a mark is no punctuation of prose, but a part of a number, a formula or a name.
_MEANT_MARK = re.compile(
    r"""(?=[-—,.;:!"'])(?:
    (?:(?<=\d)|(?<=\d\s))(?:[—:](?=\s?[-+]?\d)|[,.;](?=[-+]?\d|\s\d{3}(?!\d)))  # 1.5, 3:1
    | (?<=\d)["'!]                              # 5', 5!
    | (?<![\w"'.)\]?!])[.:!](?=\w)              # .5, !x
    | (?:(?<=\d)|(?<=\d\s))-(?!\w)|-(?=\s*[$€£¥.(]?\d)  # 5-, -5
    | (?<![^\s(])-(?=[^\s-])|(?<=\w)-(?![\w-])  # -x, A-
    | (?<!\w\w\s)(?<=\w\s)[-:](?=\s\w\b)        # x - y
    | [-.;:!'](?=[=/\\<>(])|[-;:](?=\))         # !=, ./, f'(x), :)
    )""",
    re.X,
)
_NUMBER = re.compile(r"\d+")
_SHORT_WORD = 4  # letters: as of a unit or an acronym


class _Unified(dict[int, str]):
    """For `str.translate`: one form of each character."""

    def __missing__(self, point: int) -> str:
        form = chr(point)
        if not unicodedata.decomposition(form).startswith(_MEANT_FORMS):
            form = unicodedata.normalize("NFKC", form)
        form = str(unicodedata.decimal(form)) if len(form) == 1 and form.isdecimal() else form
        return self.setdefault(point, "".join(_PLAIN.get(one, one) for one in form))


class _Spaced(dict[int, str]):
    """For `str.translate`: blanks round each character that is a token by itself."""

    def __missing__(self, point: int) -> str:
        one = chr(point)
        is_alone = unicodedata.category(one)[0] not in "LMN" or _UNSPACED.match(one)
        return self.setdefault(point, f" {one} " if is_alone else one)


_UNIFIED, _SPACED = _Unified(), _Spaced()


class Wording:
    def __init__(self, text: str) -> None:
        if not text.isascii() or "`" in text:
            text = unicodedata.normalize("NFC", text.translate(_UNIFIED))
            text = _GREEK_QUESTION.sub("?", text)
        text = _NUMBER.sub(r" \g<0> ", _MEANT_MARK.sub(_as_sign, " ".join(text.split())))
        self._tokens = text.translate(_SPACED).split()
        self._spelt = [one for one in self._tokens if one not in _SOFT]
        folded = " ".join(self._spelt).casefold().replace("ı", "i").replace("i\u0307", "i")
        self.words = unicodedata.normalize("NFC", folded)  # and signs, with a blank between

    def agrees_with(self, other: "Wording") -> bool:
        return self.words == other.words and (
            self._tokens == other._tokens or (self._case_agrees(other) and self._marks_agree(other))
        )

    @cached_property
    def marks(self) -> dict[int, str]:
        """The punctuation within the text, by the number of words before it."""
        marks, words = dict[int, str](), 0
        for token in self._tokens:
            if token not in _SOFT:
                words += 1
            elif 0 < words < len(self._spelt):
                marks[words] = marks.get(words, "") + token
        return marks

    def _case_agrees(self, other: "Wording") -> bool:
        """Not if just one word within a sentence differs, as `Polish` and `polish`, or only short
        ones, as `mW` and `MW`. Those are choices, where a recased text differs in many.
        """
        pairs = enumerate(zip(self._spelt, other._spelt, strict=True))
        differing = [(at, one, twin) for at, (one, twin) in pairs if one != twin]
        words = {(one, twin) for _, one, twin in differing}
        if not all(_is_recased(*pair) for pair in words):
            return False
        starts_sentence = any(at == 0 or at in self.marks for at, _, _ in differing)
        is_widespread = len(words) > 1 and any(len(one) > _SHORT_WORD for one, _ in words)
        return not words or starts_sentence or is_widespread

    def _marks_agree(self, other: "Wording") -> bool:
        """A mark may stand for another, and one text may lack most marks of a kind.

        A mark that has moved, or that is missing here and there, may change the sense.
        """
        fewer, more = sorted((self.marks, other.marks), key=len)
        lacking = "".join(marks for at, marks in more.items() if at not in fewer)
        kept = "".join(fewer.values())
        is_style = all(lacking.count(one) > kept.count(one) for one in set(lacking))
        return is_style and fewer.keys() <= more.keys()


def words_of(text: str) -> list[str]:
    """As a reader would count them. Where a script has no blanks, a few characters are one."""
    return _WORD.findall(text)


def _is_recased(one: str, twin: str) -> bool:
    """Not so two codes such as `aBcD` and `AbCd`, nor `Maße` and `Masse`."""
    if one.isupper() or twin.isupper():
        return True
    is_plain = any(word.islower() or word.istitle() for word in (one, twin))
    return is_plain and one.lower() == twin.lower()


def _as_sign(mark: re.Match[str]) -> str:
    """Its full-width form, which no unified text holds. Twice if a blank follows: `3, 500`."""
    sign = chr(ord("-" if mark[0] == "—" else mark[0]) + 0xFEE0)
    return sign * (1 + (mark[0] in ",." and mark.string.startswith(" ", mark.end())))
