"""Documents as pieces of text, each of which reaches to a sure or a possible end of a sentence."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array, offsets_of, spans
from hetann_spark.core.prose.line_ends import LineJoiner
from hetann_spark.core.sentences.pieces.ends import End, ends_within

_END = re.compile(r"""[.!?:。！？：।؟]["'”’»」）)]*$""")
_ANY_END = re.compile(r"[.!?](\s|$)")
_UNSPACED = "[\u3000-\u30ff\u3400-\u9fff\uff00-\uffef][”’]?$"  # Chinese and Japanese
_WIDTHS = range(30, 121)  # at which people wrap their lines
_FULL = 0.85  # of the width, that a wrapped line and the next word take at least


class Document(NamedTuple):
    pieces: list[str]  # within a line, each has the blanks that follow it
    ends: list[End]

    @staticmethod
    def of(text: str, language: str | None) -> "Document":
        """Without a language, each line is a sentence, and a blank one ends a paragraph."""
        lines = [one.strip() for one in text.replace("\r\n", "\n").replace("\r", "\n").split("\n")]
        if language is None:
            return Document.of_sentences(*_runs(lines, [bool(one) for one in lines[1:]]))
        joiner, found = LineJoiner(text), Document([], [])
        for run in _runs(lines, _wrapped(lines)):
            for paragraph in run if _is_a_list(run) else [joiner.joined(run)]:
                start = 0
                for stop, kind in (*ends_within(paragraph, language), (None, End.PARAGRAPH)):
                    found.pieces.append(paragraph[start:stop])
                    found.ends.append(kind)
                    start = stop or 0
        return found

    @staticmethod
    def of_sentences(*paragraphs: Sequence[str]) -> "Document":
        ends = ([End.LINE] * (len(one) - 1) + [End.PARAGRAPH] for one in paragraphs if one)
        return Document([*chain(*paragraphs)], [*chain(*ends)])

    def opening(self, share: float) -> "Document":
        count = int(share * len(self.pieces)) + 1
        return Document(
            self.pieces[:count], [*self.ends[: count - 1], End.PARAGRAPH][: len(self.ends)]
        )


@dataclass(frozen=True)
class Split:
    """Many documents. Each opens with an empty piece, whose number is 0."""

    texts: pa.Array
    numbers: Array
    ends: Array

    @staticmethod
    def of(documents: Iterable[Document]) -> "Split":
        texts, ends, counts = list[str](), list[End](), []
        for document in documents:
            texts += "", *document.pieces
            ends += End.LINE, *document.ends
            counts.append(1 + len(document.pieces))
        sizes, kinds = np.array(counts, np.int64), np.array(ends, np.uint8)
        return Split(pa.array(texts, pa.large_string()), spans(0 * sizes, sizes), kinds)

    def joined(self, starts: Array, stops: Array) -> pa.Array:
        """The text of each run of pieces. Lines are joined by a blank where the script has them."""
        rows, offsets = spans(starts, stops - starts), offsets_of(stops - starts)
        parts, is_inner = self.texts.take(rows), self.ends[rows] <= End.LINE
        is_inner[offsets[1:] - 1] = False
        tails = pc.utf8_slice_codeunits(parts.filter(is_inner), -2)
        is_inner[is_inner] = ~pc.match_substring_regex(tails, _UNSPACED).to_numpy(False)
        blank, nothing = (pa.scalar(one, parts.type) for one in (" ", ""))
        parts = pc.binary_join_element_wise(parts, pc.if_else(is_inner, blank, nothing), nothing)
        whole = pc.binary_join(pa.LargeListArray.from_arrays(offsets, parts), nothing)
        return pc.utf8_rtrim_whitespace(whole)


def _is_a_list(lines: list[str]) -> bool:
    """Items of about one length look like wrapped lines, but no sentence starts or ends in them."""
    return len(lines) > 2 and all(one[0].islower() and not _ANY_END.search(one) for one in lines)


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
