"""Where the sentences of a paragraph may end. The alignment settles the ends that are in doubt.

The rules are the same for all languages. Only the abbreviations are a language's own, and come
from Wikimedia's sentencex. Quotation marks and brackets hide no end.
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

import numpy as np
import regex
import sentencex


class End(IntEnum):
    """The kinds of ends. The first three are sure."""

    PARAGRAPH = 0
    LINE = 1
    STOP = 2
    SHORT_WORD = 3  # `it.` or `np.`
    SHORT_NAME = 4  # `EU.` or `Hr.`, and any short word of a script without capitals
    QUOTE = 5  # `"Why?" Ann asked.`
    ELLIPSIS = 6
    TYPED = 7  # `::` or `|` for a full stop that the keyboard lacks
    NUMBER = 8  # `25.` may be an ordinal
    BLANK = 9  # in a script that marks no ends
    SEMICOLON = 10  # which is also the Greek question mark
    COLON = 11  # and the Armenian full stop, as it is often typed
    OTHER_MARK = 12
    LOWER_CASE = 13  # the text goes on with a small letter
    ABBREVIATION = 14
    NO_BLANK = 15  # `end.Next`
    FOREIGN_BLANK = 16  # beside a number or a word of another script


# The chance that each kind ends a sentence, until a run has learned its own.
CHANCES = np.array([1, 1, 1, 0.8, 0.6, 0.7, 0.55, 0.7, 0.4, 0.25, 0.15, 0.1, 0.4, *[0.05] * 4])
SURE_KINDS = 3

_UNMARKED = r"[\p{Thai}\p{Lao}]"
_CLOSERS = r"""(?:[\p{Pf}\p{Pe}]|["'](?![A-Za-z])|\p{Pi}(?=\s)|\s[»”)](?!\w)|\[\d{1,3}\])*+"""
_CANDIDATE = regex.compile(
    r"(?P<mark>。(?=[!?])|[[\p{Terminal_Punctuation}…|]--[,，、،՝፣፤]]++(?: [.!?]++(?!\w))*+)"
    rf"(?P<closers>{_CLOSERS})(?P<blank>\s*+)",
    regex.V1,
)
_BLANK = regex.compile(rf"(?<={_UNMARKED}) ++(?=[\w\p{{Pi}}\"])|(?<=[\w)”\"]) ++(?={_UNMARKED})")
_HAS_UNMARKED, _TERMINAL = regex.compile(_UNMARKED), regex.compile(r"\p{Sentence_Terminal}")
_LETTER, _NEXT = regex.compile(r"\pL"), regex.compile(r"\W{0,6}(\w)")
_WORD = regex.compile(r"[\w.]{0,12}", regex.REVERSE)
_ORDINAL = regex.compile(r"\d{1,3}|[IVX]{2,5}|\d{1,2}\.\d{1,2}")
_INITIALS = regex.compile(r"[\p{Lu}\p{Ll}]|(?:\pL\pM*\pL?\pM*\.)+\pL\pM*")
_SHORT = 3  # characters
_ETHIOPIC_BLANK = "፡"


def ends_within(paragraph: str, language: str) -> list[tuple[int, End]]:
    """Each end's place, which is behind its blanks, and its kind. Every piece has a letter."""
    found = dict(_marked(paragraph, language))
    if not paragraph.isascii() and _HAS_UNMARKED.search(paragraph):
        found = dict(sorted((dict(_blanks(paragraph)) | found).items()))
    ends, start, searched = [], 0, 0
    for place, kind in found.items():
        if _LETTER.search(paragraph, searched, place):
            ends.append((start := place, kind))
        searched = place
    return ends if _LETTER.search(paragraph, start) else ends[:-1]


def _blanks(paragraph: str) -> Iterator[tuple[int, End]]:
    for one in _BLANK.finditer(paragraph):
        beside = paragraph[one.start() - 1], paragraph[one.end()]
        yield one.end(), End.BLANK if all(map(_HAS_UNMARKED.match, beside)) else End.FOREIGN_BLANK


def _marked(paragraph: str, language: str) -> Iterator[tuple[int, End]]:
    for one in _CANDIDATE.finditer(paragraph):
        if following := _NEXT.match(paragraph, one.end()):
            word = _WORD.match(paragraph, 0, one.start())[0]  # type: ignore[index]
            mark, closers, blank = one.group("mark", "closers", "blank")
            before = paragraph[max(one.start() - 2, 0) : one.start()].strip()
            if blank or not (mark.isascii() or mark == "．"):
                kind = _kind(word, mark, bool(closers), following[1], before.isascii(), language)
            else:
                kind = _without_blank(word, mark, following[1])
            if kind:
                yield one.end(), kind


def _kind(
    word: str, mark: str, is_closed: bool, following: str, is_latin: bool, language: str
) -> End | None:
    goes_on = following.islower() and following.title() != following  # Georgian has no capitals
    if mark in ("::", 2 * _ETHIOPIC_BLANK, "|", "||"):
        return None if is_latin else End.TYPED
    if "…" in mark or ".." in mark or ". ." in mark:
        return None if goes_on else End.ELLIPSIS
    if mark[-1] in ":：;；؛\u037e" or not _TERMINAL.search(mark):
        if goes_on or mark == _ETHIOPIC_BLANK:
            return None
        kinds = dict.fromkeys(":：", End.COLON) | dict.fromkeys(";；؛\u037e", End.SEMICOLON)
        return kinds.get(mark[-1], End.OTHER_MARK)
    if mark in ".．" and not is_closed:
        kind = _behind(word, language)
        if kind in (End.NUMBER, End.ABBREVIATION) and (goes_on or following.isdigit()):
            return None
        return End.LOWER_CASE if goes_on else kind
    if goes_on and mark.isascii():
        return End.LOWER_CASE
    return End.QUOTE if is_closed and mark != "." else End.STOP


def _without_blank(word: str, mark: str, following: str) -> End | None:
    """Behind Latin letters, such marks mostly stand within names, addresses and code."""
    if not word[-1:].isascii() and not following.isascii() and not following.islower():
        if mark == ".":
            return End.NO_BLANK if len(word) > _SHORT else None
        return End.TYPED if mark in ("::", "|") else None if mark[-1] in ":;" else End.STOP
    is_prose = len(word) > _SHORT and word.isalpha() and word[1:].islower()
    return End.NO_BLANK if is_prose and mark in ".?!" and following.isupper() else None


@lru_cache(1 << 16)
def _behind(word: str, language: str) -> End:
    """The kind of a full stop behind this word."""
    if _ORDINAL.fullmatch(word):
        return End.NUMBER
    if _INITIALS.fullmatch(word):
        return End.ABBREVIATION
    if _LETTER.match(word) and len(sentencex.segment(language, f"Xy {word}. Xyz")) == 1:
        return End.ABBREVIATION
    if 0 < len(word) <= _SHORT:
        return End.SHORT_WORD if word.islower() else End.SHORT_NAME
    return End.STOP
