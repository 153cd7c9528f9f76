"""What to generate: the size, the seed and the parameters of one independent data model."""

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from hetann_spark.errors import SettingsError

# A kind takes exactly the parameters for which it has a default.
DEFAULTS: dict[str, dict[str, float]] = {
    "homogeneous": {"coordinates": 100, "agreement": 0.9},
    "heterogeneous": {"coordinates": 100, "agreement": 0.98, "least_agreement": 0.5},
    "categorical": {"coordinates": 30, "values": 8, "rank_offset": 3, "keep": 0.8},
    "flat": {"coordinates": 20_000, "features": 40, "rank_offset": 2000, "keep": 0.7},
    "zipf": {"coordinates": 2_000_000, "features": 40, "rank_offset": 20, "keep": 0.7},
    "text": {
        "coordinates": 50_000,
        "features": 60,
        "rank_offset": 3,
        "keep": 0.8,
        "synonyms": 0.1,
        "alike": 0.1,
    },
}
KINDS = tuple(DEFAULTS)
_COMMON = ("kind", "documents", "right_documents", "paired", "seed")


def _number(default: Any, kind: type, low: float, high: float, text: str) -> Any:
    return field(default=default, metadata={"help": text, "type": kind, "range": (low, high)})


def _parameter(name: str, kind: type, low: float, high: float, text: str) -> Any:
    defaults = ", ".join(f"{key} {row[name]}" for key, row in DEFAULTS.items() if name in row)
    return _number(None, kind, low, high, f"{text} Defaults: {defaults}.")


@dataclass(frozen=True)
class Recipe:
    """Two collections with planted pairs. A parameter left as None takes its kind's default."""

    kind: str = field(
        default="flat",
        metadata={
            "help": "The model: fair bits that agree equally often (homogeneous) or not "
            "(heterogeneous), columns of several values (categorical), sets of features of which "
            "none (flat) or most (zipf) are rare, or two made-up languages (text).",
            "type": str,
            "choices": KINDS,
        },
    )
    documents: int = _number(10_000, int, 1, 2**60, "Documents on the left side.")
    right_documents: int | None = _number(
        None, int, 1, 2**60, "Documents on the right side. Default: as many as on the left."
    )
    paired: float = _number(1.0, float, 0, 1, "Share of the smaller side that has a partner.")
    seed: int = _number(0, int, 0, 2**63 - 1, "The same seed gives the same data.")
    coordinates: int | None = _parameter(
        "coordinates", int, 1, 10**9, "Columns, or possible features, or words of the vocabulary."
    )
    values: int | None = _parameter("values", int, 2, 2**15, "Values that a column can take.")
    features: int | None = _parameter(
        "features", int, 1, 10_000, "Features of each document, or the mean words of a text."
    )
    rank_offset: int | None = _parameter(
        "rank_offset",
        int,
        1,
        10**9,
        "Features, words and values have rates proportional to 1 / (rank + this), with ranks "
        "from 0. Larger is flatter.",
    )
    keep: float | None = _parameter(
        "keep", float, 0, 1, "Chance that the partner keeps each feature, word or value."
    )
    agreement: float | None = _parameter(
        "agreement", float, 0.5, 1, "Chance that a pair agrees on a bit, or on the best bit."
    )
    least_agreement: float | None = _parameter(
        "least_agreement", float, 0.5, 1, "The same for the worst bit; the rest are evenly spaced."
    )
    synonyms: float | None = _parameter(
        "synonyms", float, 0, 1, "Chance that a word gets its second translation."
    )
    alike: float | None = _parameter(
        "alike", float, 0, 1, "Share of the vocabulary that both languages spell alike."
    )

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise SettingsError(f"kind is {self.kind!r}. Give one of {', '.join(KINDS)}.")
        for setting in fields(self)[1:]:
            value = getattr(self, setting.name)
            if value is None and setting.default is None:
                continue
            if setting.name not in (*_COMMON, *DEFAULTS[self.kind]):
                raise SettingsError(
                    f"{setting.name} does not apply to the kind {self.kind}, "
                    f"which takes {', '.join(DEFAULTS[self.kind])}."
                )
            kind, (low, high) = setting.metadata["type"], setting.metadata["range"]
            numeric = isinstance(value, Integral if kind is int else Real)
            if not numeric or isinstance(value, bool) or not low <= value <= high:
                wanted = "a whole number" if kind is int else "a number"
                raise SettingsError(
                    f"{setting.name} is {value!r}. Give {wanted} from {low:,} to {high:,}."
                )
            object.__setattr__(self, setting.name, kind(value))  # no NumPy scalars in the kernels
        if self.kind == "heterogeneous":
            self._at_most("least_agreement", self.resolved("agreement"), "agreement")
        if self.kind in ("flat", "zipf"):  # else drawing distinct features takes too long
            self._at_most("features", self.resolved("coordinates") // 2, "half of coordinates")
        elif self.kind == "text":
            self._at_most("coordinates", 10**7, "the largest vocabulary")
        else:
            self._at_most("coordinates", 10**5, "the most columns")

    def resolved(self, name: str) -> Any:
        """A parameter as given, or else its default for this kind."""
        value = getattr(self, name)
        return DEFAULTS[self.kind][name] if value is None else value

    def size(self, side: str) -> int:
        """The documents of the "left" or "right" side."""
        if side not in ("left", "right"):
            raise SettingsError(f"side is {side!r}. Give 'left' or 'right'.")
        return self.documents if side == "left" else self.right_documents or self.documents

    @property
    def pairs(self) -> int:
        smaller = min(self.size("left"), self.size("right"))
        return min(math.floor(self.paired * smaller + 0.5), smaller)

    def _at_most(self, name: str, limit: float, what: str) -> None:
        if self.resolved(name) > limit:
            raise SettingsError(
                f"{name} is {self.resolved(name)}, which is above {what} ({limit:,}). Lower it."
            )
