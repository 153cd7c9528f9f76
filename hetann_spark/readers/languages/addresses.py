"""What an address says of its page's language. It is a hint: `/ca/` is Catalan or Canada."""

import re
from functools import cache
from typing import NamedTuple

from hetann_spark.core.features.languages import known_languages
from hetann_spark.readers.languages.codes import language_of_country, plain_language

_SCRIPTS = ("hans", "hant", "latn", "cyrl", "arab")
_TAG = rf"([a-z]{{2,3}}(?:[-_@](?:[a-z]{{2}}|\d{{3}}|latin|{'|'.join(_SCRIPTS)})){{0,2}})"
_KEY = r"(?:lang\w*|locale|lng|\bh?l)"
_IN_FOLDER_OR_QUERY = re.compile(rf"(?:^(?=.*/)|/(?!id/\d)|{_KEY}=){_TAG}(?=[/&#?]|$)")
_BEFORE_EXTENSION = re.compile(rf"(?=[._-]{_TAG}\.\w+$)")
_HOST = re.compile(r"^\w+://([^./]*)[^/]*?(?:\.([a-z]{2}))?(?::\d+)?(?=[/?#]|$)")
_MOST_TAGS = 3


class Place(NamedTuple):
    """The codes in an address, such as `fr` and `ca`, or `zh-hant-hk`."""

    tags: tuple[str, ...] = ()
    ending: str = ""  # of the host, if it is a country's

    @property
    def languages(self) -> list[str]:
        """Those that its tags name. In `us-en` the country comes first."""
        return [one for tag in self.tags if (one := _language_in(tag))]

    def suggests(self, language: str) -> bool:
        """By its name, or by a country whose commonest language it is."""
        return any(
            _language_in(tag) == language
            or (len(tag) == 2 and language_of_country(tag) == language)
            for tag in self.tags
        ) or any(language == _known(part) for tag in self.tags for part in tag.split("-"))

    def variant_of(self, language: str) -> str:
        """What the language's own tag adds to it, such as `hant-hk`."""
        for first, *rest in (tag.split("-") for tag in self.tags):
            if _known(first) == language:
                return "-".join(rest)
            if len(rest) == 1 and _known(rest[0]) == language and language_of_country(first):
                return first
        return ""


def place_of(address: str) -> Place:
    """Of a host only the first part may name a language."""
    address, ending = address.lower(), ""
    if host := _HOST.match(address):
        address, ending = f"/{host[1]}{address[host.end() :]}", host[2] or ""
    place = Place(_tags(_IN_FOLDER_OR_QUERY.findall(address)), ending)
    in_name = Place(_tags(_BEFORE_EXTENSION.findall(address))[:1], ending)
    return in_name if in_name.languages and not place.languages else place


def without_codes(address: str) -> str:
    """What the addresses of one page have in common in all languages."""
    address = _HOST.sub("", address.lower())
    return re.sub(rf"[._-]{_TAG}(?=\.\w+$)", "", _IN_FOLDER_OR_QUERY.sub("", address))


def _tags(found: list[str]) -> tuple[str, ...]:
    tags = (re.sub("[_@]", "-", one).replace("latin", "latn") for one in found)
    return tuple(one for one in tags if _is_code(one))[:_MOST_TAGS]


@cache
def _is_code(tag: str) -> bool:
    return bool(_language_in(tag) or (len(tag) == 2 and language_of_country(tag)))


def _language_in(tag: str) -> str:
    first, *rest = tag.split("-")
    is_after_a_country = len(rest) == 1 and len(first) == 2 and language_of_country(first)
    return _known(first) or (_known(rest[0]) if is_after_a_country else "")


@cache
def _known(code: str) -> str:
    """The language that it names, if that can be identified."""
    language = plain_language(code) if len(code) < 4 and code.isalpha() else ""
    return language if language in set(map(plain_language, known_languages())) else ""
