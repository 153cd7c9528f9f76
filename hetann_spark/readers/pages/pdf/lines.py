"""The lines of a PDF's page and their places, from the characters that PDFium finds.

Places are in points, along and across the direction of writing, so a turned page reads alike.
"""

import ctypes
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple
from unicodedata import normalize

from hetann_spark.readers.pages.raised import LEVEL, LOWERED, RAISED

BULLET = re.compile(r"[•◦▪▫■□●○‣⁃∙·►▸✓\ue000-\uf8ff]\s*")
LABEL = re.compile(r"(?:[-–—*∗]|\(?(?:\d{1,2}|[a-z]|[ivx]{1,4})[.)])\s+")  # a text may start so too

_RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_AS_PLAIN = str.maketrans(_RAISED_DIGITS, "0123456789")
_WORD = re.compile(rf"([0-9])|([{_RAISED_DIGITS}]+)|[^\s0-9{_RAISED_DIGITS}\x02]+\x02?|\x02")
_NUMBERING = re.compile(r"[A-Z]?[\d.]*\W?|\(?\w{1,4}[.)]")
_TYPEWRITER = re.compile(rb"mono(?!type)|courier|consol|menlo|typewriter|cmtt|sftt|txtt", re.I)
_BOLD = re.compile(rb"bold|black|heavy|cmbx|sfbx|-medi", re.I)
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")
_LIGATURES = {ord("ﬀ") + at: one for at, one in enumerate(("ff", "fi", "fl", "ffi", "ffl"))}


class _Word(NamedTuple):
    """Or a part of one: its digits stand apart, since they may be raised."""

    text: str
    is_spaced: bool  # from the one before
    start: float
    end: float
    base: float  # the height of its baseline
    lift: float  # of a digit's foot above that
    size: float
    font: bytes


@dataclass(frozen=True)
class Line:
    """Or a cell's part of one."""

    text: str
    page: int
    start: float
    end: float
    base: float
    size: float
    first_word: float  # its width
    is_code: bool
    is_bold: bool
    is_cell: bool


def lines_of(characters: Any, page: int) -> list[Line]:
    """`characters` is PDFium's text page. The lines are in its order."""
    rows: list[list[_Word]] = []
    level = None  # the largest word of the last row
    for word in _words(characters):
        if level is None or abs(word.base - level.base) > 0.6 * max(word.size, level.size):
            rows.append([])
            level = word
        rows[-1].append(word)
        level = word if word.size > level.size else level
    lines = [_line(cell, page, len(cells) > 1) for cells in map(_cells, rows) for cell in cells]
    return _with_initials(lines)


def _with_initials(lines: list[Line]) -> list[Line]:
    """A large first letter is drawn by itself, beside the first lines of its paragraph."""
    for letter in [one for one in lines if len(one.text) == 1 and one.text.isupper()]:
        beside = [
            at
            for at, one in enumerate(lines)
            if 1.8 * one.size < letter.size and one.text[:1].isalpha()
            if -1 < one.base - letter.base < letter.size and abs(one.start - letter.end) < one.size
        ]
        if beside:
            first = lines[at := max(beside, key=lambda one: lines[one].base)]
            lines[at] = replace(first, text=letter.text + first.text)
            lines.remove(letter)
    return lines


