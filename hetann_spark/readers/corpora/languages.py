"""Which languages a corpus has, what they are called, and which texts of a row form pairs."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from hetann_spark.readers.languages.codes import (
    closest,
    is_language,
    plain_language,
    same_language,
    tag_of,
)

UNKNOWN = "und"
SIDE_WORDS = (("left", "right"), ("source", "target"), ("src", "tgt"), ("src", "trg"))

_CODE = r"[a-z]{2,3}(?:[-_][A-Z][a-z]{3})?(?:[-_][A-Z]{2}|_[a-z]{2})?"
_TWO_CODES = re.compile(rf"(?<![A-Za-z0-9])(?=({_CODE})-({_CODE})(?![A-Za-z0-9]))")
_LIKE_A_CODE = re.compile(r"[A-Za-z]{2,3}([-_]([A-Za-z]{2}|[A-Za-z]{4}|\d{3})){0,2}")
# Codes that in the name of a file or a column nearly always mean something else.
_WORDS = {"src", "new", "bin", "bak", "sim", "lid", "sh", UNKNOWN}


def language_named(word: str) -> str:
    """The tag, if a column's name or a file's ending is a language's code; else ''."""
    fits = _LIKE_A_CODE.fullmatch(word) and word.lower() not in _WORDS and is_language(word)
    return tag_of(word) if fits else ""


def languages_in(name: str) -> list[str]:
    """The two that a name such as `news.de-en.tsv` has, or none."""
    pairs = ([*map(language_named, one)] for one in reversed(_TWO_CODES.findall(name)))
    return next(filter(all, pairs), [])


class Pair(NamedTuple):
    """The places of two texts in their row, with -1 for one that the row lacks."""

    left: int
    right: int
    language: str
    mark: str  # for the right id, if the row has this language more than once


@dataclass(frozen=True)
class Pairing:
    left: str
    rights: Sequence[str]  # if there are any, only these are kept
    known: Sequence[str]  # the tags of all inputs, as far as their beginnings show

    def name(self, tag: str) -> str:
        """The shortest known spelling of this language."""
        alike = (one for one in self.known if _meaning(one) == _meaning(tag))
        return min(alike, key=lambda one: (len(one), one), default=tag)

    def keeps(self, tag: str) -> bool:
        return not self.rights or any(same_language(tag, one) for one in self.rights)

    def pairs(self, labels: Iterable[str], usual: Sequence[str]) -> list[Pair]:
        """For a row with these labels. The `usual` languages of its input fill in blank ones."""
        tags = [
            tag_of(label) if label or at >= len(usual) else usual[at]
            for at, label in enumerate(labels)
        ]
        own = closest(self.left, tags)
        left = tags.index(own) if own else -1
        others = [(at, tag) for at, tag in enumerate(tags) if at != left]
        if not others:
            missing = (one for one in usual if not same_language(one, self.left))
            others = [(-1, next(filter(self.keeps, missing), UNKNOWN))]
        pairs, seen = [], Counter[str]()
        for at, tag in others:
            seen[name := self.name(tag)] += 1
            if self.keeps(tag):
                pairs.append(Pair(left, at, name, f"#{seen[name]}" * (seen[name] > 1)))
        return pairs


@cache
def _meaning(tag: str) -> tuple[str | None, ...]:
    """The tag with its likeliest script and region, so that `de` is `de-DE` and not `de-CH`."""
    from langcodes import Language

    if tag in (UNKNOWN, "pt"):  # corpora have `pt` beside `pt-BR`, though Brazil is its likeliest
        return (tag,)
    full = Language.get(tag).maximize()
    return plain_language(tag), full.script, full.territory, full.private, *(full.variants or ())
