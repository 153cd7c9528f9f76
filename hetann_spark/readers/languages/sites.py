"""Settle the language of each page from the signs of all pages of its site."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from hetann_spark.readers.languages.addresses import Place
from hetann_spark.readers.languages.codes import (
    AT_ADDRESS_OF,
    FEWEST_DOCUMENTS,
    language_of_country,
    plain_language,
    same_language,
    script_of,
)
from hetann_spark.readers.languages.pages import Signs

# The identifier confuses these even in a long text.
_RELATIVES = ({"hr", "bs", "sr"}, {"id", "ms"}, {"zh", "yue", "wuu"}, {"ar", "arz", "ary"})
_TWO_STANDARDS = ("zh", "pt", "sr")  # whose variant is worth naming even if a site has only one
_LEAD = 3  # a page in doubt goes to a rival that has so many times the sure pages
_NAMED_SHARE = 4  # a relative that the user names needs one in so many of the commonest's pages

Counts = Mapping[Signs, int]
Key = TypeVar("Key")


class _Version(NamedTuple):
    """The part of a site that a page belongs to."""

    language: str
    variant: str  # as its address names it
    script: str
    place: Place


def labels_of(counts: Counts, named: Sequence[str]) -> dict[Signs, str]:
    """`named` are the user's codes, the left one first.

    A label is a code such as `de` or `pt-br`. It is as in `en>de` for a page in the left language
    that stands among the German ones.
    """
    left = plain_language(named[0])
    languages = _languages(counts, [*map(plain_language, named)])
    homes = _homes(counts, languages, left)
    versions = {}
    for signs, language in languages.items():
        home = homes.get(signs.place, left) if language == left else language
        script = signs.reading.script * (home == language)
        versions[signs] = _Version(home, signs.place.variant_of(home), script, signs.place)
    sizes = _summed((versions[signs], count) for signs, count in counts.items())
    codes: dict[_Version, str] = {}
    for language in {one.language for one in sizes}:
        codes |= _codes({one: n for one, n in sizes.items() if one.language == language}, named)
    return {
        signs: f"{left}{AT_ADDRESS_OF}" * (languages[signs] != one.language) + codes[one]
        for signs, one in versions.items()
    }


def _languages(counts: Counts, named: Sequence[str]) -> dict[Signs, str]:
    """The language of each text. Where that is in doubt, the pages at the same place decide."""
    every = _summed((signs.reading.language, n) for signs, n in counts.items())
    # By the codes in the address, or None for the whole site. A page in doubt counts for a tenth.
    sure: dict[tuple[str, ...] | None, Counter[str]] = defaultdict(Counter)
    for (reading, place), count in counts.items():
        weight = count * (10 if set(reading.rivals) <= _kin(reading.language) else 1)
        for key in (None, place.tags):
            sure[key][min(_kin(reading.language))] += weight

    def settled(signs: Signs) -> str:
        (language, rivals, script), place = signs
        near = sure[place.tags or None]

        def weight(one: str) -> float:
            return (near[min(_kin(one))] / 10 + place.suggests(one)) * _LEAD ** (one == language)

        language = max((language, *rivals), key=weight)
        if script == "cyrl" or len(kin := sorted(_kin(language))) == 1:
            return language
        of_host = language_of_country(place.ending) if place.ending else ""
        asked = {
            one for one in named if _NAMED_SHARE * every[one] >= max(map(every.__getitem__, kin))
        }
        return max(kin, key=lambda c: (place.suggests(c), c == of_host, c in asked, every[c]))

    return {signs: settled(signs) for signs in counts}


def _homes(counts: Counts, languages: Mapping[Signs, str], left: str) -> dict[Place, str]:
    """The places whose pages in the left language are another language's untranslated ones.

    `/hr/` may be Croatian or human resources, and `/uk/` Ukrainian or British. So it takes text in
    that language, or originals under `/en/`, or about as many pages there as originals.
    """
    at: dict[Place, Counter[str]] = defaultdict(Counter)
    for signs, count in counts.items():
        at[signs.place][languages[signs]] += count
    whole = sum(at.values(), Counter[str]())
    homes, unnamed = {}, 0
    for place, own in at.items():
        names = place.languages[:1] if place.tags and len(place.tags[0]) != 3 else []
        names = [
            one for one in (*place.languages, *own) if whole[one] and place.suggests(one)
        ] or names
        home = max(sorted(names), key=lambda one: (own[one], whole[one]), default=left)
        if left not in place.languages and home != left:
            homes[place] = home
        elif not place.tags:
            unnamed += own[left]
    originals = sum(own[left] for place, own in at.items() if place not in homes)

    def is_shown(place: Place, home: str) -> bool:
        size = at[place][left]
        is_a_whole_copy = 2 * size >= originals and size >= FEWEST_DOCUMENTS
        is_likely = whole[home] > 0 or 2 * unnamed <= originals or is_a_whole_copy
        return is_likely and 2 * originals >= size

    return {place: home for place, home in homes.items() if is_shown(place, home)}


def _codes(sizes: Mapping[_Version, int], named: Sequence[str]) -> dict[_Version, str]:
    """For one language's versions. A variant is named beside another, or if the user names it."""
    language = next(iter(sizes)).language
    asked = [one for one in named if plain_language(one) == language and _subtags(one)]

    def variant(one: _Version) -> str:
        countries = [tag for code in asked for tag in _subtags(code) if tag in one.place.tags]
        return one.variant or next(iter(countries), "")

    scripts = _summed(
        (one.script, n) for one, n in sizes.items() if one.script and not variant(one)
    )
    is_mixed = sum(2 * n >= FEWEST_DOCUMENTS for n in scripts.values()) > 1
    usual = max(sorted(+scripts), key=scripts.__getitem__, default="")
    variants = {one: variant(one) or (one.script or usual) * is_mixed for one in sizes}
    totals = _summed((variants[one], size) for one, size in sizes.items())
    # A few pages without a code, such as the home page, are no version of their own.
    own_variants = {"-".join(_subtags(one)) for one in asked}
    largest = max(sorted(totals), key=lambda one: (one in own_variants, totals[one]))
    has_code = any(one.place.suggests(language) for one in sizes if not variants[one])
    if not has_code and 2 * totals[""] < totals[largest]:
        variants = {one: own or largest for one, own in variants.items()}
    has_siblings = len({*variants.values()}) > 1

    def code(own: str) -> str:
        full = "-".join(filter(None, (language, own or usual * bool(asked))))
        if own and not asked:
            return full if has_siblings or language in _TWO_STANDARDS else language
        fitting = [one for one in asked if same_language(one, full)]
        is_told = own or (script_of(full) and language in ("zh", "sr"))
        return fitting[0] if fitting and (is_told or not has_siblings) else full

    return {one: code(own) for one, own in variants.items()}


def _subtags(code: str) -> list[str]:
    """Its region and the like. A script counts where the language has two."""
    language, *rest = code.replace("_", "-").split("-")
    return [one for one in rest if one != script_of(language)]


def _kin(language: str) -> set[str]:
    return next((one for one in _RELATIVES if language in one), {language})


def _summed(pairs: Iterable[tuple[Key, int]]) -> Counter[Key]:
    sums: Counter[Key] = Counter()
    for key, count in pairs:
        sums[key] += count
    return sums
