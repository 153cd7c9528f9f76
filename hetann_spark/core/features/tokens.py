"""Text to features. Saved models depend on every rule here, so a change needs a new mode."""

import re
import unicodedata
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark._jit import compiled
from hetann_spark.core.arrays.hashing import hash_spans
from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.features.bags import Bags, intern

# A feature's kind stands in the top two bits of its hash.
WORD, SHORT_WORD, PREFIX, SOUND = range(4)
_KIND_SHIFT = np.uint64(62)

_PREFIX_LETTERS, _PREFIX_MARK = 5, ord("*")  # `packages` gives `packa*`
_CONSONANTS, _SOUND_MARK = 4, ord("~")  # `Serbisch`, `serbe` and `сербский` begin `~srb`
_SOUNDS = {a: group[0] for group in ("fvw", "kcqgx", "szj", *"pbtdlrmn") for a in group}
_P, _H, _F = map(ord, "phf")
_END = "\0"  # stands between the documents of a batch

_GAP, _JOINER, _MARK, _SILENT, _LETTER, _DIGIT, _IDEOGRAPH, _SYLLABLE, _UNSPACED = range(9)
_SCRIPTS = {
    _IDEOGRAPH: ("CJK", "IDEOGRAPHIC"),
    # Korean has spaces, but glues particles to its words and to foreign names.
    _SYLLABLE: ("HIRAGANA", "KATAKANA", "HANGUL", "BOPOMOFO", "YI "),
    _UNSPACED: ("THAI", "LAO", "KHMER", "MYANMAR", "TIBETAN", "TAI ", "JAVANESE", "BALINESE"),
}


def text_bags(texts: pa.Array, characters: bool = False) -> Bags:
    """The features of each text: words and their relatives, or character n-grams."""
    points, kinds, sound_of = _code_points(texts)
    if characters:
        # `PS-LX350` and `PSLX350` are one model number, and a blank stands for any gap.
        points, kinds = points[kinds != _JOINER], kinds[kinds != _JOINER]
        points[(kinds == _GAP) & (points != 0)] = ord(" ")
        offsets, starts, stops = _grams(points, kinds, len(texts))
    else:
        offsets, starts, stops, points = _words(points, kinds, sound_of, len(texts))
    hashes, tokens, sources = intern(hash_spans(points, starts, stops) >> np.uint64(2))
    starts, stops = starts[sources], stops[sources]
    kind = PREFIX * (points[stops - 1] == _PREFIX_MARK) + SOUND * (points[starts] == _SOUND_MARK)
    first_three = kinds.take(
        np.minimum(starts[:, None] + np.arange(3), stops[:, None] - 1), mode="clip"
    )
    is_plain = np.isin(first_three, (_LETTER, _MARK)).all(axis=1)
    kind[(stops - starts <= 3) & is_plain & (kind == WORD) & (not characters)] = SHORT_WORD
    hashes |= kind.astype(np.uint64) << _KIND_SHIFT
    return Bags.of_tokens(hashes, _spell(points, starts, stops), offsets, tokens)


def kind_of(hashes: Array) -> Array:
    return (hashes >> _KIND_SHIFT).astype(np.int64)


def is_fragment(hashes: Array) -> Array:
    """Whether each feature is a prefix or a sound, and not a word that the text has."""
    return kind_of(hashes) >= PREFIX


def _code_points(texts: pa.Array) -> tuple[Array, Array, Array]:
    """All texts as one normalised array, each between blanks and closed by a zero.

    Also each character's kind, and a table of sounds by code point.
    """
    texts = pc.replace_substring(texts.cast(pa.large_string()).fill_null(""), _END, " ")
    whole = pa.LargeListArray.from_arrays([0, len(texts)], texts)
    joined = pc.binary_join(whole, pa.scalar(f" {_END} ", pa.large_string()))[0].as_buffer()
    text = f" {joined.to_pybytes().decode(errors='replace')} {_END}" if len(texts) else ""
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    points = np.frombuffer(text.encode("utf-32-le"), np.uint32)

    present = np.zeros(int(points.max(initial=0)) + 1, bool)
    present[points] = True
    (kind_table, sound_of), folded = (
        np.zeros((2, len(present)), np.uint8),
        np.zeros(len(present), "u4"),
    )
    for point in np.flatnonzero(present).tolist():
        kind_table[point], folded[point] = _classify(point)
        sound_of[point] = _sound(point)
    points, kinds = folded[points], kind_table[points]
    if (kind_table == _SILENT).any():
        points, kinds = points[kinds != _SILENT], kinds[kinds != _SILENT]
    return points, kinds, sound_of


