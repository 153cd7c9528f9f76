"""The language of rows that name none: by their text, and where that is not all, their address."""

import re
from collections.abc import Collection
from functools import partial
from typing import Any, cast

import pandas as pd
from pyspark.sql import Column, DataFrame, Window, WindowSpec
from pyspark.sql import functions as F

from hetann_spark.core.features.languages import NO_WORDS, known_languages, language_of_page
from hetann_spark.readers.columns import (
    ID,
    IDENTIFIED,
    LANGUAGE,
    ORIGIN,
    PROBLEM,
    content_names,
    site_of,
)
from hetann_spark.readers.languages import AT_ADDRESS_OF, FEWEST_DOCUMENTS, spellings

_LONGEST_TEXT = 200_000  # characters
_CODE = r"([a-z]{2})(?:[-_]([a-z]{2}|hans|hant|latn|cyrl))?"
_KEY = r"(?:lang\w*|locale|lng|\bh?l)"
_IN_FOLDER_OR_QUERY = re.compile(rf"(?:^(?=.*/)|/(?!id/\d)|{_KEY}=){_CODE}(?=[/&#?]|$)")
_BEFORE_EXTENSION = re.compile(rf"[._-]{_CODE}(?=\.\w+$)")
# What sites write for a language, where py3langid has another code.
_MEANT = {"nb": "no", "iw": "he", "jp": "ja", "cn": "zh", "kr": "ko", "cz": "cs", "dk": "da"}


def is_identified(rows: DataFrame) -> bool:
    return LANGUAGE in rows.columns and IDENTIFIED in rows.schema[LANGUAGE].metadata


def identified(rows: DataFrame, left_language: str, by_address: bool) -> DataFrame:
    """With the `label_of` each row as its language. `site_labels` settles what that leaves open."""
    text = F.substring(F.concat_ws("\n", *content_names(rows)), 1, _LONGEST_TEXT)
    lefts = spellings(left_language)

    def languages(texts: pd.Series, addresses: pd.Series) -> pd.Series:
        return pd.Series(map(partial(label_of, lefts), texts, addresses), dtype=object)

    found = cast(Any, F.pandas_udf)(languages, "string")(
        F.when(F.col(PROBLEM).isNull(), text), F.col(ID).cast("string") if by_address else F.lit("")
    )
    # It is the dearest part of reading, and one file is only one task.
    rows = rows.repartition(F.xxhash64(F.col(ID).cast("string"), ORIGIN))
    return rows.select("*", found.alias(LANGUAGE, metadata={IDENTIFIED: True}))


def label_of(lefts: Collection[str], text: str | None, address: str | None) -> str | None:
    """`lefts` are the `spellings` of the left language. It is None for a text without words.

    The text's language, with the variant that the address names, as in `pt-br`. A text in the left
    language at an address that names any is labelled as in `en>pt-br`.
    """
    codes = _codes_in(address or "")
    named, variant = next(
        (one for one in codes if one[0] in lefts), codes[-1] if codes else ("", "")
    )
    language = language_of_page(text or "", lefts, named or None)
    if language in (None, NO_WORDS):
        return None
    code = f"{named}-{variant}" if variant else named
    if named and language in lefts:
        return f"{language}{AT_ADDRESS_OF}{code}"
    return code if language == named else language


def site_labels(rows: DataFrame, left_language: str) -> DataFrame:
    """The `settled` label for each `site` and `label` of identified rows, where it differs.

    `/hr/` may be Croatian or human resources, and `/uk/` Ukrainian or British. So pages in the left
    language count as another's untranslated ones only if their site bears that out. A variant stays
    only beside another.
    """
    counts = rows.groupBy(_site().alias("site"), F.col(LANGUAGE).alias("label")).count()
    label, count, parts = F.col("label"), F.col("count"), F.split("label", AT_ADDRESS_OF)
    text, code, is_by_address = parts[0], F.element_at(parts, -1), label.contains(AT_ADDRESS_OF)
    language = F.split(code, "-")[0]
    is_left = language.isin(*sorted(spellings(left_language)))
    site, kin = Window.partitionBy("site"), Window.partitionBy("site", language)

    def pages(which: Column, among: WindowSpec) -> Column:
        return F.sum(F.when(which, count).otherwise(0)).over(among)

    originals = pages(is_left, site)
    has_the_language = pages(~is_by_address, kin) > 0
    names_its_originals = 2 * pages(is_left & is_by_address, site) >= originals
    is_a_whole_copy = (2 * count >= originals) & (count >= FEWEST_DOCUMENTS)
    is_borne_out = (2 * originals >= count) & (
        has_the_language | names_its_originals | is_a_whole_copy
    )
    named = F.when(code.contains("-") | (count >= FEWEST_DOCUMENTS), code)
    has_variants = F.size(F.collect_set(named).over(kin)) > 1
    plain = F.when(has_variants, label).otherwise(F.regexp_replace(label, "-.*", ""))
    settled = F.when(is_by_address & ~is_left & ~is_borne_out, text).otherwise(plain)
    return counts.select("site", "label", settled.alias("settled")).where("label != settled")


def with_site_labels(rows: DataFrame, labels: DataFrame) -> DataFrame:
    is_same = (_site() == F.col("site")) & (F.col(LANGUAGE) == F.col("label"))
    language = F.coalesce("settled", LANGUAGE).alias(LANGUAGE, metadata={IDENTIFIED: True})
    joined = rows.join(F.broadcast(labels), is_same, "left")
    return joined.select(*(name for name in rows.columns if name != LANGUAGE), language)


def _site() -> Column:
    """Paths without a host are of one site."""
    address = F.col(ID).cast("string")
    return F.coalesce(F.when(address.contains("/"), site_of(address)), F.lit(""))


def _codes_in(address: str) -> list[tuple[str, str]]:
    """Languages with their variants. Of a host only the first part counts: its end is a country."""
    address = re.sub(r"^\w+://([^./]*)[^/]*", r"/\1", address.lower())
    for place in _IN_FOLDER_OR_QUERY, _BEFORE_EXTENSION:
        found = ((_MEANT.get(one, one), variant) for one, variant in place.findall(address))
        if codes := [code for code in found if code[0] in known_languages()]:
            return codes
    return []
