"""The language of rows: the codes that people write, and identifying it where none is given."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, cast

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.features.languages import known_languages, language_of_page
from hetann_spark.io.readers.columns import ID, IDENTIFIED, LANGUAGE, ORIGIN, PROBLEM, content_names

# A page in the left language at an address that names another is labelled as in `en>de`. It is an
# untranslated page of that language, if the crawl has that at all: `/ca/` may well be Canada.
AT_ADDRESS_OF = ">"
FEWEST_DOCUMENTS = 10  # a crawl has dozens of stray languages, and each would cost a whole search

_LONGEST_TEXT = 200_000  # characters
_CODE = r"([a-z]{2})(?:[-_](?:[a-z]{2}|hans|hant|latn|cyrl))?"
_IN_FOLDER_OR_QUERY = re.compile(rf"(?:^(?=.*/)|[/=]){_CODE}(?=[/&#?]|$)")
_BEFORE_EXTENSION = re.compile(rf"[._-]{_CODE}(?=\.\w+$)")


class _Code(NamedTuple):
    language: str
    variant: frozenset[str]  # its region, and a script that is not the language's usual one


def same_language(first: str | None, second: str | None) -> bool:
    """Whether two codes may mean the same, as `en`, `eng_Latn` and `en-GB` do."""
    if not first or not second:
        return False
    a, b = _parsed(first), _parsed(second)
    return a.language == b.language and (a.variant <= b.variant or b.variant <= a.variant)


def closest(label: str, named: Iterable[str]) -> str | None:
    """The one of the `named` codes that stands for this label, if any."""
    fitting = [one for one in named if same_language(one, label)]
    apart = {one: len(_parsed(one).variant ^ _parsed(label).variant) for one in fitting}
    return min(fitting, key=lambda one: (one != label, apart[one]), default=None)


def language_of(label: str, named: Sequence[str], is_right: bool) -> str:
    """For the label of a document that is known to be of one side."""
    text, _, address = label.partition(AT_ADDRESS_OF)
    code = address if is_right and address else text
    return closest(code, named) or code


def spellings(code: str) -> set[str]:
    """All that the first part of a code for this language may be."""
    from langcodes.data_dicts import LANGUAGE_REPLACEMENTS, NORMALIZED_MACROLANGUAGES

    language = _parsed(code).language
    others = (one for one in (*LANGUAGE_REPLACEMENTS, *NORMALIZED_MACROLANGUAGES) if one.isalpha())
    own = {language, re.split("[-_]", code)[0]}
    return own | {one for one in others if _parsed(one).language == language}


def gathered(counts: Mapping[str, int], named: Sequence[str]) -> dict[str, list[str]]:
    """The labels of each language, given the rows of each label and the codes that the user named.

    A language has its name from the user, or else from its commonest label. Unless the user names
    it, each variant that has enough rows is one, since a site may have both `pt` and `pt-BR`.
    """
    languages: dict[str, list[str]] = {}
    labels = sorted(counts, key=lambda one: (AT_ADDRESS_OF in one, -counts[one], one))
    for label in labels:
        text, _, address = label.partition(AT_ADDRESS_OF)
        having = (name for name, own in languages.items() if same_language(name, address))
        name = next((one for one in having if _is_common(languages[one], counts)), None)
        name = name or closest(text, named)
        if name is None:
            kin = [one for one in languages if _parsed(one).language == _parsed(text).language]
            kin = [one for one in kin if one not in named[:1]]
            alike = [one for one in kin if _parsed(one) == _parsed(text)]
            name = next(iter(alike or kin * (counts[label] < FEWEST_DOCUMENTS)), text)
        languages.setdefault(name, []).append(label)
    return languages


def is_identified(rows: DataFrame) -> bool:
    return LANGUAGE in rows.columns and IDENTIFIED in rows.schema[LANGUAGE].metadata


def identified(rows: DataFrame, left_language: str, by_address: bool) -> DataFrame:
    """With a language for every row that has words."""
    text = F.substring(F.concat_ws("\n", *content_names(rows)), 1, _LONGEST_TEXT)
    lefts = spellings(left_language)

    def languages(texts: pd.Series, addresses: pd.Series) -> pd.Series:
        return pd.Series(map(partial(label_of, lefts), texts, addresses), dtype=object)

    found = cast(Any, F.pandas_udf)(languages, "string")(
        F.when(F.col(PROBLEM).isNull(), text),
        F.col(ID).cast("string") if by_address else F.lit(""),
    )
    # It is the dearest part of reading, and one file is only one task.
    rows = rows.repartition(F.xxhash64(F.col(ID).cast("string"), ORIGIN))
    return rows.select("*", found.alias(LANGUAGE, metadata={IDENTIFIED: True}))


def label_of(lefts: Collection[str], text: str | None, address: str | None) -> str | None:
    """`lefts` are the `spellings` of the left language."""
    if not text:
        return None
    codes = _codes_in(address or "")
    named = next((one for one in codes if one in lefts), codes[-1] if codes else None)
    language = language_of_page(text, lefts, named)
    is_untranslated = language in lefts and named and named not in lefts
    return f"{language}{AT_ADDRESS_OF}{named}" if is_untranslated else language


def _codes_in(address: str) -> list[str]:
    """Of a host only the first part may name a language. Its end names a country."""
    address = re.sub(r"^\w+://([^./]*)[^/]*", r"/\1", address.lower())
    for place in _IN_FOLDER_OR_QUERY, _BEFORE_EXTENSION:
        if codes := [one for one in place.findall(address) if one in known_languages()]:
            return codes
    return []


def _is_common(labels: Sequence[str], counts: Mapping[str, int]) -> bool:
    return sum(counts[one] for one in labels if AT_ADDRESS_OF not in one) >= FEWEST_DOCUMENTS


@cache
def _parsed(code: str) -> _Code:
    """A label that is no code, such as `Bavarian`, only equals itself."""
    from langcodes import Language

    try:
        parsed = Language.get(code).prefer_macrolanguage().simplify_script()
    except ValueError:
        return _Code(code, frozenset())
    rest = (parsed.script, parsed.territory, parsed.private, *(parsed.variants or ()))
    rest += (*(parsed.extlangs or ()),)
    return _Code(parsed.language or code, frozenset(filter(None, rest)))
