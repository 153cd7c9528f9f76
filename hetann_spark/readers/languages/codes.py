"""Codes of languages as people write them, compared by what they mean."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

AT_ADDRESS_OF = ">"  # `en>de` labels an English page that stands among a site's German ones
FEWEST_DOCUMENTS = 10  # a crawl has dozens of stray languages, and each would cost a whole search


class _Code(NamedTuple):
    language: str
    script: str | None  # the language's usual one, if it has one and no other is named
    variant: frozenset[str]  # such as its region

    def is_kin(self, other: "_Code") -> bool:
        scripts = {self.script, other.script} - {None}
        return self.language == other.language and len(scripts) < 2


def same_language(first: str | None, second: str | None) -> bool:
    """Whether two codes may mean the same, as `en`, `eng_Latn` and `en-GB` do."""
    if not first or not second:
        return False
    a, b = _parsed(first), _parsed(second)
    return a.is_kin(b) and (a.variant <= b.variant or b.variant <= a.variant)


def closest(label: str, named: Iterable[str]) -> str | None:
    """The one of the `named` codes that stands for this label, if any."""
    fitting = [one for one in named if same_language(one, label)]
    _, script, variant = _parsed(label)
    apart = {
        one: len(_parsed(one).variant ^ variant) + (_parsed(one).script != script)
        for one in fitting
    }
    return min(fitting, key=lambda one: (one != label, apart[one]), default=None)


def spellings(code: str) -> set[str]:
    """All that the first part of a code for this language may be."""
    from langcodes.data_dicts import LANGUAGE_REPLACEMENTS, NORMALIZED_MACROLANGUAGES

    language = _parsed(code).language
    others = (one for one in (*LANGUAGE_REPLACEMENTS, *NORMALIZED_MACROLANGUAGES) if one.isalpha())
    own = {language, *["nb"] * (language == "no"), re.split("[-_]", code)[0]}
    return own | {one for one in others if _parsed(one).language == language}


def is_language(code: str) -> bool:
    """Whether it names a language in wide use. Most words of three letters name a rare one."""
    from langcodes import tag_is_valid
    from langcodes.data_dicts import LIKELY_SUBTAGS

    language = _parsed(code).language
    return tag_is_valid(code) and language in LIKELY_SUBTAGS


def plain_language(code: str) -> str:
    """One spelling for all codes of a language, without any variant."""
    return _parsed(code).language


def script_of(code: str) -> str:
    """In lower case, and empty if the code does not tell."""
    return (_parsed(code).script or "").lower()


@cache
def language_of_country(country: str) -> str:
    """Its commonest one, such as `pt` for `br`; empty for what is no country."""
    from langcodes import Language, tag_is_valid

    tag = f"und-{country.replace('uk', 'gb')}"
    return plain_language(Language.get(tag).maximize().language or "") if tag_is_valid(tag) else ""


def tag_of(code: str) -> str:
    """As BCP 47 spells it, such as `pt-BR` for `por_br`; `und` for what is no code."""
    from langcodes import standardize_tag, tag_is_valid

    return standardize_tag(code, macro=True) if tag_is_valid(code) else "und"


def gathered(counts: Mapping[str, int], named: Sequence[str]) -> dict[str, list[str]]:
    """The labels of each language, given the rows of each label and the codes that the user named.

    A language has its name from the user, or else from its commonest label. Unless the user names
    it, each variant that has enough rows is one, since a site may have both `pt` and `pt-BR`. A
    named `pt-BR` takes the rows of `pt` only if there are none of its own.
    """
    languages: dict[str, list[str]] = {}
    codes = {_parsed(one.rpartition(AT_ADDRESS_OF)[2]) for one in counts}
    present = {one for one in named if _parsed(one) in codes}
    for label in sorted(counts, key=lambda one: (-counts[one], one)):
        code = label.rpartition(AT_ADDRESS_OF)[2]
        name = closest(code, named)
        if name is None or (name in present and _is_wider(code, name)):
            kin = [one for one in languages if _parsed(one).is_kin(_parsed(code))]
            kin = [one for one in kin if one not in named]
            alike = [one for one in kin if _parsed(one) == _parsed(code)]
            name = next(iter(alike or kin * (counts[label] < FEWEST_DOCUMENTS)), code)
        languages.setdefault(name, []).append(label)
    return languages


def _is_wider(code: str, other: str) -> bool:
    a, b = _parsed(code), _parsed(other)
    return bool(b.script and not a.script) or (a.variant < b.variant and a.language != "zh")


@cache
def _parsed(code: str) -> _Code:
    """A label that is no code, such as `Bavarian`, only equals itself."""
    from langcodes import Language

    try:
        parsed = Language.get(code).prefer_macrolanguage().assume_script()
    except ValueError:
        return _Code(code, None, frozenset())
    if parsed.language == "zh" and parsed.territory:  # which tells the script
        parsed = parsed.update_dict({"script": parsed.maximize().script})
    rest = (parsed.territory, parsed.private, *(parsed.variants or ()))
    rest += (*(parsed.extlangs or ()),)
    language = "no" if parsed.language == "nb" else parsed.language  # people write either
    return _Code(language or code, parsed.script, frozenset(filter(None, rest)))
