"""What stands on a PDF's pages beside its text: running heads, page numbers, contents and notes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from hetann_spark.readers.pages.pdf.lines import Line
from hetann_spark.readers.pages.raised import LEVEL, RAISED

Lines = list[Line]  # of one page

_DEEPEST = 3  # sizes of a letter, from the first row of a running head to its last
_TELLING_CHARACTERS = 8  # a shorter text comes again in any table
_COUNTING = re.compile(r"(?:^|(?<=\s))\d{1,4}(?=\s|$|/)")
_PAGE_NUMBER = re.compile(r"\W*(\d{1,4}|[ivx]{1,5})\W*")
_DOTTED = re.compile(r"(?:[.·…] ?){4}\s*(?:\d{1,4}|[ivxlc]{1,7})$")
_ENDS_IN_NUMBER = re.compile(r"(?:^|\s)(?:\d{1,4}|[ivxlc]{1,7})$")
_NOTE = re.compile(rf"((?:\d|{RAISED}(?:\w{{1,3}}|\W){LEVEL}){{1,3}}|[*†‡])[.)]?(?![\d.])\s*")


def without_running_heads(pages: Sequence[Lines], size: float) -> list[Lines]:
    """`size` is that of the body's letters.

    A head or foot stands apart from the body. It is a running one if, at its height, half of them
    come again on other pages or have a number that counts the pages.
    """
    kept = list(pages)
    for sign in (1, -1):
        heads: dict[int, dict[int, Lines]] = defaultdict(dict)  # by height and page
        for at, lines in enumerate(kept):
            if (head := _outermost(lines, sign, size)) and head[0].size < 1.3 * size:
                heads[round(head[0].base)][at] = head
        for own in heads.values():
            texts = {at: [one.text for one in head] for at, head in own.items()}
            is_running = 2 * sum(_are_running(texts)) >= len(own)
            for at, head in own.items():
                if is_running or _PAGE_NUMBER.fullmatch(" ".join(texts[at])):
                    kept[at] = [one for one in kept[at] if one not in head]
    return kept


def _outermost(lines: Lines, sign: int, size: float) -> Lines:
    """The lines before the first gap, from the top or, with a `sign` of -1, from the bottom."""
    ordered = sorted(lines, key=lambda one: -sign * one.base)
    gaps = (
        at for at, (a, b) in enumerate(pairwise(ordered), 1) if abs(a.base - b.base) > 1.7 * size
    )
    head = ordered[: next(gaps, len(ordered))]
    return head if head and abs(head[0].base - head[-1].base) < _DEEPEST * size else []


def _are_running(heads: dict[int, list[str]]) -> Iterator[bool]:
    signs = [
        {
            " ".join(texts),
            *(one for one in texts if len(one) >= _TELLING_CHARACTERS),
            *(int(n) - page for one in texts for n in _COUNTING.findall(one)),
        }
        for page, texts in heads.items()
    ]
    counts = Counter(sign for own in signs for sign in own)
    return (any(counts[sign] > 1 for sign in own) for own in signs)


def without_contents(lines: Lines) -> Lines:
    """Without the rows whose dots lead to a number, and the other entries among several such."""
    rows = [list(row) for _, row in groupby(lines, lambda one: round(one.base))]
    texts = [" ".join(one.text for one in row)[-40:] for row in rows]
    entries = {at for at, text in enumerate(texts) if _DOTTED.search(text)}
    if len(entries) > 2:
        near = range(max(min(entries) - 3, 0), min(max(entries) + 4, len(rows)))
        entries |= {at for at in near if _ENDS_IN_NUMBER.search(texts[at])}
        entries |= {at for at in range(min(entries), max(entries)) if at + 1 in entries}  # wrapped
    return [one for at, row in enumerate(rows) if at not in entries for one in row]


def parted_from_notes(lines: Lines, size: float) -> tuple[Lines, list[Lines]]:
    """The body without the marks of its footnotes, and each footnote without its own."""
    first = len(lines)
    while first and lines[first - 1].size < 0.95 * size:
        first -= 1
    lowest = min((one.base for one in lines[:first]), default=0)
    body, notes = lines[:first], list[Lines]()
    for line in lines[first:]:
        mark = _NOTE.match(line.text) if line.base < lowest else None
        rest = mark and _without_mark(body, mark[1])
        if mark and (rest or RAISED in mark[1]):
            body = rest or body
            notes.append([replace(line, text=line.text[mark.end() :], is_cell=False)])
        else:
            (notes[-1] if notes else body).append(line)
    return body, notes


def _without_mark(body: Lines, mark: str) -> Lines | None:
    """None if it has none. After 10 or a unit of length the same digit is a power.

    Some fonts do not tell that a digit is raised. Then it counts if it is alone in its place.
    """
    own = mark if RAISED in mark else RAISED + mark + LEVEL
    raised = rf"(?<!\b10)(?<!\bm)(?<!\b[kcmd]m)(?<!\bft) ?{re.escape(own)}"
    level = rf"(?:(?<=[a-z)”:,;])|(?<=\D\.) ?){re.escape(mark)}(?=\s|$|[.,]\D|[.,]$)"
    for pattern in (raised, level):
        having = [at for at, one in enumerate(body) if re.search(pattern, one.text)]
        if having and (pattern is raised or len(having) == 1):
            line = body[at := having[-1]]
            plain = replace(line, text=re.sub(pattern, "", line.text, count=1))
            return [*body[:at], plain, *body[at + 1 :]]
    return None