def _words(characters: Any) -> Iterator[_Word]:
    import pypdfium2.raw as pdfium

    handle, count = characters.raw, characters.count_chars()
    text = characters.get_text_range(errors="replace").replace("\ufffe", "\2")
    if len(text) != count:  # then its places are not those of the characters
        codes = (pdfium.FPDFText_GetUnicode(handle, at) for at in range(count))
        text = "".join(chr(code) if code < 0x110000 else "\0" for code in codes)
    sign = -1 if 3 * len(_RIGHT_TO_LEFT.findall(text)) > count else 1
    x, y, top, bottom = (ctypes.c_double() for _ in range(4))
    matrix, box, font = pdfium.FS_MATRIX(), pdfium.FS_RECTF(), ctypes.create_string_buffer(128)
    for found in _WORD.finditer(text):
        first, last = found.start(), found.end() - 1
        pdfium.FPDFText_GetMatrix(handle, first, matrix)
        scale = math.hypot(matrix.a, matrix.b) or 1.0
        cos, sin = matrix.a / scale, matrix.b / scale
        size = abs(pdfium.FPDFText_GetFontSize(handle, first)) * scale
        pdfium.FPDFText_GetFontInfo(handle, first, font, len(font), None)
        pdfium.FPDFText_GetCharOrigin(handle, first, x, y)
        pdfium.FPDFText_GetLooseCharBox(handle, last, box)
        ends = x.value * cos + y.value * sin, box.left * cos + box.bottom * sin
        ends = tuple(sign * one for one in (*ends, box.right * cos + box.top * sin))
        base, lift = y.value * cos - x.value * sin, size * bool(found[2])
        if found[1] and cos > 0.99:  # some fonts have raised digits of their own
            pdfium.FPDFText_GetCharBox(handle, first, x, y, bottom, top)
            lift = max(bottom.value - base, 0)
        word = found[0].translate(_AS_PLAIN) if found[2] else found[0]
        if _RIGHT_TO_LEFT.search(word) and cos > 0.99:
            # PDFium gives some Arabic as it is drawn: from the left, and in the letters' shapes.
            boxes = [characters.get_charbox(at, loose=True) for at in range(first, last + 1)]
            drawn = [*zip(boxes, word, strict=True)][:: -1 if boxes[0] < boxes[-1] else 1]
            word = normalize(
                "NFKC", "".join(one for _, one in sorted(drawn, key=lambda c: -c[0][0]))
            )
            ends = tuple(sign * one[at] for one in boxes for at in (0, 2))
        is_spaced = text[first - 1 : first].isspace()
        yield _Word(word, is_spaced, min(ends), max(ends), base, lift, size or 1.0, font.value)


def _cells(row: list[_Word]) -> list[list[_Word]]:
    """A gap parts cells if it is wide, and far wider than the row's blanks."""
    starts = [at for at, one in enumerate(row) if one.is_spaced or not at]
    words = [row[start:stop] for start, stop in pairwise([*starts, len(row)])]
    gaps = [
        min(one.start for one in after) - max(one.end for one in word)
        for word, after in pairwise(words)
    ]
    if max(gaps, default=0) < row[0].size or all(_is(_TYPEWRITER, one.font) for one in row):
        return [row]
    blank = min(sorted(gaps)[len(gaps) // 4] if len(gaps) > 3 else 0, row[0].size)
    cells = [words[0]]
    for gap, word in zip(gaps, words[1:], strict=True):
        if gap > max(1.1 * word[0].size, 2.5 * blank):
            is_numbering = _NUMBERING.fullmatch("".join(one.text for one in cells[0]))
            cells += [[]] * (len(cells) > 1 or not is_numbering or gap > 3 * word[0].size)
        cells[-1] += word
    return cells


def _line(words: list[_Word], page: int, is_cell: bool) -> Line:
    usual = max(words, key=lambda one: len(one.text))
    parts: list[str] = []
    for at, word in enumerate(words):
        text, height = word.text, (word.base + word.lift - usual.base) / usual.size
        is_small = word.size < 0.9 * usual.size
        is_shifted = (height > 0.2 and (is_small or word.lift)) or (height < -0.1 and is_small)
        follows_an_initial = at == 1 and len(parts[0]) == 1 and words[0].size > 1.8 * word.size
        is_spaced = word.is_spaced and at > 0 and not follows_an_initial
        if is_spaced and (is_shifted or parts[-1].endswith(LEVEL)):  # PDFium may end a line there
            is_spaced = word.start - words[at - 1].end > 0.15 * usual.size
        text = f"{RAISED if height > 0 else LOWERED}{text}{LEVEL}" if is_shifted else text
        parts.append(" " * is_spaced + text)
    text = "".join(parts).replace(LEVEL + RAISED, "").replace(LEVEL + LOWERED, "")
    # PDFium marks a hyphen at the end of a line, and may give the two halves of a character apart.
    text = text.replace("\2", "-").encode("utf-16", "surrogatepass").decode("utf-16", "ignore")
    first = next((one for one, after in pairwise(words) if after.is_spaced), words[-1])
    return Line(
        text.translate(_LIGATURES),
        page,
        min(one.start for one in words),
        max(one.end for one in words),
        usual.base,
        usual.size,
        first.end - words[0].start,
        all(_is(_TYPEWRITER, one.font) for one in words),
        all(_is(_BOLD, one.font) for one in words),
        is_cell,
    )


@lru_cache(1024)
def _is(kind: re.Pattern[bytes], font: bytes) -> bool:
    return bool(kind.search(font))
