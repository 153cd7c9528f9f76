"""A PDF's paragraphs, rebuilt across its lines, columns and pages."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from hetann_spark.core.prose.blocks import CELL, CODE, GOES_ON, HEADING, ITEM, PROSE
from hetann_spark.core.prose.line_ends import UNSPACED, LineJoiner, divided_word, divides_an_address
from hetann_spark.readers import passed_over
from hetann_spark.readers.pages.page import Block, Page, repaired
from hetann_spark.readers.pages.pdf.lines import BULLET, LABEL, Line, lines_of
from hetann_spark.readers.pages.pdf.margins import (
    parted_from_notes,
    without_contents,
    without_running_heads,
)
from hetann_spark.readers.pages.raised import spelt_out

MOST_PAGES = 5000

_FINISHED = re.compile(r"""[.!?:。！？：।؟።]["'”’»«」）)\]]*$""")
_DASH = re.compile(r"[-–—*∗]\s+(?!\d)")  # an item's. Its number stays, since it may be a date
_UNSPACED = re.compile(f"[{UNSPACED}]")
# Some programs print the address of every link after its text. The author did not write those.
_PRINTED_LINK, _MANY_LINKS = (
    re.compile(r"(?<=\S) ?\((?:https?|ftp)://[^\s()]+\)(?: (?=[.,;:)]))?"),
    10,
)
_LETTERS_A_PAGE = 20  # a scan may have a stamp or a number on each


def read_pdf(data: bytes) -> Page | str:
    """Footnotes come last, since a translation has them on other pages."""
    import pypdfium2

    try:
        document = pypdfium2.PdfDocument(data)
    except pypdfium2.PdfiumError as error:
        locks = pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY
        return passed_over.LOCKED if error.err_code in locks else passed_over.BROKEN
    if len(document) > MOST_PAGES:
        return passed_over.TOO_LARGE
    pages = []
    for number, page in enumerate(document):
        pages.append(lines_of(page.get_textpage(), number))
        page.close()
    typed = Counter(one.is_code for lines in pages for one in lines)
    if typed[True] > 9 * typed[False]:  # all is written as on a typewriter
        pages = [[replace(one, is_code=False) for one in lines] for lines in pages]
    layout = _Layout([one for lines in pages for one in lines])
    parted = [
        parted_from_notes(without_contents(lines), layout.size)
        for lines in without_running_heads(pages, layout.size)
    ]
    body = [one for lines, _ in parted for one in lines if one.text]
    blocks = [
        *layout.blocks(body),
        *(layout.joined(PROSE, one) for _, own in parted for one in own),
    ]
    if sum(len(_PRINTED_LINK.findall(text)) for _, text in blocks) >= _MANY_LINKS:
        blocks = [(kind, _PRINTED_LINK.sub("", text)) for kind, text in blocks]
    whole = [(kind, repaired(spelt_out(text))) for kind, text in blocks]
    page = Page.of(whole, any(repaired(text) != text for _, text in blocks))
    is_scan = len(pages) > 1 and sum(map(str.isalpha, page.text)) < _LETTERS_A_PAGE * len(pages)
    return passed_over.SCANNED if is_scan else page


class _Layout:
    """What is usual in one document: the size of its letters, its spacing and its margins."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._joiner = LineJoiner("\n".join(one.text for one in lines))
        sizes, steps = Counter({10.0: 0}), Counter({1.2: 1})
        self._ends: dict[int, list[float]] = defaultdict(list)  # by where the lines start
        for line, after in zip(lines, [*lines[1:], None], strict=False):
            if not line.is_code and not line.is_cell:
                sizes[round(line.size, 1)] += len(line.text)
                self._ends[_column(line)].append(line.end)
            if after and _is_within_a_sentence(line, after) and line.base > after.base:
                steps[round((line.base - after.base) / line.size, 1)] += 1
        self.size, self._step = sizes.most_common(1)[0][0], steps.most_common(1)[0][0]
        self._margins: dict[int, float] = {}

    def blocks(self, lines: Sequence[Line]) -> Iterator[Block]:
        runs: list[list[Line]] = []
        for line in lines:
            if not runs or not self._goes_on(runs[-1], line):
                runs.append([])
            runs[-1].append(line)
        for before, run in pairwise([None, *runs]):
            kind = self._kind(run or [])
            is_more_code = kind == CODE and before and self._kind(before) == CODE
            yield self.joined(GOES_ON if is_more_code else kind, run or [])

    def joined(self, kind: str, run: Sequence[Line]) -> Block:
        text = self._joiner.joined([one.text for one in run if one.text])
        label = kind == ITEM and (BULLET.match(text) or _DASH.match(text))
        return kind, text[label.end() :] if label else text

    def _kind(self, run: Sequence[Line]) -> str:
        first = run[0]
        if all(one.is_code for one in run):
            return CODE
        if first.size > 1.1 * self.size or (len(run) < 3 and all(one.is_bold for one in run)):
            return HEADING
        if BULLET.match(first.text) or LABEL.match(first.text):
            return ITEM
        return CELL if first.is_cell else PROSE

    def _goes_on(self, run: Sequence[Line], after: Line) -> bool:
        line = run[-1]
        size, is_finished = line.size, bool(_FINISHED.search(line.text[-8:]))
        is_alike = abs(size - after.size) < (0.15 if line.is_code or after.is_code else 0.08) * size
        is_full = self._is_full(line, after)
        if BULLET.match(after.text) or (LABEL.match(after.text) and (is_finished or not is_full)):
            return False
        if all(one.is_code for one in run) and (after.is_code or not is_full):
            return False
        step = (line.base - after.base) / size
        if after.page != line.page or (step < -3 and after.start > line.end):  # or the next column
            is_open = is_full or (_is_within_a_sentence(line, after) and not after.is_code)
            return is_alike and is_open and not is_finished and self._kind([after]) in (PROSE, ITEM)
        if not 0.5 < step < max(self._step, 1.2) + 0.25 or after.start > line.end:
            return False
        if divided_word(line.text) or divides_an_address(line.text, after.text):
            return True
        if is_alike and _is_within_a_sentence(line, after):
            return True
        if size > 1.1 * self.size or (line.is_bold and after.is_bold):
            return (
                is_alike and line.is_bold == after.is_bold and (is_full or size > 1.1 * self.size)
            )
        if not is_alike or after.is_cell:
            return False
        if not is_finished:
            is_as_wide = line.end + after.first_word > max(one.end for one in (*run[-3:], after))
            is_wrapped = is_as_wide and (len(line.text) > 30 or run[0].is_cell)
            return is_full or (is_wrapped and not (line.is_bold or after.is_code))
        hangs = len(run) == 1 and self._kind(run) == ITEM
        return is_full and not after.is_code and (hangs or after.start < line.start + size / 2)

    def _is_full(self, line: Line, after: Line) -> bool:
        """Whether the next word had no room. The margin is where most lines like it have ended."""
        if (column := _column(line)) not in self._margins:
            ends = sorted(end for at in range(column - 2, column + 2) for end in self._ends[at])
            self._margins[column] = ends[len(ends) * 17 // 20] if ends else line.end
        word = line.size if _UNSPACED.match(after.text) else after.first_word
        is_long = line.end - line.start > 10 * line.size
        return is_long and line.end + word + line.size >= self._margins[column]


def _column(line: Line) -> int:
    return int(line.start // 15)


def _is_within_a_sentence(line: Line, after: Line) -> bool:
    """Short lines in lower case may be a list."""
    is_open = len(line.text) > 30 and not _FINISHED.search(line.text[-8:])
    return is_open and after.text[:1].islower() and not after.is_code
