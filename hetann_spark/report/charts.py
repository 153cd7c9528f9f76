"""Where the marks of the report's charts go, in SVG units. The template draws them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

WIDTH, HEIGHT = 480, 230
LEFT, RIGHT, TOP, BOTTOM = 46, 464, 14, 190

_MOST_POINTS = 300


class Tick(NamedTuple):
    at: float
    label: str


class Bar(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    kind: str  # kept or cut
    pairs: int
    scores: tuple[float, float]


@dataclass(frozen=True)
class TriesChart:
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    points: list[tuple[float, float]]
    total: float | None  # the height of all true pairs, if there is an estimate
    forecast: list[tuple[float, float]]  # up to the tries that were forecast
    half_after: int  # the tries that found half of the pairs; 0 if they did not


@dataclass(frozen=True)
class ScoreChart:
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    bars: list[Bar]
    even: float | None


def tries_chart(
    found: Sequence[float], recall: float | None, forecast: Mapping[int, float]
) -> TriesChart | None:
    """`forecast` has the share of the true pairs by the number of tries.

    Tries are on a logarithmic axis, since the first few find most of the pairs.
    """
    if not found or found[-1] <= 0:
        return None
    total = found[-1] / recall if recall else found[-1]
    last = max(len(found), *forecast, 2)
    top, y_ticks = _count_axis(total)

    def x(tries: float) -> float:
        return _across(math.log(tries) / math.log(last))

    shown = sorted({round(len(found) ** (n / _MOST_POINTS)) for n in range(_MOST_POINTS + 1)})
    steps = (1, 2, 5) if last < 2000 else (1,)
    marks = [step * 10**power for power in range(8) for step in steps]
    return TriesChart(
        [Tick(x(mark), _short(mark)) for mark in marks if mark <= last],
        y_ticks,
        [(x(tries), _up(found[tries - 1] / top)) for tries in shown],
        _up(total / top) if recall else None,
        [(x(tries), _up(share * total / top)) for tries, share in forecast.items()],
        next((tries for tries, pairs in enumerate(found, 1) if pairs >= total / 2), 0),
    )


def score_chart(histogram: Mapping[str, Sequence[int]], even: float | None) -> ScoreChart | None:
    """Stacked, because rivals and not the score alone decide which pairs are kept."""
    bins = list(zip(histogram["kept"], histogram["cut"], strict=True))
    if not (highest := max(map(sum, bins))):
        return None
    top, y_ticks = _count_axis(highest)
    width, bars = round((RIGHT - LEFT) / len(bins) - 1, 1), []
    for number, (kept, cut) in enumerate(bins):
        scores = number / len(bins), (number + 1) / len(bins)
        base: float = BOTTOM
        for kind, pairs in (("kept", kept), ("cut", cut)):
            if pairs:
                height = max(round((BOTTOM - TOP) * pairs / top, 1), 0.8)  # one pair still shows
                base = round(base - height, 1)
                bars.append(Bar(_across(scores[0]), base, width, height, kind, pairs, scores))
    x_ticks = [Tick(_across(step / 5), f"{step / 5:g}") for step in range(6)]
    place = _across(even) if even is not None and 0 <= even <= 1 else None
    return ScoreChart(x_ticks, y_ticks, bars, place)


def _count_axis(highest: float) -> tuple[float, list[Tick]]:
    """The axis's end, with room for a label above the highest mark, and round ticks."""
    top = max(highest * 1.12, 1)
    power = 10 ** max(math.floor(math.log10(top / 5)), 0)
    step = next(power * factor for factor in (1, 2, 5, 10) if top / (power * factor) <= 5)
    return top, [Tick(_up(n / top), _short(n)) for n in range(0, math.floor(top) + 1, step)]


def _short(count: int) -> str:
    for unit, letter in ((10**9, "G"), (10**6, "M"), (10**3, "k")):
        if count >= unit:
            return f"{count / unit:g}{letter}"
    return str(count)


def _across(share: float) -> float:
    return round(LEFT + (RIGHT - LEFT) * share, 1)


def _up(share: float) -> float:
    return round(BOTTOM - (BOTTOM - TOP) * share, 1)
