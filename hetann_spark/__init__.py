"""Find which documents of two large collections belong together.

The names in `__all__` and the module `hetann_spark.theory` are public. Every other module is
internal and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hetann_spark._version import __version__ as __version__
from hetann_spark.errors import HetannError, InputError, OutputError, SettingsError

if TYPE_CHECKING:
    from hetann_spark import theory as theory
    from hetann_spark.matcher import Matcher, align, clean, dedupe, match, save_sentences
    from hetann_spark.model import Model
    from hetann_spark.plan import Plan
    from hetann_spark.report.judging.explanation import Explanation

__all__ = [
    "Explanation",
    "HetannError",
    "InputError",
    "Matcher",
    "Model",
    "OutputError",
    "Plan",
    "SettingsError",
    "align",
    "clean",
    "dedupe",
    "match",
    "save_sentences",
]

# Loaded on first use, so that `hetann --help` and `hetann_spark.theory` need no PySpark.
_HOMES = {
    "Matcher": "matcher",
    "match": "matcher",
    "dedupe": "matcher",
    "align": "matcher",
    "clean": "matcher",
    "save_sentences": "matcher",
    "Model": "model",
    "Plan": "plan",
    "Explanation": "report.judging.explanation",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module(f"{__name__}.theory")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "theory"]
