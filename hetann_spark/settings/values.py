"""Check the settings' values: each against its declaration, and all against each other."""

import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from hetann_spark.errors import SettingsError

_NEEDS = {
    "right_features_column": "features_column",
    "right_group_column": "group_column",
    "language_column": "left_language",
    "right_language": "left_language",
}


class Unnamed(str):
    """A default, which can be told from the same value as a user gives it.

    A column of that name, for one, need not be in the input.
    """


def checked(name: str, value: Any, rules: Mapping[str, Any]) -> Any:
    def refuse(wanted: str) -> SettingsError:
        return SettingsError(f"{name} (--{name.replace('_', '-')}) is {value!r}. Give {wanted}.")

    kind = rules["type"]
    if kind is tuple:
        names = () if value is None else [value] if isinstance(value, str | os.PathLike) else value
        if isinstance(names, list | tuple):
            names = [os.fspath(one) if isinstance(one, os.PathLike) else one for one in names]
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) and n for n in names):
            raise refuse(
                f"a {'file' if rules.get('metavar') == 'FILE' else 'column name'} or a list of them"
            )
        if rules.get("commas") and isinstance(value, str):
            names = [part.strip() for part in value.split(",") if part.strip()]
        return tuple(names)
    if kind is bool:
        if not isinstance(value, bool):
            raise refuse("true or false")
    elif kind is str:
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        if "choices" in rules and value not in rules["choices"]:
            raise refuse("one of " + ", ".join(rules["choices"]))
        if not isinstance(value, str) or not value:
            raise refuse("a name")
    else:
        low, high = rules["range"]
        is_number = isinstance(value, Integral if kind is int else Real)
        if not is_number or isinstance(value, bool) or not low <= value <= high:
            raise refuse(f"a {'whole ' if kind is int else ''}number from {low:,} to {high:,}")
    return kind(value)


def check_together(given: Any) -> None:
    """Refuse `Settings` that contradict each other."""
    is_text = given.text_column != ("text",) or bool(given.right_text_column or given.tokens)
    if is_text + bool(given.features_column) + bool(given.categorical_columns) > 1:
        raise SettingsError(
            "Match on one kind of content: text (text_column, tokens), features_column or "
            "categorical_columns."
        )
    if not given.text_column:
        raise SettingsError("text_column is empty. Name at least one column.")
    for name, needed in _NEEDS.items():
        if getattr(given, name) and not getattr(given, needed):
            raise SettingsError(f"{name} needs {needed} (--{needed.replace('_', '-')}) too.")
    if given.encoder and (given.features_column or given.categorical_columns):
        raise SettingsError("An encoder reads text, and these documents have none.")
    if given.encoder_texts != type(given).encoder_texts and not given.encoder:
        raise SettingsError("encoder_texts needs encoder (--encoder) too.")
    if given.left_language in given.right_language:
        raise SettingsError("right_language has the left language. For that, use dedupe.")
    if len(given.languages) not in (0, 2):
        raise SettingsError("languages takes two codes, the left and the right, as in en,de.")
    if len(given.right_categorical_columns) not in (0, len(given.categorical_columns)):
        raise SettingsError(
            "right_categorical_columns must name as many columns as categorical_columns."
        )
    if len(given.categorical_columns) > 2**14:
        raise SettingsError(f"categorical_columns may name {2**14:,} columns at most.")
    if given.categorical_columns and given.exponent not in (None, "exact"):
        raise SettingsError(
            f"The {given.exponent} exponent holds for rare features only. Categorical columns "
            "take the exact one."
        )
    if (given.min_tries or 0) > given.max_tries:
        raise SettingsError(
            f"min_tries is {given.min_tries}, over the ceiling of {given.max_tries}. Raise "
            "max_tries (--max-tries) too."
        )
    if given.keep_columns and given.format == "wmt":
        raise SettingsError("The format wmt holds only ids. For --keep-columns, use tsv.")
    if given.model and (given.dictionary or given.start_from):
        raise SettingsError(
            "--model learns nothing, so it cannot use --dictionary or --start-from. To go on "
            "learning, give the model as --start-from."
        )
