"""Text to tokens. Saved models hold their hashes, so a token that is made today must stay."""

import html
import re
import unicodedata
from contextlib import suppress
from functools import cache
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark._jit import compiled
from hetann_spark.core.arrays.hashing import hash_spans
from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.features.bags import Bags, intern

# A feature's kind stands in the top two bits of its hash. Tokens are of the first two kinds.
WORD, SHORT_WORD, PREFIX, SOUND = range(4)
KIND_SHIFT = np.uint64(62)

PUNCTUATION = '?!:;()"%,.'
_VARIANTS = {"?": "؟፧", ";": "؛፤", '"': "“”„«»「」『』", "%": "٪", ",": "،、፣", ".": "。।۔።։"}
_PLAIN = {one: plain for plain, variants in _VARIANTS.items() for one in variants}
_END = "\0"  # stands between the documents of a batch

# HTML's entities, JSON's escapes, and URL escapes of letters beyond ASCII.
_ESCAPE = re.compile(
    r"&(?:amp;)*(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,30});"
    r"|\\u[0-9a-fA-F]{4}(?:\\u[0-9a-fA-F]{4})*|%[C-F][0-9A-F](?:%[0-9A-F]{2})+"
)

_GAP, _STOP, _JOINER, _MARK, _SILENT, _LETTER, _DIGIT, _IDEOGRAPH, _SYLLABLE, _UNSPACED = range(10)
_SCRIPTS = {
    _IDEOGRAPH: ("CJK", "IDEOGRAPHIC"),
    # Korean has spaces, but glues particles to its words and to foreign names.
    _SYLLABLE: ("HIRAGANA", "KATAKANA", "HANGUL", "BOPOMOFO", "YI "),
    _UNSPACED: ("THAI", "LAO", "KHMER", "MYANMAR", "TIBETAN", "TAI ", "JAVANESE", "BALINESE"),
}


def text_bags(texts: pa.Array, characters: bool = False) -> Bags:
    """The tokens of each text: words and punctuation, or character n-grams."""
    points, kinds = _code_points(texts)
    if characters:
        # `PS-LX350` and `PSLX350` are one model number, and a blank stands for any gap.
        points, kinds = points[kinds != _JOINER], kinds[kinds != _JOINER]
        points[(kinds <= _STOP) & (points != 0)] = ord(" ")
        offsets, starts, stops = _grams(points, kinds, len(texts))
    else:
        offsets, starts, stops = _words(points, kinds, len(texts))
    hashes, tokens, sources = intern(hash_spans(points, starts, stops) >> np.uint64(2))
    starts, stops = starts[sources], stops[sources]
    first_three = kinds.take(
        np.minimum(starts[:, None] + np.arange(3), stops[:, None] - 1), mode="clip"
    )
    is_plain = np.isin(first_three, (_LETTER, _MARK)).all(axis=1)
    is_short = (stops - starts <= 3) & is_plain & (not characters)
    hashes |= (SHORT_WORD * is_short).astype(np.uint64) << KIND_SHIFT
    return Bags.of_tokens(hashes, _spell(points, starts, stops), offsets, tokens)


def kind_of(hashes: Array) -> Array:
    return (hashes >> KIND_SHIFT).astype(np.int64)


def is_fragment(hashes: Array) -> Array:
    """Whether each feature is a prefix or a sound, and not a word that the text has."""
    return kind_of(hashes) >= PREFIX


def is_letter(character: str) -> bool:
    """Whether it is a letter of a script that puts blanks between words."""
    return _classify(ord(character))[0] == _LETTER


def _code_points(texts: pa.Array) -> tuple[Array, Array]:
    """All texts in one normalised array, each between blanks and closed by a zero; their kinds."""
    texts = pc.replace_substring(texts.cast(pa.large_string()).fill_null(""), _END, " ")
    whole = pa.LargeListArray.from_arrays([0, len(texts)], texts)
    joined = pc.binary_join(whole, pa.scalar(f" {_END} ", pa.large_string()))[0].as_buffer()
    text = f" {joined.to_pybytes().decode(errors='replace')} {_END}" if len(texts) else ""
    text = _ESCAPE.sub(_unescaped, text)
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    points = np.frombuffer(text.encode("utf-32-le"), np.uint32)

    present = np.zeros(int(points.max(initial=0)) + 1, bool)
    present[points] = True
    kind_table, folded = np.zeros(len(present), np.uint8), np.zeros(len(present), np.uint32)
    for point in np.flatnonzero(present).tolist():
        kind_table[point], folded[point] = _classify(point)
    points, kinds = folded[points], kind_table[points]
    if (kind_table == _SILENT).any():
        points, kinds = points[kinds != _SILENT], kinds[kinds != _SILENT]
    return points, kinds


def _unescaped(escape: re.Match[str]) -> str:
    text = escape[0]
    with suppress(UnicodeError):
        if text[0] == "&":
            return html.unescape(re.sub("^&(?:amp;)+(?=.)", "&", text))
        if text[0] == "%":
            text = unquote(text, errors="strict")
        else:
            text = bytes.fromhex(text.replace("\\u", "")).decode("utf-16-be")
    return text.replace(_END, " ")


