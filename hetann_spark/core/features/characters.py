"""Text as normalised code points, each with its part in a word. Saved models depend on this."""

import html
import re
import unicodedata
from contextlib import suppress
from functools import cache
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.machine.jit import compiled

PUNCTUATION = '?!:;()"%,.'
_VARIANTS = {"?": "؟፧", ";": "؛፤", '"': "“”„«»「」『』", "%": "٪", ",": "،、፣", ".": "。।۔።։"}
_PLAIN = {one: plain for plain, variants in _VARIANTS.items() for one in variants}
END = "\0"  # stands between the documents of a batch

# HTML's entities, JSON's escapes, and URL escapes of letters beyond ASCII.
_ESCAPE = re.compile(
    r"&(?:amp;)*(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,30});"
    r"|\\u[0-9a-fA-F]{4}(?:\\u[0-9a-fA-F]{4})*|%[C-F][0-9A-F](?:%[0-9A-F]{2})+"
)

GAP, STOP, JOINER, MARK, _SILENT, LETTER, DIGIT, IDEOGRAPH, SYLLABLE, UNSPACED = range(10)
_SCRIPTS = {
    IDEOGRAPH: ("CJK", "IDEOGRAPHIC"),
    # Korean has spaces, but glues particles to its words and to foreign names.
    SYLLABLE: ("HIRAGANA", "KATAKANA", "HANGUL", "BOPOMOFO", "YI "),
    UNSPACED: ("THAI", "LAO", "KHMER", "MYANMAR", "TIBETAN", "TAI ", "JAVANESE", "BALINESE"),
}
_INTERACTING = ("HANGUL CHOSEONG", "HANGUL JUNGSEONG", "HANGUL JONGSEONG", "KIRAT RAI")
_KNOWN, _IN_CONTEXT = 1 << 30, 1 << 29
# For each character met so far, in raw and in normalised text: those flags, its kind in the top
# byte, and what stands for it.
_TABLES = np.zeros((2, 0x110000), np.uint32)


def code_points(texts: pa.Array) -> tuple[Array, Array]:
    """All texts in one normalised array, each between blanks and closed by a zero; their kinds.

    Most characters are normalised one by one, through a table. Only a text with an escape or a
    combining character takes Python's functions, which are several times slower.
    """
    texts = texts.cast(pa.large_string()).fill_null("")
    points, kinds, is_hard = _looked_up(texts, np.zeros(len(texts), bool))
    if is_hard.any():
        texts = pc.replace_with_mask(texts, is_hard, _normalised(texts.filter(is_hard)))
        points, kinds, _ = _looked_up(texts, is_hard)
    return points, kinds


def is_letter(character: str) -> bool:
    """Whether it is a letter of a script that puts blanks between words."""
    return _classify(ord(character))[0] == LETTER


def _looked_up(texts: pa.Array, is_normalised: Array) -> tuple[Array, Array, Array]:
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64)[texts.offset :][: len(texts) + 1]
    units = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]].copy()
    while True:
        points, kinds, is_hard, new = _decode(units, bounds - bounds[0], is_normalised, _TABLES)
        if not len(new):
            return points, kinds, is_hard
        for point in np.unique(new).tolist():
            _TABLES[:, point] = _entries(chr(point) if point else " ")


def _normalised(texts: pa.Array) -> pa.Array:
    whole = pa.LargeListArray.from_arrays([0, len(texts)], pc.replace_substring(texts, END, " "))
    joined = pc.binary_join(whole, pa.scalar(END, pa.large_string()))[0].as_buffer()
    text = _folded(_ESCAPE.sub(_unescaped, joined.to_pybytes().decode(errors="replace")))
    return pc.split_pattern(pa.array([text], pa.large_string()), END).flatten()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())


