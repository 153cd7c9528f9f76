"""Which inherited settings, of a saved model or a settings file, give way to those given later."""

from collections.abc import Mapping
from typing import Any

_SIDED = (
    "id_column",
    "text_column",
    "features_column",
    "categorical_columns",
    "group_column",
    "input_format",
)
# Each row lists ways to say one thing. Choosing one of them ends the others.
_ALTERNATIVES = (
    (
        {"text_column", "right_text_column", "tokens"},
        {"features_column", "right_features_column"},
        {"categorical_columns", "right_categorical_columns"},
    ),
    ({"tries"}, {"recall", "max_tries", "min_tries"}),
    ({"model"}, {"known_pairs", "dictionary", "start_from"}),
)


def overlaid(inherited: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    gone = _displaced(values)
    return {name: value for name, value in inherited.items() if name not in gone} | dict(values)


def _displaced(values: Mapping[str, Any]) -> set[str]:
    """The other settings whose inherited values would defeat or contradict these."""
    chosen = {name for name, value in values.items() if _is_set(value)}
    names = {f"right_{name}" for name in _SIDED if name in chosen}
    for ways in _ALTERNATIVES:
        for way in ways:
            if way & chosen:
                names.update(*(other for other in ways if other is not way))
    if "categorical_columns" in chosen:
        names.add("exponent")
    if "encoder" in values.keys() - chosen:
        names.add("encoder_texts")
    return names - values.keys()


def _is_set(value: Any) -> bool:
    return bool(value) if isinstance(value, list | tuple) else value is not None
