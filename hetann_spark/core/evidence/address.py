"""What the addresses of one site's pages say of their partners.

A *pattern* tells how a partner's address differs, as `en` against `de`. Patterns are learned from
the pairs that the texts gave. A *follower* is any pair of addresses that fits one.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.hosts import owner_name

_ADDRESS = r"(?i)/|\.([sx]?html?|xml|php|aspx?|jsp|txt|text|md|rst|json|pdf|docx?|gz)([.?#].*)?$"
_ROW_OF_FILE = r"^[^:]*:\d+$"  # as the readers number the rows of several files
_HOST = re.compile(r"(?:[a-z][a-z0-9+.-]*:)?//(?:[^/?#@]*@)?([^/:?#]+)|([\w.-]+\.[a-z]{2,})/")
_WORD, _NUMBER = re.compile(r"\d+|[^\W\d_]+"), re.compile(r"\d+")
_AROUND = re.compile(r"^([a-z]+:)?//(www\.)?|^www\.|(/+(index\.\w+)?)?(#.*)?$")
_MOST_LEARNED_FROM, _MOST_PATTERNS = 5000, 40  # for a site
_FEWEST_PAIRS = 3  # a pattern of fewer may be an accident
_MOST_ALIKE = 4  # addresses of a side that a pattern cannot tell apart; with more it says nothing
_MOST_WRONG = 3  # sure pairs against a pattern, for each that follows it

Words = tuple[str, ...]
Pair = tuple[int, int]


def _words(address: str) -> Words:
    return tuple(_WORD.findall(address))


def _last_part(address: str) -> Words:
    return _words(address.rpartition("/")[2])


def _numbers(address: str) -> Words:
    return tuple(_NUMBER.findall(address))


def _longest_number(address: str) -> Words:
    return tuple(sorted(_numbers(address), key=len)[-1:])


# The parts of an address that may be the same in its partner's, but for a few words.
_VIEWS: dict[str, Callable[[str], Words]] = {
    "address": _words,
    "last part": _last_part,
    "numbers": _numbers,
    "longest number": _longest_number,
}


class Pattern(NamedTuple):
    view: str
    apart: tuple[Words, Words]  # what only the left address has there, and only the right

    def __str__(self) -> str:
        left, right = (" ".join(one) or "nothing" for one in self.apart)
        apart = f", with {left} on the left and {right} on the right" * any(self.apart)
        return f"the same {self.view}{apart}"


class Followers(NamedTuple):
    pattern: str
    pairs: dict[Pair, int]  # with the number of addresses that fit in the place of one of its two
    rewrites_numbers: bool = False


def are_addresses(ids: pa.Array) -> Array:
    """Whether each id is a URL, a path or the name of a document's file."""
    if not (pa.types.is_string(ids.type) or pa.types.is_large_string(ids.type)):
        return np.zeros(len(ids), bool)
    fits, is_row = (pc.match_substring_regex(ids, one) for one in (_ADDRESS, _ROW_OF_FILE))
    return np.asarray(pc.and_not(fits, is_row).to_numpy(zero_copy_only=False), bool)


def domain_of(address: str) -> str:
    """`example` for `https://de.example.co.uk/a`, so that its hosts share patterns; or ''."""
    if not (found := _HOST.match(address.strip().lower())):
        return ""
    return owner_name(found[1] or found[2])


def sites_of(ids: pa.Array) -> pa.Array:
    """The domain of each address, and for all other ids a name that no domain has."""
    fits, kind = are_addresses(ids), pa.large_string()
    domains = pa.array(map(domain_of, ids.filter(fits).to_pylist()), kind)
    return pc.replace_with_mask(pa.repeat(pa.scalar(" ", kind), len(ids)), fits, domains)


