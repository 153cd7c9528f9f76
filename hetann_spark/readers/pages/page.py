"""A page's text, from the blocks that its format's reader has found."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hetann_spark.core.prose.blocks import GOES_ON, PROSE
from hetann_spark.readers import passed_over
from hetann_spark.readers.columns import BLOCKS, LINKS
from hetann_spark.readers.scans import Record

LABELS = (BLOCKS, LINKS)  # the columns of a page's row, after its id and its text

# Soft hyphens, zero-width spaces and control characters. Joiners are letters in some scripts.
_INVISIBLE = re.compile("[\0-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u200b\u2060\ufeff]+")
# ftfy's own test takes longer than parsing a page. UTF-8 that was read as a code page of Windows
# has one of these: a byte that starts a character, and one that goes on with it.
_MAY_BE_GARBLED = re.compile("[Â-ôĂĹĐŃРСГв][\x80-\xbfŒ-ƒˆ-˝Ђ-Џ–-›€™]")
_ENDS_A_WORD = re.compile("(?<=[A-ZÇ])Ã(?=\xa0|[”’»…](?![A-Z]))")  # in Portuguese, such as IRMÃ
_RUN = re.compile("[^\n\ufdd0-\ufdef]+")  # readers mark their blocks with these non-characters

Block = tuple[str, str]  # its kind, and its text


class Page(NamedTuple):
    text: str  # a line for each paragraph, heading, item or cell
    blocks: str | None = None  # the kind of each line, where the format tells it
    links: str | None = None  # the addresses that it names with `hreflang`, one a line
    was_garbled: bool = False

    @staticmethod
    def of(blocks: Iterable[Block], was_garbled: bool = False) -> "Page":
        """The texts may have any blanks and invisible characters, and may be empty."""
        lines, kinds, block, waiting = [], [], PROSE, PROSE
        for kind, text in blocks:
            if kind != GOES_ON:
                block = waiting = kind
            if not (line := " ".join(text.split())).isprintable():
                line = " ".join(_INVISIBLE.sub("", line).split())
            if line:
                lines.append(line)
                kinds.append(waiting)
                waiting = GOES_ON
            else:  # an empty line ends a paragraph
                waiting = block
        return Page("\n".join(lines), "".join(kinds), None, was_garbled)

    @staticmethod
    def of_lines(text: str) -> "Page":
        """Of the text that another program has taken from a page: each line is a paragraph."""
        whole = repaired(text)
        return Page.of(((PROSE, line) for line in whole.split("\n")), whole != text)

    def records(self, position: int | None, name: str | int, *more: str | None) -> Iterator[Record]:
        """Its row, with the `LABELS` and `more`; and one that only counts a repair."""
        yield Record(position, [name, self.text, self.blocks, self.links, *more])
        if self.was_garbled:
            yield Record(position, problem=passed_over.REPAIRED)


def repaired(text: str) -> str:
    """With the letters that a wrong encoding has garbled, as in `KÃ¶ln`, put right by ftfy."""
    if text.isascii() or not _MAY_BE_GARBLED.search(text):
        return text
    from ftfy import fix_encoding

    def fixed(run: re.Match[str]) -> str:
        is_suspect = _MAY_BE_GARBLED.search(_ENDS_A_WORD.sub("A", run[0]))
        return fix_encoding(run[0]) if is_suspect else run[0]

    return _RUN.sub(fixed, text)
