"""Join the lines that a text was broken into because they were full."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

# Chinese and Japanese have no blanks. Korean has.
UNSPACED = "\u3001-\u30ff\u3400-\u9fff\uf900-\ufaff\uff00-\uff9f"

_ENDS_UNSPACED, _STARTS_UNSPACED = re.compile(f"[{UNSPACED}][”’]?$"), re.compile(f"[{UNSPACED}]")
_WORD = re.compile(r"[^\W\d_]+(?:-[^\W\d_]+)*")
_DIVIDED = re.compile(r"([^\W_]+(?:-[^\W_]+)*)[-\u2010]$")
_IN_AN_ADDRESS = re.compile(
    r"(?:\b(?:https?|ftp):|(?:://|\w/\w)\S*[-/._=#?&]|\bwww\.|://|\w\w[.@]\w\w\S*\.)$"
)
_REST_OF_AN_ADDRESS = re.compile(r"[a-z\d/]\S*[/._=#]\w|[^\s(]+[)>]|\w\S*/")
_LONGEST_WORD = 80
# After "pre-" or "Ein-", one of these begins the second half of a pair of compounds.
_CONJUNCTIONS = re.compile(r"and|or|und|oder|bzw|sowie|och|og|eller|és|vagy|et|ou|of|y")


class LineJoiner:
    """For one document, whose own words tell `trans-lation` from `well-known`."""

    def __init__(self, document: str) -> None:
        self._document = document

    def joined(self, lines: Sequence[str]) -> str:
        parts = []
        for line, after in pairwise(lines):
            if line.endswith("\N{SOFT HYPHEN}"):
                parts.append(line[:-1])
            elif divides_an_address(line, after):
                parts.append(re.sub("(?<=/)-$", "", line))
            elif divided := divided_word(line):
                parts.append(line[:-1] + self._for_hyphen(divided, after))
            else:
                is_unspaced = _ENDS_UNSPACED.search(line[-2:]) or _STARTS_UNSPACED.match(after)
                parts.append(line + " " * (not is_unspaced))
        return "".join([*parts, *lines[-1:]])

    def _for_hyphen(self, first: str, after: str) -> str:
        """What stands for a hyphen at the end of a line."""
        second, words = (found[0] if (found := _WORD.match(after)) else ""), self._words
        if not second or not first[-1].isalpha():
            return "-"
        start, rest = first.lower(), second.lower()
        if (whole := words[start + rest]) or words[f"{start}-{rest}"]:
            return "" if whole >= words[f"{start}-{rest}"] else "-"
        if _CONJUNCTIONS.fullmatch(second):
            return "- "
        if second[0].isupper() != (len(first) > 1 and first[-2:].isupper()):
            return "-"  # as in "Debian-Paket" and "HTML-based"
        # Each half was counted once here, where it stands as a word by itself.
        are_words = min(words[start], words[rest]) > 1 and min(len(start), len(rest)) > 2
        return "-" * (are_words and not self._joins_compounds)

    @cached_property
    def _words(self) -> Counter[str]:
        return Counter(_WORD.findall(self._document.lower()))

    @cached_property
    def _joins_compounds(self) -> bool:
        """Whether two long words that the text has also come as one, as they do in German."""
        words = self._words
        closed = sum(
            any(one[:at] in words and one[at:] in words for at in range(5, len(one) - 4))
            for one in words
            if 9 < len(one) < _LONGEST_WORD
        )
        return closed > sum("-" in one for one in words) / 5


def divides_an_address(line: str, after: str) -> bool:
    """Whether the line ends within a URL or a path."""
    last = line[-300:].rpartition(" ")[2]
    return bool(_IN_AN_ADDRESS.search(last) and _REST_OF_AN_ADDRESS.match(after[:300]))


def divided_word(line: str) -> str | None:
    """The letters before a hyphen that ends the line."""
    found = line.endswith(("-", "\u2010")) and _DIVIDED.search(line[-_LONGEST_WORD:])
    return found[1] if found else None
