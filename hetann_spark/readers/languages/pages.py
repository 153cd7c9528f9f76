"""The language of each page's own text: without its code, and without what its site repeats."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from hetann_spark.core.features.languages import Reading, language_of_page
from hetann_spark.core.prose.blocks import CODE, GOES_ON
from hetann_spark.readers.languages.addresses import Place, place_of, without_codes
from hetann_spark.readers.languages.codes import plain_language

_LONGEST_TEXT = 200_000  # characters
_REPEATS, _REPEATS_IN_A_TINY_SITE = 5, 3  # pages
_EVERYWHERE = 0.8  # of the pages. Such a line does not follow their languages
_ENOUGH_CHARACTERS = 60


class Signs(NamedTuple):
    """All that one page tells of its language. Its site settles what they mean."""

    reading: Reading
    place: Place

    def __str__(self) -> str:
        (language, rivals, script), (tags, ending) = self
        return "|".join([language, " ".join(rivals), script, " ".join(tags), ending])

    @staticmethod
    def parsed(text: str) -> "Signs":
        language, rivals, script, tags, ending = text.split("|")
        reading = Reading(language, tuple(rivals.split()), script)
        return Signs(reading, Place(tuple(tags.split()), ending))


class SitePage(NamedTuple):
    address: str  # empty if addresses do not count
    text: str
    blocks: str | None


def read_site(
    pages: Sequence[SitePage], lefts: Collection[str]
) -> Iterator[tuple[Signs | None, str | None]]:
    """For pages of one site: the signs of each, and its blocks with the repeated lines marked.

    `lefts` are the `spellings` of the left language. A page without words has no signs.
    """
    counts, distinct = _pages_with_each_line(pages)
    least = min(max(distinct // 2, _REPEATS_IN_A_TINY_SITE), _REPEATS)
    for address, text, blocks in pages:
        lines, place = text.split("\n"), place_of(address)
        blocks = blocks if text else None
        seen = [counts[one] for one in lines]
        is_code = _are_code(blocks) if blocks else [False] * len(lines)
        reading, is_at_left = None, any(one in lefts for one in place.languages)
        # A page with hardly any text of its own goes by its menus, and else by all that it has.
        for most in (least, max(_EVERYWHERE * distinct, least), None):
            each = zip(lines, seen, is_code, strict=True)
            own = "\n".join(one for one, n, code in each if not most or (n < most and not code))
            if len(own) >= _ENOUGH_CHARACTERS or most != least or own == text:
                reading = language_of_page(own[:_LONGEST_TEXT], lefts, is_at_left)
            if reading:
                break
        if blocks:
            blocks = "".join(
                a.upper() if n >= least else a for a, n in zip(blocks, seen, strict=True)
            )
        yield reading and Signs(_in_plain_codes(reading), place), blocks


def _pages_with_each_line(pages: Sequence[SitePage]) -> tuple[Counter[str], int]:
    """And the number of pages. Copies count once, as do a page's versions in other languages."""
    versions: dict[str, set[str]] = {}
    for text, address in {
        one.text: one.address for one in sorted(pages, key=lambda c: c.address)
    }.items():
        versions.setdefault(without_codes(address) or text, set()).update(text.split("\n"))
    return Counter(line for lines in versions.values() for line in lines), len(versions)


def _are_code(blocks: str) -> list[bool]:
    found: list[bool] = []
    for kind in blocks:
        found.append(found[-1] if kind == GOES_ON else kind == CODE)
    return found


def _in_plain_codes(reading: Reading) -> Reading:
    rivals = tuple(map(plain_language, reading.rivals))
    return Reading(plain_language(reading.language), rivals, reading.script)
