"""The plan: what the paper's theory says about matching these two collections."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hetann_spark import theory
from hetann_spark.console.tables import html_table, text_table
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.batches import FURTHER
from hetann_spark.core.coordinates.lexicon_table import spellings
from hetann_spark.core.features.extract import column_of
from hetann_spark.core.planning.forecast import Forecast, Searched
from hetann_spark.core.planning.setup import reach_of
from hetann_spark.core.search.neighbours import Reach
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.settings.declared import Settings

_TOP_FEATURES = 15
_KEY_BYTES, _PAIR_BYTES = 20, 8


class Feature(NamedTuple):
    left: str
    right: str
    saves: float  # e^F: without this feature the tries would grow by this factor


class Outlook(NamedTuple):
    """What a run that ends after so many tries is forecast to find and to cost."""

    tries: int
    recall: float  # among the candidates
    core_seconds: float


@dataclass(frozen=True)
class Plan:
    """The paper's figures for a success of one half, and the forecast for the whole search."""

    documents: tuple[int, int]  # distinct, left and right
    coordinates: int
    indexed_side: str  # the side that plays X0
    lambda_cut: float
    predicted_tries: float  # T
    tries: int  # T as a whole number under the ceiling, or the `tries` setting
    fewest_tries: float  # no bucketing forest needs fewer
    sufficient_tries: float  # these are enough, if the theorem's variance conditions hold
    conditions_hold: bool
    comparisons: int  # in `tries` tries, at most
    shuffle_bytes: int  # their keys and pairs
    top_features: tuple[Feature, ...]
    warnings: tuple[str, ...]
    forecast_tries: int = 0  # after which the search is expected to stop
    forecast: tuple[Outlook, ...] = ()  # for those, and for fewer and more
    disk_bytes: int = 0

    @property
    def growth(self) -> float:
        """The factor by which the tries grow when the collections double."""
        return 2**self.lambda_cut if self.lambda_cut < 1000 else math.inf

    def _as_dict(self) -> dict[str, Any]:
        features = [feature._asdict() for feature in self.top_features]
        rows = {"top_features": features, "forecast": [row._asdict() for row in self.forecast]}
        return {**asdict(self), "growth": self.growth, **rows}

    def _tables(self) -> list[list[tuple[str, ...]]]:
        proof = "" if self.conditions_hold else " (the theorem's variance conditions do not hold)"
        facts: list[tuple[str, ...]] = [
            ("Distinct documents", "{:,} × {:,}".format(*self.documents)),
            ("Coordinates", f"{self.coordinates:,}"),
            ("Side that plays X0", self.indexed_side),
            ("λ_cut", f"{self.lambda_cut:.4f}"),
            ("T, for half of the pairs", f"{self.predicted_tries:.3g}"),
            ("Bounds on T", f"{self.fewest_tries:.3g} to {self.sufficient_tries:.3g}{proof}"),
            ("Twice the documents need", f"{self.growth:.2f} times the tries"),
            ("Planned tries", f"{self.tries:,}"),
            ("Their comparisons", f"about {self.comparisons:,}"),
            ("Their shuffle", f"about {self.shuffle_bytes / 1e6:,.1f} MB of keys and pairs"),
            ("Forecast tries", f"{self.forecast_tries:,}"),
            ("Disk", f"about {self.disk_bytes / 1e6:,.0f} MB"),
        ]
        outlook: list[tuple[str, ...]] = [("Tries", "True pairs met", "Minutes of one core", "")]
        for tries, recall, seconds in self.forecast:
            mark = "the forecast end" * (tries == self.forecast_tries)
            outlook.append((f"{tries:,}", f"{recall:.1%}", f"{seconds / 60:,.1f}", mark))
        header = ("Left feature", "Right feature", "Divides the tries by")
        return [facts, outlook, [header, *((a, b, f"{n:.4f}") for a, b, n in self.top_features)]]

    def __repr__(self) -> str:
        warnings = [f"Warning: {text}" for text in self.warnings]
        return "\n\n".join([*map(text_table, self._tables()), *warnings])

    def _repr_html_(self) -> str:
        facts, *others = self._tables()
        facts += [("Warning", text) for text in self.warnings]
        return html_table(facts) + "".join(html_table(one, has_header=True) for one in others)