def followers(
    sides: Sequence[Sequence[str]],
    sure: Sequence[Pair],
    links: Sequence[Mapping[str, Sequence[str]]] = ({}, {}),
) -> Iterator[Followers]:
    """Of each pattern that enough of the `sure` pairs follow, the best first. No pair comes twice.

    Pairs are places in the `sides`. `links` has, for each side, the `hreflang` links of its pages.
    """
    plain = [[_plain(one) for one in side] for side in sides]
    partners = dict(sure), {right: left for left, right in sure}
    rest = list(sure[:: len(sure) // _MOST_LEARNED_FROM + 1])
    shown = {pair: set(_patterns_of(plain[0][pair[0]], plain[1][pair[1]])) for pair in rest}
    seen: set[Pair] = set()

    def new(pairs: dict[Pair, int], least: int) -> dict[Pair, int]:
        pairs = {pair: alike for pair, alike in pairs.items() if pair not in seen}
        right = sum(partners[0].get(a) == b for a, b in pairs)
        taken = sum(
            1 / alike for (a, b), alike in pairs.items() if a in partners[0] or b in partners[1]
        )
        is_borne_out = right >= least and taken - right <= _MOST_WRONG * (right + 1)
        seen.update(pairs if is_borne_out else ())
        return pairs if is_borne_out else {}

    if linked := new(_linked(sides, plain, links), 0):
        yield Followers("hreflang links", linked)
    support = Counter(pattern for own in shown.values() for pattern in own)
    views: dict[str, list[list[Words]]] = {}
    # A pattern that looks at less of an address fits more pairs by accident, so it comes later.
    ranked = sorted(support, key=lambda one: (-support[one], one))[:_MOST_PATTERNS]
    for pattern in sorted(ranked, key=lambda one: list(_VIEWS).index(one.view)):
        if sum(pattern in own for pair, own in shown.items() if pair not in seen) < _FEWEST_PAIRS:
            continue
        if pattern.view not in views:
            views[pattern.view] = [list(map(_VIEWS[pattern.view], side)) for side in plain]
        if pairs := new(_fitting(views[pattern.view], pattern.apart), _FEWEST_PAIRS):
            rewrites = all(any(map(str.isdigit, one)) for one in pattern.apart)
            yield Followers(str(pattern), pairs, rewrites)


def _plain(address: str) -> str:
    """Without what differs between two spellings of one address."""
    return _AROUND.sub("", unquote(address.strip()).lower())


def _patterns_of(left: str, right: str) -> Iterator[Pattern]:
    for name, view in _VIEWS.items():
        both = view(left), view(right)
        counts = Counter(both[0]), Counter(both[1])
        first, second = (tuple((counts[at] - counts[1 - at]).elements()) for at in (0, 1))
        if (key := _without(both[0], first)) and key == _without(both[1], second):
            yield Pattern(name, (first, second))


def _without(words: Words, apart: Words) -> Words | None:
    """None if it lacks one of them."""
    rest = list(words)
    for word in apart:
        if word not in rest:
            return None
        rest.remove(word)
    return tuple(rest)


def _fitting(sides: Sequence[Sequence[Words]], apart: tuple[Words, Words]) -> dict[Pair, int]:
    having: list[dict[Words, list[int]]] = [defaultdict(list), defaultdict(list)]
    for side in (0, 1):
        for at, words in enumerate(sides[side]):
            if key := _without(words, apart[side]):
                having[side][key].append(at)
    ends = ((lefts, having[1].get(key, [])) for key, lefts in having[0].items())
    return {
        pair: alike
        for lefts, rights in ends
        if (alike := max(len(lefts), len(rights))) <= _MOST_ALIKE
        for pair in product(lefts, rights)
    }


def _linked(
    sides: Sequence[Sequence[str]],
    plain: Sequence[Sequence[str]],
    links: Sequence[Mapping[str, Sequence[str]]],
) -> dict[Pair, int]:
    """A link from either page will do. Many pages that all link to a home page say nothing.

    A file of a mirror is linked to by any address that ends in its path.
    """

    def from_side(side: int) -> Iterable[Pair]:
        places, paths = defaultdict(list), defaultdict(list)
        for at, address in enumerate(plain[1 - side] if links[side] else ()):
            is_path, (host, _, rest) = "//" not in sides[1 - side][at], address.partition("/")
            places[address].append(at)
            if is_path:  # wget names a mirror's folder after its host
                paths[rest if rest and "." in host else address].append(at)
        for at, address in enumerate(sides[side]):
            for link in links[side].get(address, ()):
                parts = _plain(link).split("/")
                ends = (paths.get("/".join(parts[start:])) for start in range(len(parts)))
                found = places.get("/".join(parts)) or next(filter(None, ends), [])
                yield from ((to, at) if side else (at, to) for to in found)

    pairs = sorted({*from_side(0), *from_side(1)})
    degrees = [Counter(pair[side] for pair in pairs) for side in (0, 1)]
    alike = {(a, b): max(degrees[0][a], degrees[1][b]) for a, b in pairs}
    return {pair: count for pair, count in alike.items() if count <= _MOST_ALIKE}
