"""The greedy strategy against random tries, at equal numbers of tries."""

from dataclasses import dataclass, replace

from experiments import orders
from experiments.learned import Learned
from experiments.measures import WINDOW, success_curve
from experiments.page import Page
from hetann_spark.core.learning.greedy import train_orders
from hetann_spark.synthetic.recipe import Recipe

MODELS = {
    "heterogeneous": orders.HETEROGENEOUS,
    "categorical": Recipe("categorical", documents=2**14, coordinates=30, values=8, keep=0.7),
}


@dataclass(frozen=True)
class Strategies:
    training_pairs: int
    greedy_tries: int
    curves: orders.Curves


def measure(learned: Learned, tries: int = orders.TRIES, seeds: int = orders.SEEDS) -> Strategies:
    problem, latest = learned.problem, learned.latest
    pairs = latest.training[latest.weights > 0.5]
    heads = train_orders(learned.learner, latest.lexicon, pairs, WINDOW)
    greedy = replace(problem, ordering=replace(problem.ordering, heads=heads))
    tries = max(tries, len(heads))
    curves = {
        "random": success_curve(problem, tries, seeds),
        "greedy, then random": success_curve(greedy, tries, seeds),
    }
    return Strategies(len(pairs), len(heads), curves)


def report(page: Page, name: str, results: dict[str, Strategies]) -> None:
    tries = min(one.curves["random"].shape[1] for one in results.values())
    later = [number for number in (4, 16, 64) if number <= tries]
    rows = []
    for data, one in results.items():
        for row, (strategy, curve) in enumerate(one.curves.items()):
            about = (
                ["", "", ""] if row else [data, f"{one.training_pairs:,}", f"{one.greedy_tries}"]
            )
            shown = (1, max(one.greedy_tries, 1), *later)
            rows.append([*about, strategy, *(orders.cell(curve[:, n - 1]) for n in shown)])
    header = ["Data", "Training pairs", "G", "Strategy", "1 try", "G", *map(str, later)]
    page.table(name, header, rows)
    orders.plot(page, name, {data: one.curves for data, one in results.items()})
