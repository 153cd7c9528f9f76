"""Text to tokens. Saved models hold their hashes, so any change needs a new `VERSION`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_spans
from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.features.bags import SENTENCES, Bags, intern
from hetann_spark.core.features.characters import (
    DIGIT,
    END,
    IDEOGRAPH,
    JOINER,
    LETTER,
    MARK,
    STOP,
    UNSPACED,
    code_points,
)
from hetann_spark.core.features.notation import in_one_notation
from hetann_spark.core.features.versions import FIRST_WITH_NOTATION, VERSION
from hetann_spark.machine.jit import compiled

# A feature's kind stands in the top two bits of its hash. Tokens are of the first two kinds.
WORD, SHORT_WORD, PREFIX, SOUND = range(4)
KIND_SHIFT = np.uint64(62)

_FEWEST_TOKENS = 5  # of a sentence; a mark behind fewer mostly follows an abbreviation or a number


class Tokens(NamedTuple):
    """Texts as their tokens in order: text i has `places[offsets[i]:offsets[i + 1]]`."""

    hashes: Array  # of each distinct token
    words: pa.Array
    offsets: Array
    places: Array


def text_bags(texts: pa.Array, characters: bool = False, version: int = VERSION) -> Bags:
    """Only marks end a sentence, so it does not matter where a text's lines break."""
    tokens, bits = text_tokens(texts, characters, version), None
    if not characters:
        is_end = pc.is_in(tokens.words, pa.array(list(".?!"), tokens.words.type)).to_numpy(False)
        bits = _sentence_bits(tokens.offsets, tokens.places, is_end)
    bags = Bags.of_tokens(*tokens, bits)
    return replace(bags, is_ordered=not characters and version >= FIRST_WITH_NOTATION)


def text_tokens(texts: pa.Array, characters: bool = False, version: int = VERSION) -> Tokens:
    """The tokens of each text: words and punctuation, or character n-grams."""
    points, kinds = code_points(texts)
    if characters:
        # `PS-LX350` and `PSLX350` are one model number, and a blank stands for any gap.
        points, kinds = points[kinds != JOINER], kinds[kinds != JOINER]
        points[(kinds <= STOP) & (points != 0)] = ord(" ")
        offsets, starts, stops = _grams(points, kinds, len(texts))
    else:
        if version >= FIRST_WITH_NOTATION:
            points, kinds = in_one_notation(points, kinds)
        offsets, starts, stops = _words(points, kinds, len(texts))
    hashes, tokens, sources = intern(hash_spans(points, starts, stops) >> np.uint64(2))
    starts, stops = starts[sources], stops[sources]
    first_three = kinds.take(
        np.minimum(starts[:, None] + np.arange(3), stops[:, None] - 1), mode="clip"
    )
    is_plain = np.isin(first_three, (LETTER, MARK)).all(axis=1)
    is_short = (stops - starts <= 3) & is_plain & (not characters)
    hashes |= (SHORT_WORD * is_short).astype(np.uint64) << KIND_SHIFT
    return Tokens(hashes, _spell(points, starts, stops), offsets, tokens)


def kind_of(hashes: Array) -> Array:
    return (hashes >> KIND_SHIFT).astype(np.int64)


def is_fragment(hashes: Array) -> Array:
    """Whether each feature is a prefix or a sound, and not a word that the text has."""
    return kind_of(hashes) >= PREFIX


def _spell(points: Array, starts: Array, stops: Array) -> pa.Array:
    lengths = stops - starts + 1
    letters = points.take(spans(starts, lengths), mode="clip")
    letters[offsets_of(lengths)[1:] - 1] = 0
    text = pa.array([letters.tobytes().decode("utf-32-le")], pa.large_string())
    return pc.split_pattern(text, END).flatten()[: len(starts)]


@compiled
def _sentence_bits(offsets: Array, tokens: Array, is_end: Array) -> Array:
    bits = np.empty(len(tokens), np.uint32)
    for row in range(len(offsets) - 1):
        number, start, stop = 0, offsets[row], offsets[row + 1]
        for at in range(offsets[row], stop):
            bits[at] = number
            if is_end[tokens[at]] and min(at - start, stop - at) + 1 >= _FEWEST_TOKENS:
                number, start = number + 1, at + 1
        for at in range(offsets[row], stop):
            bits[at] = 1 << np.int64(bits[at]) * SENTENCES // max(number + 1, SENTENCES)
    return bits


@compiled
def _next_letter(kinds: Array, at: int) -> int:
    at += 1
    while kinds[at] == MARK:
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
        if LETTER <= kind <= DIGIT:
            while LETTER <= kinds[at] <= DIGIT:
                at = _next_letter(kinds, at)
            starts[size], stops[size] = start, at
            size += 1
            if start != last_stop + 1 or kinds[last_stop] != JOINER:
                joined_start = start
            elif kinds[at] != JOINER or not LETTER <= kinds[at + 1] <= DIGIT:
                starts[size], stops[size] = joined_start, at
                size += 1
            last_stop = at
        elif kind >= IDEOGRAPH:
            at = stop = _next_letter(kinds, at)
            missing = 2 if kind == UNSPACED else 1  # an alphabet needs more letters to a gram
            while missing and kinds[stop] >= IDEOGRAPH:
                stop = _next_letter(kinds, stop)
                missing -= 1
            opens_run = start != last_stop or kinds[start - 1] in (LETTER, DIGIT)
            if not missing or opens_run:
                starts[size], stops[size] = start, stop
                size += 1
            if kind == IDEOGRAPH and (stop > at or not opens_run):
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
            elif kind == STOP or (points[at] == ord(".") and kinds[at + 1] < LETTER):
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
        if kinds[at] >= LETTER:
            middle_stop = _next_letter(kinds, at)
            ends_word = kinds[middle_stop] < LETTER
            if kinds[before] < LETTER:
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
        if kinds[at] != MARK or kinds[before] < LETTER:
            before = at
    return offsets, starts[:size], stops[:size]
