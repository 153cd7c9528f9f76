"""Random exponents against a uniformly random order and a fixed best-first order."""

from dataclasses import dataclass, replace

import numpy as np

from experiments.measures import Problem, success_curve
from experiments.page import Page
from hetann_spark.core.arrays.hashing import uniform
from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.extract import column_of
from hetann_spark.core.search.ordering import Ordering
from hetann_spark.synthetic.recipe import Recipe

HETEROGENEOUS = Recipe("heterogeneous", documents=2**14, coordinates=100, agreement=0.9)
TRIES, SEEDS = 64, 3

Curves = dict[str, Array]  # success by order, each of shape (seeds, tries)


@dataclass(frozen=True)
class Uniform(Ordering):
    """Every coordinate is as likely to lead as any other, as in MinHash and bit sampling."""

    def exponents(self, salt: int | None) -> Array:
        return uniform(column_of(self.keys) if self.by_column else self.keys, salt or 0)


@dataclass(frozen=True)
class BestFirst(Ordering):
    """The order at r = 0 in every try. Only ties and the arrangement of values still vary."""

    def exponents(self, salt: int | None) -> Array:
        return super().exponents(None)


def measure(problem: Problem, tries: int = TRIES, seeds: int = SEEDS) -> Curves:
    ordering = problem.ordering
    forms = ["exact"] if ordering.by_column else ["exact", "sparse", "conservative"]
    orderings = {f"{form} exponent": replace(ordering, exponent=form) for form in forms}
    orderings |= {"uniform": Uniform(**vars(ordering)), "best first": BestFirst(**vars(ordering))}
    return {
        name: success_curve(replace(problem, ordering=one), tries, seeds)
        for name, one in orderings.items()
    }


def report(page: Page, name: str, results: dict[str, Curves]) -> None:
    tries = next(iter(results.values()))["uniform"].shape[1]
    shown = [number for number in (1, 4, 16, 64) if number <= tries]
    page.table(
        name,
        ["Data", "Order", "1 try", *map(str, shown[1:])],
        [
            ["" if row else data, order, *(cell(curve[:, number - 1]) for number in shown)]
            for data, curves in results.items()
            for row, (order, curve) in enumerate(curves.items())
        ],
    )
    plot(page, name, results)


def cell(shares: Array) -> str:
    """The mean over the seeds, and half their range."""
    return f"{shares.mean():.3f} ± {np.ptp(shares) / 2:.3f}"


def plot(page: Page, name: str, results: dict[str, Curves]) -> None:
    with page.plot(name, len(results)) as panels:
        for axes, (data, curves) in zip(panels, results.items(), strict=True):
            for order, curve in curves.items():
                axes.plot(1 + np.arange(curve.shape[1]), curve.mean(axis=0), label=order)
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_formatter("{x:g}")
            axes.set(title=data, xlabel="tries", ylabel="true pairs found", ylim=(0, 1.02))
