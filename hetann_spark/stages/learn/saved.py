"""Saved models: which of them serves a language, and the settings that they fix."""

from collections.abc import Collection
from dataclasses import replace

import pyarrow as pa

from hetann_spark.core.learning.fitted import Fitted
from hetann_spark.errors import SettingsError
from hetann_spark.readers.languages.codes import closest
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.languages import ONLY, ByLanguage
from hetann_spark.store.trace import RIGHT_LANGUAGE

Models = ByLanguage[Fitted]


def model_of(language: str, languages: Collection[str], models: Models) -> Fitted | None:
    """For one of a run's `languages`. If it or a single model has no name, they fit."""
    if len(languages) == len(models) == 1 and ONLY in (language, *models):
        return next(iter(models.values()))
    return models.get(language) or models.get(closest(language, models) or language)


def settings_for(fitted: Fitted, settings: Settings) -> Settings:
    """These settings with the model's way of making features. They must not contradict it."""
    is_text = fitted.content in ("words", "characters")
    if is_text and settings.content == "words" and not settings.tokens:
        return replace(settings, tokens=fitted.content)
    if settings.content != fitted.content:
        flags = {"features": "--features-column", "categorical": "--categorical-columns"}
        raise SettingsError(
            f"The model was learned on {fitted.content}, not on {settings.content}. Use "
            f"{flags.get(fitted.content, f'text and --tokens {fitted.content}')}, or learn "
            "a new model."
        )
    if len(settings.categorical_columns) != len(fitted.columns):
        raise SettingsError(
            f"The model was learned on the columns {', '.join(fitted.columns)}. Name as many, "
            "in that order."
        )
    return settings


def lexicon_of(tables: ByLanguage[pa.Table]) -> pa.Table:
    """The lexicons of the languages as one."""
    if ONLY in tables:
        return tables[ONLY]
    return pa.concat_tables(
        one.append_column(RIGHT_LANGUAGE, pa.repeat(name, len(one))) for name, one in tables.items()
    )