def _entries(character: str) -> list[int]:
    folded = _folded(character)
    is_alone = len(folded) == 1 and not any(
        unicodedata.category(one) in ("Mn", "Mc", "Me", "Cs")
        or unicodedata.name(one, "").startswith(_INTERACTING)
        for one in character + unicodedata.normalize("NFKC", character) + folded
    )
    raw, normal = (_classify(ord(one)) for one in (folded[0], character))
    flags = _KNOWN | _IN_CONTEXT * (not is_alone)
    return [flags | raw[0] << 24 | raw[1], _KNOWN | normal[0] << 24 | normal[1]]


def _unescaped(escape: re.Match[str]) -> str:
    text = escape[0]
    with suppress(UnicodeError):
        if text[0] == "&":
            return html.unescape(re.sub("^&(?:amp;)+(?=.)", "&", text))
        if text[0] == "%":
            text = unquote(text, errors="strict")
        else:
            text = bytes.fromhex(text.replace("\\u", "")).decode("utf-16-be")
    return text.replace(END, " ")


@cache
def _classify(point: int) -> tuple[int, int]:
    """A character's part in a word, and the character that stands for it."""
    character = chr(point)
    category, name = unicodedata.category(character), unicodedata.name(character, "")
    if character in "-._/+":
        return JOINER, point
    if character in PUNCTUATION or character in _PLAIN:
        return STOP, ord(_PLAIN.get(character, character))
    if (category == "Cf" and character != "\u200b") or name.startswith("VARIATION SELECTOR"):
        return _SILENT, point
    if category == "Nd":
        return DIGIT, ord("0") + unicodedata.digit(character)
    if category[0] == "M":
        return MARK, point
    if category[0] not in "LN":
        return GAP, point
    return next((k for k, names in _SCRIPTS.items() if name.startswith(names)), LETTER), point


@compiled
def _decode(
    units: Array, bounds: Array, is_normalised: Array, tables: Array
) -> tuple[Array, Array, Array, Array]:
    """From UTF-8. Also the texts that a table cannot do, and the characters that it lacks."""
    room = len(units) + 3 * len(is_normalised)
    points, kinds = np.empty(room, np.uint32), np.empty(room, np.uint8)
    is_hard, new = np.zeros(len(is_normalised), np.bool_), np.empty(len(units), np.uint32)
    size, news = np.uint32(0), 0
    for row in range(len(is_normalised)):
        table, text = tables[int(is_normalised[row])], units[bounds[row] : bounds[row + 1]]
        points[size], kinds[size], at = 32, GAP, 0
        size = np.uint32(size + 1)
        while at < len(text):
            point, width = np.int64(text[np.uint32(at)]), 1
            if point >= 0x80:
                width = 2 + int(point >= 0xE0) + int(point >= 0xF0)
                is_valid = 0xC2 <= point <= 0xF4 and at + width <= len(text)
                point &= 0x7F >> width
                for unit in text[at + 1 : at + width]:
                    point, is_valid = point << 6 | unit & 0x3F, is_valid and unit >> 6 == 2
                if not (is_valid and 1 << (5 * width - 4) <= point < 0x110000):
                    point = np.int64(0xD800)
            elif (point == 37 or point == 38 or point == 92) and at + 1 < len(text):  # % & \
                after = text[at + 1]
                may_escape = 67 <= after <= 70 if point == 37 else after > 64 or after == 35
                is_hard[row] |= may_escape and not is_normalised[row]
            entry = table[np.uint32(point)]
            at += width
            if entry >> 29 != _KNOWN >> 29:
                if entry:
                    is_hard[row] = True
                    break
                new[news] = point
                news += 1
            points[size], kinds[size] = entry & 0xFFFFFF, entry >> 24 & 15
            size = np.uint32(size + (entry >> 24 & 15 != _SILENT))
        points[size], points[size + 1], kinds[size : size + 2] = 32, 0, GAP
        size = np.uint32(size + 2)
    return points[:size], kinds[:size], is_hard, new[:news]