@dataclass(frozen=True)
class _Option:
    """The paper's model and its cutoff, with one side as X0."""

    side: int
    size: int
    ordering: Ordering
    agree: Array
    marginal: Array
    repeats: Array
    cut: theory.Cutoff

    @staticmethod
    def of(model: Searched, side: int, size: int, settings: Settings) -> "_Option":
        form, seed = settings.exponent_form, settings.seed
        ordering = Ordering.of(model.lexicon, side, form, bool(model.columns), seed)
        agree, marginal, repeats, _ = ordering.in_bins()
        cut = theory.cutoff(agree, marginal, max(size, 1), repeats=repeats)
        heads = model.heads if settings.strategy == "greedy" else ()
        fading = 0 if model.columns else model.spread.fading
        ordering = replace(ordering, heads=heads, keywords=model.has_keywords, fading=fading)
        return _Option(side, size, ordering, agree, marginal, repeats, cut)

    @staticmethod
    def best(model: Searched, documents: tuple[int, int], settings: Settings) -> "_Option":
        options = (_Option.of(model, side, documents[side], settings) for side in (0, 1))
        return min(options, key=lambda one: (one.cut.tries, one.size, one.side))


def best_ordering(model: Searched, documents: tuple[int, int], settings: Settings) -> Ordering:
    """The order of the tries, for the side that needs fewer of them as X0."""
    return _Option.best(model, documents, settings).ordering


def make_plan(
    model: Searched, documents: tuple[int, int], settings: Settings
) -> tuple[Plan, Ordering, Forecast]:
    """Also what a search needs to follow it."""
    best = _Option.best(model, documents, settings)
    cut, size, ordering, tables = best.cut, best.size, best.ordering, (best.agree, best.marginal)
    given: dict[str, Any] = {"n0": max(size, 1), "window": settings.window, "repeats": best.repeats}
    enough = theory.sufficient_tries(*tables, **given)
    forecast = Forecast.of(model, documents, cut.tries, settings)
    tries, end = forecast.planned_tries, forecast.end(forecast.start).tries
    pairs = _pairs_per_try(documents, reach_of(documents, settings))
    plan = Plan(
        documents,
        len(model.lexicon),
        ("left", "right")[best.side],
        cut.exponent,
        cut.tries,
        tries,
        theory.fewest_tries(*tables, **given),
        enough.tries,
        enough.conditions_hold,
        min(tries * pairs, documents[0] * documents[1]),
        tries * (sum(documents) * _KEY_BYTES + pairs * _PAIR_BYTES),
        _top_features(model, ordering, float(np.clip(cut.exponent, 0.01, 1))),
        _warnings(cut, settings) if len(model.lexicon) and size > 1 else (),
        end,
        _outlook(forecast, end),
        forecast.costs.disk_bytes,
    )
    return plan, ordering, forecast


def _outlook(forecast: Forecast, end: int) -> tuple[Outlook, ...]:
    last = end if forecast.settings.tries else FURTHER * end
    marks = sorted({end, *(2**power for power in range(last.bit_length()))})
    ends = ([*forecast.course(forecast.start, tries)][-1] for tries in marks)
    return tuple(Outlook(one.tries, forecast.met(one.tries), round(one.seconds, 1)) for one in ends)


def _pairs_per_try(documents: tuple[int, int], reach: Reach) -> int:
    """Each document asks in both directions; where the sides alternate, both ask for the same."""
    left, right = documents
    twice = 2 * min(reach) * left * right / max(left + right, 1)
    return min(round(2 * (reach[0] * left + reach[1] * right) - twice), left * right)


def _top_features(model: Searched, ordering: Ordering, exponent: float) -> tuple[Feature, ...]:
    size = len(model.columns or ordering.keys)
    information = np.zeros(size)
    for numbers, agree, marginal in ordering.tables():
        information[numbers] = theory.forest_information(agree, marginal, exponent)
    top = np.argsort(-information, kind="stable")[:_TOP_FEATURES]
    if model.columns:
        top = top[np.isin(top, column_of(ordering.keys))]
        names = [[model.columns[column] for column in top]] * 2
    else:
        sides = (spellings(model.lexicon, side, top).lists.to_pylist() for side in (0, 1))
        names = [[words[0] for words in side] for side in sides]
    return tuple(map(Feature, *names, np.exp(information[top]).tolist()))


def _warnings(cut: theory.Cutoff, settings: Settings) -> tuple[str, ...]:
    warnings = []
    if cut.exponent > 1:
        warnings.append(
            f"λ_cut is {cut.exponent:.2f}, above 1: the features hold too little information for "
            "the forest to beat comparing all pairs. Add text or columns, or for short records "
            "try --tokens characters."
        )
    elif cut.tries > settings.max_tries and not settings.tries:
        warnings.append(
            f"The plan asks for {cut.tries:,.0f} tries to find half of the pairs, and the ceiling "
            f"is {settings.max_tries}. Raise --max-tries."
        )
    return tuple(warnings)