@cache
def _classify(point: int) -> tuple[int, int]:
    """A character's part in a word, and the character that stands for it."""
    character = chr(point)
    category, name = unicodedata.category(character), unicodedata.name(character, "")
    if character in "-._/+":
        return _JOINER, point
    if character in PUNCTUATION or character in _PLAIN:
        return _STOP, ord(_PLAIN.get(character, character))
    if (category == "Cf" and character != "\u200b") or name.startswith("VARIATION SELECTOR"):
        return _SILENT, point
    if category == "Nd":
        return _DIGIT, ord("0") + unicodedata.digit(character)
    if category[0] == "M":
        return _MARK, point
    if category[0] not in "LN":
        return _GAP, point
    return next((k for k, names in _SCRIPTS.items() if name.startswith(names)), _LETTER), point


def _spell(points: Array, starts: Array, stops: Array) -> pa.Array:
    lengths = stops - starts + 1
    letters = points.take(spans(starts, lengths), mode="clip")
    letters[offsets_of(lengths)[1:] - 1] = 0
    text = pa.array([letters.tobytes().decode("utf-32-le")], pa.large_string())
    return pc.split_pattern(text, _END).flatten()[: len(starts)]


@compiled
def _next_letter(kinds: Array, at: int) -> int:
    at += 1
    while kinds[at] == _MARK:
        at += 1
    return at


@compiled
def _is_katakana(point: int) -> bool:
    return 0x30A1 <= point <= 0x30FC and point != 0x30FB


@compiled
def _words(points: Array, kinds: Array, documents: int) -> tuple[Array, Array, Array]:
    """Spans of words, joined words (`libc-dev`), unspaced n-grams and punctuation."""
    offsets = np.zeros(documents + 1, np.int64)
    starts, stops = np.empty(3 * len(points), np.int64), np.empty(3 * len(points), np.int64)
    size = row = at = joined_start = text_start = 0
    last_stop = -2
    while at < len(points):
        kind, start = kinds[at], at
        if _LETTER <= kind <= _DIGIT:
            while _LETTER <= kinds[at] <= _DIGIT:
                at = _next_letter(kinds, at)
            starts[size], stops[size] = start, at
            size += 1
            if start != last_stop + 1 or kinds[last_stop] != _JOINER:
                joined_start = start
            elif kinds[at] != _JOINER or not _LETTER <= kinds[at + 1] <= _DIGIT:
                starts[size], stops[size] = joined_start, at
                size += 1
            last_stop = at
        elif kind >= _IDEOGRAPH:
            at = stop = _next_letter(kinds, at)
            missing = 2 if kind == _UNSPACED else 1  # an alphabet needs more letters to a gram
            while missing and kinds[stop] >= _IDEOGRAPH:
                stop = _next_letter(kinds, stop)
                missing -= 1
            opens_run = start != last_stop or kinds[start - 1] in (_LETTER, _DIGIT)
            if not missing or opens_run:
                starts[size], stops[size] = start, stop
                size += 1
            if kind == _IDEOGRAPH and (stop > at or not opens_run):
                starts[size], stops[size] = start, at
                size += 1
            # A Korean word or a run of katakana is also a token, since it may spell a name.
            stop = start
            while opens_run and 0xAC00 <= points[stop] <= 0xD7A3:
                stop += 1
            while _is_katakana(points[stop]) and not _is_katakana(points[start - 1]):
                stop += 1
            if stop > start + 2:
                starts[size], stops[size] = start, stop
                size += 1
            last_stop, joined_start = at, at + 1
        else:
            if points[at] == 0:
                row += 1
                offsets[row] = size = size if last_stop > text_start else offsets[row - 1]
                text_start = at
            elif kind == _STOP or (points[at] == ord(".") and kinds[at + 1] < _LETTER):
                starts[size], stops[size] = at, at + 1
                size += 1
            at += 1
    return offsets, starts[:size], stops[:size]


@compiled
def _grams(points: Array, kinds: Array, documents: int) -> tuple[Array, Array, Array]:
    """Spans of each word and of its three-character windows, with a blank at both ends."""
    offsets = np.zeros(documents + 1, np.int64)
    starts, stops = np.empty(2 * len(points), np.int64), np.empty(2 * len(points), np.int64)
    size = row = before = word_start = 0
    for at in range(len(points)):
        if kinds[at] >= _LETTER:
            middle_stop = _next_letter(kinds, at)
            ends_word = kinds[middle_stop] < _LETTER
            if kinds[before] < _LETTER:
                word_start = at
            starts[size] = before
            stops[size] = middle_stop + 1 if ends_word else _next_letter(kinds, middle_stop)
            size += 1
            if ends_word and at > word_start + 2:
                starts[size], stops[size] = word_start, middle_stop
                size += 1
        elif points[at] == 0:
            row += 1
            offsets[row] = size
        if kinds[at] != _MARK or kinds[before] < _LETTER:
            before = at
    return offsets, starts[:size], stops[:size]
