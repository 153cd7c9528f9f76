"""Documents as sentences. Wikimedia's sentencex splits each paragraph."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import sentencex

from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.prose.line_ends import LineJoiner

_END = re.compile(r"""[.!?:。！？：।؟]["'”’»」）)]*$""")
_ANY_END = re.compile(r"[.!?](\s|$)")
_UNSPACED = "[\u3000-\u30ff\u3400-\u9fff\uff00-\uffef][”’]?$"  # Chinese and Japanese
_OTHER_BLANK = re.compile(r"[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_INITIAL = re.compile(r"(?:^|[ (])[A-Z]\. $")
_WINDOW = 20_000  # characters; on some texts the time of sentencex grows with their square
_WIDTHS = range(30, 121)  # at which people wrap their lines
_FULL = 0.85  # of the width, that a wrapped line and the next word take at least

Paragraphs = list[list[str]]  # a document, as the sentences of each


@dataclass(frozen=True)
class Split:
    """Each document opens with an empty sentence, whose number is 0."""

    texts: pa.Array
    numbers: Array
    ends_paragraph: Array

    @staticmethod
    def of(documents: Iterable[Paragraphs]) -> "Split":
        texts: list[str] = []
        firsts, lasts = [], []
        for document in documents:
            firsts.append(len(texts))
            texts.append("")
            for paragraph in document:
                texts += paragraph
                lasts.append(len(texts) - 1)
        sizes = np.diff(np.array([*firsts, len(texts)]))
        ends_paragraph = np.zeros(len(texts), bool)
        ends_paragraph[lasts] = True
        return Split(pa.array(texts, pa.large_string()), spans(0 * sizes, sizes), ends_paragraph)

    def joined(self, starts: Array, stops: Array) -> pa.Array:
        """The text of each run of sentences, with blanks where the script has them."""
        rows, offsets = spans(starts, stops - starts), offsets_of(stops - starts)
        parts, is_inner = self.texts.take(rows), np.ones(len(rows), bool)
        is_inner[offsets[1:] - 1] = False
        tails = pc.utf8_slice_codeunits(parts.filter(is_inner), -2)
        is_inner[is_inner] = ~pc.match_substring_regex(tails, _UNSPACED).to_numpy(False)
        blank, nothing = (pa.scalar(one, parts.type) for one in (" ", ""))
        parts = pc.binary_join_element_wise(parts, pc.if_else(is_inner, blank, nothing), nothing)
        return pc.binary_join(pa.LargeListArray.from_arrays(offsets, parts), nothing)


def paragraphs(document: str, language: str | None) -> Paragraphs:
    """Without a language, each line is a sentence, and a blank one ends a paragraph."""
    lines = [one.strip() for one in document.replace("\r\n", "\n").replace("\r", "\n").split("\n")]
    if language is None:
        return list(_runs(lines, [bool(one) for one in lines[1:]]))
    joiner = LineJoiner(document)
    each = (
        run if _is_a_list(run) else [joiner.joined(run)] for run in _runs(lines, _wrapped(lines))
    )
    return [_sentences(paragraph, language) for own in each for paragraph in own]


def _is_a_list(lines: list[str]) -> bool:
    """Items of about one length look like wrapped lines, but no sentence starts or ends in them."""
    return len(lines) > 2 and all(one[0].islower() and not _ANY_END.search(one) for one in lines)


def _sentences(paragraph: str, language: str) -> list[str]:
    # sentencex fails on some blanks beyond ASCII.
    plain = paragraph if paragraph.isprintable() else _OTHER_BLANK.sub(" ", paragraph)
    pieces: list[str] = []
    for start in range(0, len(plain), _WINDOW):
        # The last piece may go on. One that fills a window is no sentence to keep whole.
        rest = pieces.pop() if pieces and len(pieces[-1]) < _WINDOW else ""
        pieces += sentencex.segment(language, rest + plain[start : start + _WINDOW])
    ends = zip(pieces[:-1], accumulate(map(len, pieces)), strict=False)
    cuts = [0, *(end for piece, end in ends if _is_sentence(piece)), len(paragraph)]
    return [one for start, stop in pairwise(cuts) if (one := paragraph[start:stop].strip())]


def _is_sentence(piece: str) -> bool:
    """sentencex also ends one behind a heading's number, and behind the French title `M.`."""
    if piece[-3:-2].isupper() and _INITIAL.search(piece[-4:]):
        return False
    return any(map(str.isalpha, piece))


def _runs(lines: list[str], goes_on: list[bool]) -> Iterator[list[str]]:
    """The lines that are not blank, in runs that end where a line does not go on."""
    run = []
    for line, is_continued in zip(lines, [*goes_on, False], strict=True):
        run += [line] * bool(line)
        if run and not is_continued:
            yield run
            run = []


def _wrapped(lines: list[str]) -> list[bool]:
    """For each line break, whether it is there only because the line was full.

    In a text that is wrapped to a width, many lines are full, and most of those end within a
    sentence. In any other text, each line is a paragraph.
    """
    lengths = sorted(len(one) for one in lines if one)
    never = [False] * (len(lines) - 1)
    if len(lengths) < 2 or (width := lengths[len(lengths) * 9 // 10]) not in _WIDTHS:
        return never
    is_full = [
        bool(line and after) and len(line) + len(after.partition(" ")[0][:20]) >= _FULL * width
        for line, after in pairwise(lines)
    ]
    full = [both for both, one in zip(pairwise(lines), is_full, strict=True) if one]
    broken = sum(
        not _END.search(line) and after[0].isalpha() and not after[0].isupper()
        for line, after in full
    )
    return is_full if 3 * len(full) >= len(lengths) and 3 * broken >= len(full) else never
