"""Whole texts as tokens in their order, with the signs and the punctuation that bags leave out."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.hashing import hash_spans
from hetann_spark.core.arrays.ragged import Array, find
from hetann_spark.core.features.characters import (
    DIGIT,
    IDEOGRAPH,
    LETTER,
    MARK,
    code_points,
)
from hetann_spark.machine.jit import compiled

CELL_END = "\x1f"  # stands between the columns of a document
# The kinds of token. A CHARACTER is one of a script without blanks. A FIGURE is a number or a
# negation, and a STAMP what a machine made: a request's id, or a time to the second.
WORD, CHARACTER, FIGURE, SIGN, STAMP, PUNCTUATION = range(6)

_TEXT = pa.large_string()
_STAMP = (
    r"(?i)\b(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?:0x)?[0-9a-f]{8,}"
    r"|(?:\d{4}-\d\d-\d\d[t ])?\d\d:\d\d:\d\d(?:[.,]\d+)?z?)\b"
)
_STAMP_START, _STAMP_END, _CELL_END = 2, 3, ord(CELL_END)
_RAISED = "[⁰¹²³⁴-⁹]+"  # normalising would make 10² the same as 102
_FEWEST_BYTES_BESIDE_STAMPS = 80
_BLANK, _LINE, _STOP, _PAUSE, _SIGN, _NUMERAL = range(1, 7)  # classes of characters
_HANGUL = 0xAC00, 0xD7A3
_POINT, _HYPHEN = map(ord, ".-")
# Words that are short and common, and yet turn a text into another: negations, Roman numerals.
_DECISIVE = """
not no never cannot t none without nicht kein keine keinen nie ohne ne pas non jamais sans não nunca
sin sem senza niet geen nooit zonder ikke inte ej ei nem nu değil tidak bukan không не нет ні без
δεν μην όχι لا لم لن ليس לא אין نه नहीं 不 没 沒 无 無 未 非 안 못
ii iii iv vi vii viii ix xi xii xiii xiv xv xvi xvii xviii xix xx xxi
"""


@dataclass(frozen=True)
class Tokens:
    """Cell i has the tokens from `offsets[i]` on. Each document has `columns` cells."""

    points: Array  # uint32: the normalised characters
    offsets: Array
    columns: int
    starts: Array  # of each token in `points`
    stops: Array
    hashes: Array  # uint64, as in a bag but for the two top bits
    kinds: Array  # uint8
    is_spelt: Array  # whether it is of letters only, as a word or a negation is
    is_glued: Array  # whether no blank parts it from the token before
    opens: Array  # whether it is the first of a line or a sentence

    @property
    def document_offsets(self) -> Array:
        return self.offsets[:: self.columns].copy()

    @staticmethod
    def of(texts: pa.Array) -> "Tokens":
        marked = pc.replace_substring_regex(texts, _STAMP, f"{chr(_STAMP_START)}\\0\x03")
        points, scripts = code_points(marked)
        offsets, starts, stops, kinds, *flags = _split(points, scripts, _classes(points))
        hashes = hash_spans(points, starts, stops) >> np.uint64(2)
        is_spelt = kinds == WORD
        kinds[find(_decisive(), hashes) >= 0] = FIGURE
        columns = max((len(offsets) - 1) // max(len(texts), 1), 1)
        return Tokens(points, offsets, columns, starts, stops, hashes, kinds, is_spelt, *flags)


def whole_texts(columns: Sequence[pa.Array], keeps_cells: bool = True) -> pa.Array:
    """One string for each document, which is null if all its columns are."""
    cells = [column.cast(_TEXT) for column in columns]
    is_missing = np.all([one.is_null().to_numpy(zero_copy_only=False) for one in cells], axis=0)
    cells = [pc.replace_substring_regex(one.fill_null(""), "[\x02\x03\x1f]", " ") for one in cells]
    joined = pc.binary_join_element_wise(
        *cells, pa.scalar(CELL_END if keeps_cells else "\n", _TEXT)
    )
    joined = pc.replace_substring_regex(joined, _RAISED, r"^\0")
    return pc.if_else(is_missing, pa.scalar(None, _TEXT), joined)


def without_stamps(texts: pa.Array) -> pa.Array:
    """For the search, in which texts that differ only in a stamp must meet. Short ones keep it."""
    bare = pc.replace_substring_regex(texts, _STAMP, " ")
    return pc.if_else(pc.less(pc.binary_length(bare), _FEWEST_BYTES_BESIDE_STAMPS), texts, bare)


def identities(texts: pa.Array) -> Array:
    """A hash that exact copies share: texts that differ at most in case and in the blanks' kind."""
    points, _ = code_points(texts)
    return hash_spans(points, *_squeeze(points, _classes(points), len(texts)))


