"""Check one setting's value against its declaration, and bring it to its type."""

import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from hetann_spark.errors import SettingsError


def checked(name: str, value: Any, rules: Mapping[str, Any]) -> Any:
    def refuse(wanted: str) -> SettingsError:
        return SettingsError(f"{name} (--{name.replace('_', '-')}) is {value!r}. Give {wanted}.")

    kind = rules["type"]
    if kind is tuple:
        names = () if value is None else [value] if isinstance(value, str) else value
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) and n for n in names):
            raise refuse("a column name or a list of them")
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
