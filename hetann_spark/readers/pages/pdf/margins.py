"""What stands on a PDF's pages beside its text: running heads, page numbers, contents and notes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hetann_spark.readers.pages.pdf.lines import Line
from hetann_spark.readers.pages.raised import LEVEL, RAISED

Lines = list[Line]  # of one page

_DEEPEST = 3  # rows of a running head or foot
_NUMBER = re.compile(r"\d+|\b[ivxlc]{1,7}\b")
_PAGE_NUMBER = re.compile(r"\W*(\d{1,4}|[ivx]{1,5})\W*")
_DOTTED = re.compile(r"(?:[.·…] ?){4}\s*(?:\d{1,4}|[ivxlc]{1,7})$|(?:[.·…] ?){6}$")
_ENDS_IN_NUMBER = re.compile(r"(?:^|\s)(?:\d{1,4}|[ivxlc]{1,7})$")
_NOTE = re.compile(rf"((?:\d|{RAISED}(?:\w{{1,3}}|\W){LEVEL}){{1,3}}|[*†‡])[.)]?(?![\d.])\s*")


def without_running_heads(pages: Sequence[Lines], size: float) -> list[Lines]:
    """`size` is that of the body's letters.

    A height at the top or bottom holds a running head if half of the rows there come again on other
    pages, numbers aside, or have a number that counts the pages.
    """
    kept = list(pages)
    for depth in range(_DEEPEST):
        for outermost in (max, min):
            rows: dict[int, dict[int, list[str]]] = defaultdict(dict)  # by height and page
            for at, lines in enumerate(kept):
                height = outermost((one.base for one in lines), default=0)
                row = [one for one in lines if abs(one.base - height) < size / 2]
                if row and min(one.size for one in row) < 1.3 * size:
                    rows[round(height)][at] = [one.text for one in row]
            for height, texts in rows.items():
                is_running = 2 * sum(_are_running(texts)) >= len(texts)
                for at, cells in texts.items():
                    if is_running or (not depth and _PAGE_NUMBER.fullmatch(" ".join(cells))):
                        kept[at] = [one for one in kept[at] if abs(one.base - height) > size / 2]
    return kept


def _are_running(rows: dict[int, list[str]]) -> Iterator[bool]:
    signs = [
        {
            *(_NUMBER.sub("0", one) for one in cells if any(map(str.isalpha, one))),
            *(int(one) - page for one in re.findall(r"^\d{1,4}\b|\b\d{1,4}$", " ".join(cells))),
        }
        for page, cells in rows.items()
    ]
    counts = Counter(sign for own in signs for sign in own)
    return (any(counts[sign] > 1 for sign in own) for own in signs)


def without_contents(lines: Lines) -> Lines:
    """Without the dotted lines, and among many of those the other entries with a page number."""
    dotted = [at for at, one in enumerate(lines) if _DOTTED.search(one.text[-40:])]
    if not dotted:
        return lines
    ends = set(dotted)
    if len(dotted) > 2:
        ends |= set(range(dotted[0], dotted[-1]))
        for step, at in ((-1, dotted[0] - 1), (1, dotted[-1] + 1)):
            near = range(at, min(max(at + 3 * step, -1), len(lines)), step)
            ends |= {one for one in near if _ENDS_IN_NUMBER.search(lines[one].text)}
    heights = {round(lines[at].base) for at in ends}
    ends |= {at for at, one in enumerate(lines) if one.is_cell and round(one.base) in heights}
    return [one for at, one in enumerate(lines) if at not in ends]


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
    """None if it has none. After 10 or a metre the same digit is a power.

    Some fonts do not tell that a digit is raised. Then it counts if it is alone in its place.
    """
    own = mark if RAISED in mark else RAISED + mark + LEVEL
    raised = rf"(?<!\b10)(?<!\bm) ?{re.escape(own)}"
    level = rf"(?:(?<=[a-z)”:,;])|(?<=\D\.) ?){re.escape(mark)}(?=\s|$|[.,]\D|[.,]$)"
    for pattern in (raised, level):
        having = [at for at, one in enumerate(body) if re.search(pattern, one.text)]
        if having and (pattern is raised or len(having) == 1):
            return [replace(one, text=re.sub(pattern, "", one.text)) for one in body]
    return None