@cache
def _decisive() -> Array:
    points, _ = code_points(pa.array(_DECISIVE.split(), _TEXT))
    ends = np.flatnonzero(points == 0)
    return np.unique(hash_spans(points, np.append(1, ends[:-1] + 2), ends - 1) >> np.uint64(2))


def _classes(points: Array) -> Array:
    """A table by character, filled in for those that occur."""
    classes = np.zeros(0x110000, np.uint8)
    classes[points] = 1
    seen = np.flatnonzero(classes)
    classes[seen] = [_class_of(chr(point)) for point in seen.tolist()]
    return classes


@cache
def _class_of(character: str) -> int:
    category = unicodedata.category(character)
    if character in "\n\r\u2028\u2029":
        return _LINE
    if category[0] == "Z" or category == "Cc" or character == "\u200b":
        return _BLANK
    if character in ".!?:|]…—–·•»":
        return _STOP
    if category[0] == "P" and character not in "#%&*/@\\§‰":
        return _PAUSE
    if category[0] in "LNM":
        return _NUMERAL * (unicodedata.numeric(character, None) is not None)
    return _SIGN


@compiled
def _squeeze(points: Array, classes: Array, documents: int) -> tuple[Array, Array]:
    """In place, leave one blank of each run, and none at a cell's ends. Returns the spans."""
    bounds = np.zeros(documents + 1, np.int64)
    size = row = 0
    is_open = has_gap = False
    for point in points:
        if point == 0:
            row, is_open = row + 1, False
            bounds[row] = size
        elif point != _CELL_END and classes[point] in (_BLANK, _LINE):
            has_gap = True
        else:
            if has_gap and is_open and point != _CELL_END:
                points[size], size = 32, size + 1
            points[size], size = point, size + 1
            is_open, has_gap = point != _CELL_END, False
    return bounds[:-1].copy(), bounds[1:].copy()


@compiled
def _is_spaced(points: Array, scripts: Array, at: int) -> bool:
    return LETTER <= scripts[at] <= DIGIT or _HANGUL[0] <= points[at] <= _HANGUL[1]


@compiled
def _token(points: Array, scripts: Array, classes: Array, start: int) -> tuple[int, int]:
    """The kind of the token that starts here, and its end."""
    at, own = start + 1, classes[points[start]]
    if _is_spaced(points, scripts, start):
        has_digit = scripts[start] == DIGIT
        while _is_spaced(points, scripts, at) or scripts[at] == MARK:
            has_digit |= scripts[at] == DIGIT
            at += 1
        return FIGURE if has_digit else WORD, at
    while scripts[at] == MARK:
        at += 1
    if scripts[start] >= IDEOGRAPH:
        return FIGURE if own == _NUMERAL else CHARACTER, at
    # A point or a hyphen may be a number's beginning.
    is_leading = points[start] in (_POINT, _HYPHEN) and scripts[start - 1] < LETTER
    is_sign = own not in (_STOP, _PAUSE) or (is_leading and scripts[at] == DIGIT)
    return SIGN if is_sign else PUNCTUATION, at


@compiled
def _split(
    points: Array, scripts: Array, classes: Array
) -> tuple[Array, Array, Array, Array, Array, Array]:
    offsets, room = [0], len(points)
    starts, stops = np.empty(room, np.int64), np.empty(room, np.int64)
    kinds, is_glued = np.empty(room, np.uint8), np.empty(room, np.bool_)
    opens = np.empty(room, np.bool_)
    size = at = 0
    has_gap = is_line = True
    while at < room:
        point, start = points[at], at
        if point == _STAMP_START and scripts[at + 1] >= LETTER:
            while points[at] != _STAMP_END and points[at]:
                at += 1
            kind, start = STAMP, start + 1
        elif classes[point] in (_BLANK, _LINE):
            if point in (0, _CELL_END):
                offsets.append(size)
            is_line |= classes[point] == _LINE or point in (0, _CELL_END)
            has_gap, at = has_gap or point != _STAMP_END, at + 1
            continue
        else:
            kind, at = _token(points, scripts, classes, at)
        after_stop = size > 0 and classes[points[starts[size - 1]]] == _STOP
        opens[size] = is_line or (after_stop and (has_gap or kind == CHARACTER))
        starts[size], stops[size], kinds[size], is_glued[size] = start, at, kind, not has_gap
        size, has_gap, is_line = size + 1, False, False
    each = starts[:size].copy(), stops[:size].copy(), kinds[:size].copy()
    return np.array(offsets), *each, is_glued[:size].copy(), opens[:size].copy()