@cache
def _classify(point: int) -> tuple[int, int]:
    """A character's part in a word, and the character that stands for it."""
    character = chr(point)
    category, name = unicodedata.category(character), unicodedata.name(character, "")
    if character in "-._/+":
        return _JOINER, point
    if (category == "Cf" and character != "\u200b") or name.startswith("VARIATION SELECTOR"):
        return _SILENT, point
    if category == "Nd":
        return _DIGIT, ord("0") + unicodedata.digit(character)
    if category[0] == "M":
        return _MARK, point
    if category[0] not in "LN":
        return _GAP, point
    return next((k for k, names in _SCRIPTS.items() if name.startswith(names)), _LETTER), point


@cache
def _sound(point: int) -> int:
    """A letter's rough consonant, or 0. Unicode's names give it for any alphabet: BETA, BE, BEH."""
    name = unicodedata.name(chr(point), "")
    letter = re.search(r"LETTER (?:SMALL |FINAL |SHARP )?(\w+)", name)
    if not letter:
        return 0
    spoken = letter[1].lower().replace("phi", "fi")
    if name.startswith("CYRILLIC") and len(spoken) == 2:
        spoken = spoken.removeprefix("e")  # EL, EM, ES
    return ord(_SOUNDS.get(spoken[0], _END))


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
def _write_prefix(points: Array, start: int, stop: int, end: int) -> int:
    for at in range(start, stop):
        points[end + at - start] = points[at]
    points[end + stop - start] = _PREFIX_MARK
    return end + stop - start + 1


@compiled
def _write_sound(points: Array, sound_of: Array, start: int, stop: int, end: int) -> int:
    """Write a word's first consonants at `end` and return the new end; too few write nothing."""
    points[end] = _SOUND_MARK
    written = 0
    for at in range(start, stop):
        sound = _F if points[at] == _P and points[at + 1] == _H else sound_of[points[at]]
        if sound and sound != points[end + written]:
            written += 1
            points[end + written] = sound
            if written == _CONSONANTS:
                break
    return end + written + 1 if written >= _CONSONANTS - 1 else end


@compiled
def _words(
    text: Array, kinds: Array, sound_of: Array, documents: int
) -> tuple[Array, Array, Array, Array]:
    """Spans of words, prefixes, sounds, joined words (`libc-dev`) and unspaced n-grams.

    The spans lie in the array returned: the text, and behind it the prefixes and sounds.
    """
    points = np.empty(4 * len(text), np.uint32)
    for at in range(len(text)):
        points[at] = text[at]
    offsets = np.zeros(documents + 1, np.int64)
    starts, stops = np.empty(2 * len(text), np.int64), np.empty(2 * len(text), np.int64)
    size = row = at = joined_start = 0
    last_stop, end = -2, len(text)
    while at < len(text):
        kind, start = kinds[at], at
        if _LETTER <= kind <= _DIGIT:
            letters = digits = prefix_stop = 0
            while _LETTER <= kinds[at] <= _DIGIT:
                digits += kinds[at] == _DIGIT
                letters += 1
                at = _next_letter(kinds, at)
                if letters == _PREFIX_LETTERS and digits == 0:
                    prefix_stop = at
            starts[size], stops[size] = start, at
            size += 1
            if prefix_stop:
                starts[size] = end
                end = stops[size] = _write_prefix(points, start, prefix_stop, end)
                size += 1
            if digits == 0:
                starts[size] = end
                end = stops[size] = _write_sound(points, sound_of, start, at, end)
                size += end > starts[size]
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
            last_stop, joined_start = at, at + 1
        else:
            if points[at] == 0:
                row += 1
                offsets[row] = size
            at += 1
    return offsets, starts[:size], stops[:size], points[:end]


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
