"""Which of the paths that a match is given are its left side, and which its right."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hetann_spark.errors import SettingsError
from hetann_spark.files.locations import AND, locate
from hetann_spark.settings.declared import Settings

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def sides_among(
    spark: SparkSession | None, paths: Sequence[str], settings: Settings
) -> tuple[str, str | None]:
    """With `left_language`, more than two are one input, and so are two parts of a crawl."""
    if len(paths) > 2 and not settings.left_language:
        raise SettingsError(
            f"There are {len(paths)} inputs. For one collection of several languages, add "
            "--left-language. For two sides, give each as a folder or as a glob in quotes."
        )
    if len(paths) == 2 and not (settings.left_language and _are_one_crawl(spark, paths, settings)):
        return paths[0], paths[1]
    return AND.join(paths), None


def _are_one_crawl(spark: SparkSession | None, paths: Sequence[str], settings: Settings) -> bool:
    from hetann_spark.readers.recognise import recognise
    from hetann_spark.readers.registry import BITEXTOR, TABLE, format_named
    from hetann_spark.readers.sources import input_files
    from hetann_spark.readers.wanted import Wanted

    if settings.left_urls or settings.right_urls or TABLE in settings.input_formats:
        return False
    forms, wanted = set(), Wanted((settings.id_column, *settings.text_column))
    for path, named in zip(paths, settings.input_formats, strict=True):
        if (location := locate(spark, path)).table:
            return False
        files = input_files(spark, location, settings.encoding)
        forms.add(recognise(location, files, format_named(named), wanted)[0])
    return len(forms) == 1 and all(one.is_crawl and one is not BITEXTOR for one in forms)
