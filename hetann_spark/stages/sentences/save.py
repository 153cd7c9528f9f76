"""Write links that a caller has in hand, and may have filtered, in any format of sentences."""

from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hetann_spark.core.features.languages import languages_of_sides
from hetann_spark.errors import InputError, OutputError, SettingsError
from hetann_spark.files.base import writing
from hetann_spark.files.resolve import filesystem
from hetann_spark.readers.languages.codes import tag_of
from hetann_spark.settings.declared import LINK_FORMATS
from hetann_spark.store.sentences import NUMBERS, SENTENCES, TEXTS, Codes, write_sentences
from hetann_spark.store.trace import RIGHT_LANGUAGE
from hetann_spark.store.writers import IDS

_IDENTIFIED_LINKS = 500


def save_links(
    links: DataFrame,
    folder: str,
    format: str,
    languages: Sequence[str],
    overwrite: bool,
    per_language: bool = False,
) -> list[str]:
    """Returns the names of what it wrote in the folder."""
    if format not in LINK_FORMATS:
        raise SettingsError(f"format is {format!r}. Choose from {', '.join(LINK_FORMATS)}.")
    for name in sorted({*IDS, *NUMBERS, *TEXTS, "probability"} - {*links.columns}):
        raise InputError(f"The links have no column {name}. Pass all those that `align` gave.")
    codes = _codes(links, languages.split(",") if isinstance(languages, str) else languages)
    system = filesystem(links.sparkSession, folder)
    with writing(folder):
        names = system.list_names(folder) if system.exists(folder) else []
        if not overwrite and any(one.partition(".")[0] == SENTENCES for one in names):
            raise OutputError(
                f"{folder} holds sentences already. Pass overwrite=True, or another folder."
            )
        system.make_dirs(folder)
    return write_sentences(links, system.absolute(folder), format, codes, per_language)


def _codes(links: DataFrame, given: Sequence[str]) -> Codes:
    has_languages = RIGHT_LANGUAGE in links.columns
    if len(given) not in (0, 2 - has_languages):
        wanted = "the left code alone" if has_languages else "the left code and the right one"
        raise SettingsError(f"For these links, languages takes {wanted}.")
    for code in (one for one in given if tag_of(one) == "und"):
        raise SettingsError(f"languages has {code!r}. Give codes, such as en or hsb.")
    if not given:
        rows = links.select(*TEXTS).dropna().orderBy(F.xxhash64(*TEXTS)).take(_IDENTIFIED_LINKS)
        given = [
            *map(str, languages_of_sides(*(["\n".join(one[at] for one in rows)] for at in (0, 1))))
        ]
    tags = [tag_of(one) for one in given]
    if not has_languages:
        return {None: tags}
    names = [name for (name,) in links.select(RIGHT_LANGUAGE).distinct().collect()]
    if None in names:
        raise InputError(f"Some links have no {RIGHT_LANGUAGE}. Fill it in, or drop the column.")
    return {name: (tags[0], tag_of(name)) for name in sorted(names)} or {None: (tags[0], "und")}
