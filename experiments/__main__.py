"""Rerun the experiments, draw their plots and rewrite the tables of their docs page."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path

from experiments import bad_matrix, learned, orders, reduction, scaling, strategies
from experiments.generated import generate
from experiments.page import Page

PAGE = Path(__file__).resolve().parents[1] / "docs" / "experiments.md"


def _scaling(page: Page) -> None:
    scaling.report(page, {name: scaling.measure(one) for name, one in scaling.MODELS.items()})


def _orders(page: Page) -> None:
    orders.report(page, "orders", {"heterogeneous": orders.measure(generate(orders.HETEROGENEOUS))})


def _reduction(page: Page) -> None:
    reduction.report(page, [reduction.measure(rarity) for rarity in reduction.RARITIES])


def _bad_matrix(page: Page) -> None:
    bad_matrix.report(page, bad_matrix.measure())


def _greedy(page: Page) -> None:
    models = {name: learned.from_recipe(one) for name, one in strategies.MODELS.items()}
    strategies.report(page, "greedy", {n: strategies.measure(one) for n, one in models.items()})


def _text(page: Page, folder: Path) -> None:
    texts = {name: learned.from_corpus(folder / name) for name in learned.CORPORA}
    orders.report(page, "orders-text", {n: orders.measure(one.problem) for n, one in texts.items()})
    strategies.report(page, "greedy-text", {n: strategies.measure(one) for n, one in texts.items()})


GENERATED = {
    "scaling": _scaling,
    "orders": _orders,
    "reduction": _reduction,
    "bad-matrix": _bad_matrix,
    "greedy": _greedy,
}


def main(arguments: Sequence[str] | None = None) -> None:
    parts = [*GENERATED, "text"]
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument(
        "--corpora", type=Path, metavar="DIR", help=f"holds {' and '.join(learned.CORPORA)}"
    )
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="parts to rerun")
    parser.add_argument("--page", type=Path, default=PAGE, help="the page to rewrite")
    options = parser.parse_args(arguments)

    needed = [options.page]  # checked now, and not after minutes of work
    if options.corpora:
        needed += [options.corpora / n / file for n in learned.CORPORA for file in learned.FILES]
    for path in needed:
        if not path.is_file():
            parser.error(f"{path} is not there.")

    page = Page(options.page)
    for part in options.only:
        start = time.process_time()
        if part in GENERATED:
            GENERATED[part](page)
        elif options.corpora:
            _text(page, options.corpora)
        else:
            print("The tables and plots on real text stay as they are. --corpora DIR reruns them.")
            continue
        print(f"{part}: {time.process_time() - start:.0f} s of CPU\n", flush=True)


if __name__ == "__main__":
    main()
