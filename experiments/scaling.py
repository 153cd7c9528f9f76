"""Tries to success 1/2 against n0: the slope should be λ_cut."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import gmean, linregress

from experiments.generated import generate
from experiments.measures import WINDOW, fitted_exponent, successes, tries_to_half
from experiments.page import Page
from hetann_spark import theory
from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import true_model

SIZES = tuple(2**power for power in range(10, 19))
# Hard enough that even the smallest size takes several tries, as tries are whole numbers.
MODELS = {
    "homogeneous": Recipe("homogeneous", coordinates=100, agreement=0.8),
    "heterogeneous": Recipe("heterogeneous", coordinates=100, agreement=0.9, least_agreement=0.5),
    "sparse": Recipe("flat", coordinates=2000, features=40, rank_offset=200, keep=0.4),
}


@dataclass(frozen=True)
class Scaling:
    sizes: Sequence[int]
    measured: list[float]
    predicted: list[theory.Cutoff]
    bucketing_bound: list[float]
    sorting_bound: list[float]

    @property
    def slope(self) -> float:
        return fitted_exponent(self.sizes, self.measured)

    @property
    def slope_error(self) -> float:
        return float(linregress(np.log(self.sizes), np.log(self.measured)).stderr)

    @property
    def middle_cutoff(self) -> float:
        return self.predicted[len(self.sizes) // 2].exponent

    @property
    def respects_bounds(self) -> bool:
        return bool(np.all(self.measured >= np.maximum(self.bucketing_bound, self.sorting_bound)))


def measure(recipe: Recipe, sizes: Sequence[int] = SIZES, most_seeds: int = 16) -> Scaling:
    measured = []
    for size in sizes:
        seeds = range(int(np.clip(2**17 // size, 1, most_seeds)))  # small sizes are noisy and cheap
        problems = (generate(replace(recipe, documents=size, seed=seed)) for seed in seeds)
        measured.append(float(gmean([tries_to_half(successes(one)) for one in problems])))
    model = true_model(recipe)
    return Scaling(
        sizes,
        measured,
        [theory.cutoff(*model, size) for size in sizes],
        [theory.fewest_tries(*model, size, 0.5, WINDOW, "bucketing") for size in sizes],
        [theory.fewest_tries(*model, size, 0.5, WINDOW, "semi-lexicographic") for size in sizes],
    )


def report(page: Page, results: dict[str, Scaling]) -> None:
    page.table(
        "slopes",
        [
            "Model",
            "λ_cut, smallest to largest n0",
            "λ_cut, middle n0",
            "Fitted slope",
            "Difference",
            "Largest bound: bucketing, semi-lexicographic",
            "Bounds respected",
        ],
        [
            [
                name,
                f"{one.predicted[0].exponent:.3f} to {one.predicted[-1].exponent:.3f}",
                f"{one.middle_cutoff:.3f}",
                f"{one.slope:.3f} ± {one.slope_error:.3f}",
                f"{one.slope - one.middle_cutoff:+.3f}",
                f"{max(one.bucketing_bound):.2f}, {max(one.sorting_bound):.2f}",
                "yes" if one.respects_bounds else "no",
            ]
            for name, one in results.items()
        ],
    )
    sizes = next(iter(results.values())).sizes
    rows = []
    for name, one in results.items():
        rows.append([name, "predicted", *(f"{cut.tries:.1f}" for cut in one.predicted)])
        rows.append(["", "measured", *(f"{tries:.1f}" for tries in one.measured)])
    page.table("tries", ["Model", "Tries", *(f"2^{np.log2(size):g}" for size in sizes)], rows)
    with page.plot("scaling", len(results)) as panels:
        for axes, (name, one) in zip(panels, results.items(), strict=True):
            predicted = [cut.tries for cut in one.predicted]
            axes.loglog(sizes, predicted, "--", label=f"predicted, λ_cut {one.middle_cutoff:.3f}")
            axes.loglog(sizes, one.measured, "o-", label=f"measured, slope {one.slope:.3f}")
            axes.loglog(sizes, one.bucketing_bound, ":", label="bound on any bucketing forest")
            axes.set_xscale("log", base=2)
            axes.set(title=name, xlabel="n0", ylabel="tries to success 1/2")
