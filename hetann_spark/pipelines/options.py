"""The command's settings: flags win over the settings file, and both over a saved model's."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetann_spark.errors import InputError, SettingsError
from hetann_spark.readers.stored.decoding import decode_text
from hetann_spark.settings.declared import Settings
from hetann_spark.settings.precedence import overlaid

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_NEED_THE_LEFT_SIDES = (
    "right_features_column",
    "right_categorical_columns",
    "right_group_column",
    "language_column",
    "right_language",
)


def given_values(flags: Mapping[str, Any]) -> dict[str, Any]:
    """What the user has said, even where that is the default."""
    flags = dict(flags)
    if "config" not in flags:
        return flags
    path = flags.pop("config")
    try:
        text = decode_text(Path(path).expanduser().read_bytes(), path)
    except OSError as error:
        raise InputError(f"Cannot read the settings file {path}: {error.strerror}.") from error
    return overlaid(_parse(text, path), flags)


def early_settings(given: Mapping[str, Any]) -> Settings:
    """Enough to catch mistakes and to start the session that it may take to read the model."""
    if given.get("model"):
        given = {name: value for name, value in given.items() if name not in _NEED_THE_LEFT_SIDES}
    return Settings().changed(given, files=True)


def final_settings(spark: SparkSession | None, given: Mapping[str, Any]) -> Settings:
    settings = early_settings(given)
    if not settings.model:
        return settings
    from hetann_spark.store.model_store import load_settings

    return load_settings(spark, settings.model).changed(given, files=True)


def _parse(text: str, name: str) -> dict[str, Any]:
    """The keys of a TOML file, which may be spelt like the flags."""
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{name} is not valid TOML: {error}.") from None
    return {key.strip().lower().replace("-", "_"): value for key, value in table.items()}
